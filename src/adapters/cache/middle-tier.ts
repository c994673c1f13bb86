import type { CacheEntry, CacheSelector, Counts } from "../../evaluate/host/adapters/cache.js";
import { crypto } from "../../source/built-in.js";
import { rethrowMissingPart } from "../../source/dependency.js";
import type { TierBackend, WatchableBackend, Watcher } from "./backend.js";

const DEFAULT_TTL_MS = 60_000;
/** A claim is a marker that holds a key while the database is read. This is the prefix of its data, and its tag. */
const CLAIM = "tusk:claim";
const CLAIM_MS = 5000;
/** The prefix of a copy's data, which names its format. */
const COPY = "copy1 ";

/**
 * Keeps copies of a database's entries in Redis or Memcached. A write goes to the database, and then removes the copy.
 * A read first stores a claim under the key, then asks the database, and then swaps its claim for the answer. A write
 * in between removes the claim, so an outdated answer is never copied.
 */
export class MiddleTier implements WatchableBackend {
  /** @param front must be a `WatchableBackend` if there is a memory tier in front of it */
  constructor(
    private readonly front: TierBackend,
    private readonly back: TierBackend,
    private readonly ttl = DEFAULT_TTL_MS,
  ) {}

  async get(key: string, { latest }: { readonly latest: boolean }): Promise<string | undefined> {
    if (!latest) return (await this.read(key))?.data;
    const entry = await this.back.read(key);
    const found = entry ? undefined : await unlessDown(this.front.read(key));
    return (isOriginal(found) ? await this.adopt(key, found) : entry)?.data;
  }

  async read(key: string): Promise<CacheEntry | undefined> {
    const found = await unlessDown(this.front.read(key));
    if (found?.data.startsWith(COPY)) return { ...found, data: found.data.slice(COPY.length) };
    if (isOriginal(found)) return this.adopt(key, found);
    const claim = { data: `${CLAIM} ${crypto().randomUUID()}`, ttl: CLAIM_MS, tags: [CLAIM] };
    const isClaimed = found === undefined && (await unlessDown(this.front.swap(key, undefined, claim)));
    const entry = await this.back.read(key);
    const copy = entry && { ...entry, data: COPY + entry.data, ttl: Math.min(entry.ttl ?? Infinity, this.ttl) };
    if (isClaimed) await unlessDown(this.front.swap(key, claim.data, copy));
    return entry;
  }

  set(key: string, entry: CacheEntry): Promise<void> {
    return this.changing(key, () => this.back.set(key, entry));
  }

  swap(key: string, expected: string | undefined, entry: CacheEntry | undefined): Promise<boolean> {
    return this.changing(key, () => this.back.swap(key, expected, entry));
  }

  remove(key: string): Promise<void> {
    return this.changing(key, () => this.back.remove(key));
  }

  async delete(selector: CacheSelector): Promise<number> {
    try {
      return await this.back.delete(selector);
    } finally {
      // A claim does not have the tags of the entry being read, so removing by tag removes every claim.
      if ("tags" in selector) await this.front.delete({ tags: [CLAIM] });
      await this.front.delete(selector);
    }
  }

  stats(): Promise<Counts> {
    return this.back.stats();
  }

  count(name: string, by: number): void {
    this.back.count(name, by);
  }

  totals(): Promise<Counts> {
    return this.back.totals();
  }

  watch(watcher: Watcher): void {
    (this.front as WatchableBackend).watch(watcher);
  }

  isUpToDate(): boolean {
    return (this.front as WatchableBackend).isUpToDate();
  }

  catchUp(): Promise<void> {
    return (this.front as WatchableBackend).catchUp();
  }

  async close(): Promise<void> {
    await Promise.all([this.front.close(), this.back.close()]);
  }

  /**
   * Moves an entry that was written before the database became a tier, so that a counter keeps its value. An entry that
   * the database already has wins.
   */
  private async adopt(key: string, original: CacheEntry): Promise<CacheEntry | undefined> {
    await this.back.swap(key, undefined, original);
    await unlessDown(this.front.swap(key, original.data, undefined));
    return this.back.read(key);
  }

  /**
   * Removes the copy before the write as well as after it. If the front store is down, the write then fails with
   * nothing changed.
   */
  private async changing<T>(key: string, write: () => Promise<T>): Promise<T> {
    await this.front.remove(key);
    try {
      return await write();
    } finally {
      await this.front.remove(key);
    }
  }
}

function isOriginal(entry: CacheEntry | null | undefined): entry is CacheEntry {
  return Boolean(entry && !entry.data.startsWith(COPY) && !entry.data.startsWith(CLAIM));
}

/** Null if the front is down. The database can answer a read alone. */
function unlessDown<T>(answer: Promise<T>): Promise<T | null> {
  return answer.catch((thrown: unknown) => {
    rethrowMissingPart(thrown);
    return null;
  });
}
