import type { CacheEntry, CacheSelector, Counts } from "../../evaluate/host/adapters/cache.js";
import { keyMatcher } from "../../evaluate/host/adapters/key-pattern.js";
import { parseSelector, parseText, type WatchableBackend, type Watcher } from "./backend.js";
import { CountBatcher } from "./count-batcher.js";
import { DiskFile } from "./disk-file.js";
import { sizeWithin } from "./memory.js";

/** How many changes the file remembers. A process that has missed more than this drops all its copies in memory. */
const CHANGES_KEPT = 10_000;

type Usage = { entries: number; bytes: number; evictions: number };

/** Drops the entries that were written longest ago to stay within both bounds, so that reading never writes. */
export class DiskStore implements WatchableBackend {
  private readonly file: DiskFile;
  private readonly watchers = new Set<Watcher>();
  /** The number of the last change that watchers were told of. */
  private seen: number | undefined;
  private readonly pendingCounts = new CountBatcher((counts) =>
    this.file.transact("write", () => {
      const sql = "INSERT INTO counts VALUES (?, ?) ON CONFLICT DO UPDATE SET total = total + excluded.total";
      for (const [name, by] of counts) this.file.query(sql, name, by);
    }),
  );

  constructor(
    folder: string,
    private readonly maxEntries: number,
    private readonly maxBytes: number,
  ) {
    this.file = new DiskFile(folder, () => {
      this.seen = undefined;
      for (const watcher of this.watchers) watcher.lost();
    });
  }

  async get(key: string): Promise<string | undefined> {
    return (await this.read(key))?.data;
  }

  read(key: string): Promise<CacheEntry | undefined> {
    return this.file.transact("read", () => this.find(key));
  }

  async set(key: string, entry: CacheEntry): Promise<void> {
    await this.writeIf(() => true, key, entry);
  }

  swap(key: string, expected: string | undefined, entry: CacheEntry | undefined): Promise<boolean> {
    return this.writeIf(() => this.find(key)?.data === expected, key, entry);
  }

  async remove(key: string): Promise<void> {
    await this.writeIf(() => true, key, undefined);
  }

  async delete(selector: CacheSelector): Promise<number> {
    const count = await this.file.transact("write", () => {
      this.dropExpired();
      this.log(selector, true);
      const ids = new Set(this.select(selector).map(({ id }) => id));
      for (const id of ids) this.file.query("DELETE FROM entries WHERE id = ?", id);
      return ids.size;
    });
    if (this.watchers.size > 0) this.isUpToDate();
    return count;
  }

  stats(): Promise<Counts> {
    return this.file.transact("write", () => {
      this.dropExpired();
      return this.usage();
    });
  }

  count(name: string, by: number): void {
    this.pendingCounts.add(name, by);
  }

  async totals(): Promise<Counts> {
    await this.pendingCounts.flush();
    const sql = "SELECT name, total FROM counts";
    const rows = await this.file.transact("read", () => this.file.query<{ name: string; total: number }>(sql));
    return Object.fromEntries(rows.map(({ name, total }) => [name, total]));
  }

  watch(watcher: Watcher): void {
    this.watchers.add(watcher);
  }

  isUpToDate(): boolean {
    try {
      this.file.transactNow("read", () => this.readChanges());
      return true;
    } catch {
      return false;
    }
  }

  catchUp(): Promise<void> {
    return this.file.transact("read", () => this.readChanges());
  }

  /** The file stays open, for the next load. */
  close(): Promise<void> {
    return this.pendingCounts.flush();
  }

  private find(key: string): CacheEntry | undefined {
    const now = Date.now();
    const [row] = this.file.query<{ id: number; data: unknown; expires: number | null }>(
      "SELECT id, data, expires FROM entries WHERE key = ? AND (expires IS NULL OR expires > ?)",
      JSON.stringify(key),
      now,
    );
    const data = parseText(row?.data);
    if (!row || data === undefined) return undefined;
    const tags = this.file.query<{ tag: unknown }>("SELECT tag FROM tags WHERE entry = ?", row.id);
    const ttl = typeof row.expires === "number" ? row.expires - now : undefined;
    return { data, ttl, tags: tags.flatMap(({ tag }) => parseText(tag) ?? []) };
  }

  private async writeIf(isWanted: () => boolean, key: string, entry: CacheEntry | undefined): Promise<boolean> {
    const size = entry ? sizeWithin(this.maxBytes, key, entry) : 0;
    return this.file.transact("write", () => {
      if (!isWanted()) return false;
      this.file.query("DELETE FROM entries WHERE key = ?", JSON.stringify(key));
      this.log({ key }, false);
      if (entry) this.insert(key, entry, size);
      return true;
    });
  }

  private insert(key: string, { data, ttl, tags }: CacheEntry, size: number): void {
    this.dropExpired();
    for (let used = this.usage(); used.entries >= this.maxEntries || used.bytes + size > this.maxBytes;) {
      const sql = "DELETE FROM entries WHERE id = (SELECT min(id) FROM entries) RETURNING id";
      if (this.file.query(sql).length === 0) break;
      this.file.query("UPDATE usage SET evictions = evictions + 1");
      used = this.usage();
    }
    const [{ id }] = this.file.query(
      "INSERT INTO entries (key, expires, size, data) VALUES (?, ?, ?, ?) RETURNING id",
      JSON.stringify(key),
      ttl === undefined ? null : Date.now() + ttl,
      size,
      JSON.stringify(data),
    ) as [{ id: number }];
    for (const tag of tags) this.file.query("INSERT OR IGNORE INTO tags VALUES (?, ?)", id, JSON.stringify(tag));
  }

  private select(selector: CacheSelector): { id: number }[] {
    if ("key" in selector) return this.file.query("SELECT id FROM entries WHERE key = ?", JSON.stringify(selector.key));
    if ("tags" in selector) {
      const sql = "SELECT entry AS id FROM tags WHERE tag = ?";
      return selector.tags.flatMap((tag) => this.file.query<{ id: number }>(sql, JSON.stringify(tag)));
    }
    const matches = keyMatcher(selector.pattern);
    const rows = this.file.query<{ id: number; key: unknown }>("SELECT id, key FROM entries");
    return rows.filter(({ key }) => matches(parseText(key) ?? ""));
  }

  private dropExpired(): void {
    this.file.query("DELETE FROM entries WHERE expires <= ?", Date.now());
  }

  private usage(): Usage {
    return { entries: 0, bytes: 0, evictions: 0, ...this.file.query<Usage>("SELECT * FROM usage")[0] };
  }

  private log(selector: CacheSelector, isInvalidation: boolean): void {
    this.file.query("INSERT INTO changes VALUES (NULL, ?, ?)", Number(isInvalidation), JSON.stringify(selector));
    this.file.query("DELETE FROM changes WHERE id <= last_insert_rowid() - ?", CHANGES_KEPT);
  }

  private readChanges(): void {
    this.seen ??= this.file.query<{ id: number | null }>("SELECT max(id) AS id FROM changes")[0]?.id ?? 0;
    const sql = "SELECT * FROM changes WHERE id > ? ORDER BY id";
    for (const change of this.file.query<{ id: number; invalidation: number; selector: string }>(sql, this.seen)) {
      const selector = change.id === this.seen + 1 ? parseSelector(change.selector) : undefined;
      this.seen = change.id;
      for (const watcher of this.watchers) {
        if (!selector) watcher.lost();
        else if ("key" in selector && !change.invalidation) watcher.changed(selector.key);
        else watcher.invalidated(selector);
      }
    }
  }
}
