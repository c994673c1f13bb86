import type { CacheEntry, CacheSelector, Counts, TierOptions } from "../../evaluate/host/adapters/cache.js";
import type { Backend, WatchableBackend } from "./backend.js";
import type { MemoryStore } from "./memory.js";
import { WriteBehind } from "./write-behind.js";

const DEFAULT_LOCAL_TTL_MS = 60_000;
const DEFAULT_FLUSH_INTERVAL_MS = 1000;

/**
 * Keeps copies of a shared store's entries in memory. Only a read makes a copy. If the key changes while it is being
 * read, the answer is not kept, so a slow answer cannot bring back an old value. Locks and counters never use a copy.
 */
export class TieredStore implements Backend {
  /** The reads under way whose answers may still be copied. */
  private readonly reading = new Map<string, symbol>();
  private readonly behind: WriteBehind | undefined;
  private readonly localTtl: number;
  private localHits = 0;

  /** @param local is used by nothing else. Its methods take effect before they return. */
  constructor(
    private readonly local: MemoryStore,
    private readonly shared: WatchableBackend,
    { write, flushInterval = DEFAULT_FLUSH_INTERVAL_MS, localTtl = DEFAULT_LOCAL_TTL_MS }: TierOptions = {},
  ) {
    this.localTtl = localTtl;
    this.behind = write === "behind" ? new WriteBehind(shared, flushInterval) : undefined;
    shared.watch({
      changed: (key) => this.forget({ key }),
      invalidated: (selector) => {
        this.forget(selector);
        this.behind?.invalidate(selector);
      },
      lost: () => {
        this.reading.clear();
        local.clear();
        this.behind?.dropEntries();
      },
      isWaiting: () => this.behind?.hasEntries() ?? false,
    });
  }

  async get(key: string, { latest }: { readonly latest: boolean }): Promise<string | undefined> {
    const isUpToDate = !latest && this.shared.isUpToDate();
    if (this.behind?.has(key)) {
      if (isUpToDate) return this.behind.get(key);
      await this.behind.flush();
    }
    if (!isUpToDate) return (await this.shared.get(key, { latest })) ?? undefined;
    const copy = await this.local.get(key);
    if (copy === undefined) return this.readAndCopy(key);
    this.localHits++;
    return copy;
  }

  set(key: string, entry: CacheEntry): Promise<void> {
    return this.behind ? this.behind.add(key, entry) : this.shared.set(key, entry);
  }

  async swap(key: string, expected: string | undefined, entry: CacheEntry | undefined): Promise<boolean> {
    if (this.behind?.has(key)) await this.behind.flush();
    return this.shared.swap(key, expected, entry);
  }

  async delete(selector: CacheSelector): Promise<number> {
    await this.behind?.flush();
    return this.shared.delete(selector);
  }

  async stats(): Promise<Counts> {
    const [shared, { entries = 0, bytes = 0 }] = await Promise.all([this.shared.stats(), this.local.stats()]);
    const waiting: Counts = this.behind ? { waiting_writes: this.behind.size } : {};
    return { ...shared, local_entries: entries, local_bytes: bytes, local_hits: this.localHits, ...waiting };
  }

  count(name: string, by: number): void {
    this.shared.count(name, by);
  }

  totals(): Promise<Counts> {
    return this.shared.totals();
  }

  async close(): Promise<void> {
    try {
      await this.behind?.close();
    } finally {
      await this.shared.close();
    }
  }

  private async readAndCopy(key: string): Promise<string | undefined> {
    const asked = Date.now();
    const turn = Symbol();
    if (!this.reading.has(key)) this.reading.set(key, turn);
    try {
      const entry = await this.shared.read(key);
      const ttl = Math.min(entry?.ttl ?? Infinity, this.localTtl) - (Date.now() - asked);
      // An entry that is too large for memory is read from the shared store each time.
      if (entry && ttl > 0 && this.reading.get(key) === turn) this.local.set(key, { ...entry, ttl }).catch(() => {});
      return entry?.data;
    } finally {
      if (this.reading.get(key) === turn) this.reading.delete(key);
    }
  }

  private forget(selector: CacheSelector): void {
    if ("key" in selector) this.reading.delete(selector.key);
    else this.reading.clear();
    void this.local.delete(selector);
  }
}
