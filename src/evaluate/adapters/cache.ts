export interface CacheEntry {
  /** Opaque text, to be given back exactly. */
  readonly data: string;
  /** Whole milliseconds, at least 1, after which the entry is gone. Undefined: it does not expire. */
  readonly ttl: number | undefined;
  /** They replace the tags that the key had. */
  readonly tags: readonly string[];
}

/** One key, the entries with any of the tags, or the keys that match a pattern in which only `*` is special. */
export type CacheSelector =
  { readonly key: string } | { readonly tags: readonly string[] } | { readonly pattern: string };

/**
 * A store for `@cache`: text by key, with a compare-and-swap on one key. Locks, counters and stale values are all
 * built on that. Calls may overlap, and reject when the store is down. Whoever made the adapter closes it.
 */
export interface CacheAdapter {
  /** The entry's data. Unless `latest` is set, a store with tiers may answer from a local copy. */
  get(key: string, options: { readonly latest: boolean }): Promise<string | null | undefined>;
  set(key: string, entry: CacheEntry): Promise<void>;
  /**
   * In one atomic step: if the key's data is `expected` (undefined: it has none), stores `entry` (undefined: removes
   * the key) and gives true. Otherwise changes nothing and gives false.
   */
  swap(key: string, expected: string | undefined, entry: CacheEntry | undefined): Promise<boolean>;
  /** Removes every selected entry that was stored before the call, and gives their number. */
  delete(selector: CacheSelector): Promise<number>;
  /** Figures for `@cache.stats()`, such as `entries` and `bytes`. */
  stats?(): Promise<Readonly<Record<string, number>>>;
}

export type StoreType = "memory" | "disk" | "redis";

export interface StoreOptions {
  readonly type: StoreType;
  /** Tells apart stores whose other options are the same. */
  readonly name?: string | undefined;
  readonly maxEntries?: number | undefined;
  readonly maxBytes?: number | undefined;
}

export interface OpenStore {
  readonly adapter: CacheAdapter;
  /** What it holds never leaves the process, so it may hold secrets. */
  readonly isPrivate: boolean;
}

/** Opens the built-in stores. */
export interface CacheDrivers {
  /** The same options give the same store. Throws a `StoreError` for one that cannot be used. */
  open(options: StoreOptions): OpenStore;
}

/** The choice of store is at fault. The message never holds a password. */
export class StoreError extends Error {
  constructor(
    message: string,
    readonly hint?: string,
  ) {
    super(message);
  }
}
