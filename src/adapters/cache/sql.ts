import type { CacheEntry, CacheSelector, Counts, DatabasePlace } from "../../evaluate/host/adapters/cache.js";
import { keyMatcher } from "../../evaluate/host/adapters/key-pattern.js";
import { crypto } from "../../source/built-in.js";
import { parseText, type WatchableBackend, type Watcher } from "./backend.js";
import { addCounts, CountBatcher, parseCounts } from "./count-batcher.js";
import { DelayedRelease } from "./delayed-release.js";
import { RequestCoalescer } from "./request-coalescer.js";
import { SqlChanges } from "./sql-changes.js";
import { SqlRows } from "./sql-rows.js";
import type { SqlSettings } from "./sql-settings.js";
import { SqlSweeper } from "./sql-sweeper.js";
import { SqlTable } from "./sql-table.js";

const FORMAT = "s1";

/** A cache in one table of SQLite, PostgreSQL or MySQL. */
export class SqlStore implements WatchableBackend {
  private readonly entries: SqlRows;
  private readonly invalidations: SqlRows;
  private readonly counts: SqlRows;
  private readonly changes: SqlChanges;
  private readonly sweeper: SqlSweeper;
  private readonly release: DelayedRelease;
  private readonly requests = new RequestCoalescer((key) => this.entries.read(JSON.stringify(key)));
  private readonly pendingCounts = new CountBatcher((batch) =>
    addCounts(batch, async (add) => {
      const data = (await this.counts.read('""'))?.data;
      return this.counts.swap('""', data, { data: add(data), ttl: undefined, tags: [] });
    }),
  );

  constructor(settings: SqlSettings, setup: DatabasePlace["setup"]) {
    const table = new SqlTable(settings, setup);
    const rowsOf = (kind: string): SqlRows =>
      new SqlRows(table, `${FORMAT} ${kind} ${JSON.stringify(settings.prefix)}`);
    this.entries = rowsOf("entry");
    this.invalidations = rowsOf("invalidation");
    this.counts = rowsOf("counts");
    this.changes = new SqlChanges(table, { entries: this.entries.scope, invalidations: this.invalidations.scope });
    this.sweeper = new SqlSweeper(table, FORMAT, settings.sweepInterval);
    this.release = new DelayedRelease(this.changes.watchers, () => table.closeIdle());
  }

  async get(key: string): Promise<string | undefined> {
    return (await this.read(key))?.data;
  }

  read(key: string): Promise<CacheEntry | undefined> {
    this.release.cancel();
    return this.requests.read(key);
  }

  async set(key: string, entry: CacheEntry): Promise<void> {
    await this.changing(key, this.entries.write(JSON.stringify(key), entry));
  }

  swap(key: string, expected: string | undefined, entry: CacheEntry | undefined): Promise<boolean> {
    const attempt = (): Promise<boolean> => this.entries.swap(JSON.stringify(key), expected, entry);
    return this.changing(key, this.requests.swap(key, expected, attempt));
  }

  async remove(key: string): Promise<void> {
    await this.changing(key, this.entries.remove(JSON.stringify(key)));
  }

  async delete(selector: CacheSelector): Promise<number> {
    this.release.cancel();
    const revision = crypto().randomUUID();
    // Record the invalidation, so that it also reaches entries that other processes are still waiting to write.
    await this.invalidations.write(JSON.stringify(selector), undefined, revision);
    try {
      if ("key" in selector) return await this.entries.remove(JSON.stringify(selector.key));
      if ("tags" in selector) return await this.entries.removeTagged(selector.tags);
      const matches = keyMatcher(selector.pattern);
      const longest = selector.pattern.split("*").reduce((best, part) => (part.length > best.length ? part : best));
      const written = JSON.stringify(longest).slice(1, -1);
      return await this.entries.removeNamed(written, (name) => matches(parseText(name) ?? ""));
    } finally {
      this.changes.tell((watcher) => watcher.invalidated(selector), revision);
      this.sweeper.sweepIfDue();
    }
  }

  stats(): Promise<Counts> {
    return this.entries.usage();
  }

  count(name: string, by: number): void {
    this.pendingCounts.add(name, by);
  }

  async totals(): Promise<Counts> {
    await this.pendingCounts.flush();
    return parseCounts((await this.counts.read('""'))?.data);
  }

  watch(watcher: Watcher): void {
    this.changes.watch(watcher);
  }

  isUpToDate(): boolean {
    return this.changes.isUpToDate();
  }

  catchUp(): Promise<void> {
    return this.changes.catchUp();
  }

  async close(): Promise<void> {
    await this.pendingCounts.close();
    this.release.start();
  }

  /** A write that failed may still have happened, so watchers are told either way. */
  private async changing<T>(key: string, writing: Promise<T>): Promise<T> {
    this.release.cancel();
    const result = await writing.finally(() => this.changes.tell((watcher) => watcher.changed(key)));
    this.sweeper.sweepIfDue();
    return result;
  }
}
