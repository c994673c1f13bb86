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

export type StoreType = "memory" | "disk" | "redis" | "memcached" | "database";

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** Where Redis is. An option that is given wins over the same part of `url`. */
export interface RedisOptions {
  /** `redis://user:password@host:port/db?prefix=app:`, or `rediss://` for TLS. */
  readonly url?: string | undefined;
  /** By default 127.0.0.1 and 6379. */
  readonly host?: string | undefined;
  readonly port?: number | undefined;
  readonly db?: number | undefined;
  readonly username?: string | undefined;
  readonly password?: string | undefined;
  /** Certificates are always verified. */
  readonly tls?: boolean | undefined;
  /** They replace `host` and `port`, and need `masterName`. */
  readonly sentinels?: readonly Address[] | undefined;
  readonly masterName?: string | undefined;
  readonly sentinelPassword?: string | undefined;
  /** Some nodes of a Redis Cluster. They replace `host` and `port`. */
  readonly clusterNodes?: readonly Address[] | undefined;
  /** Starts every key and channel. By default `tusk:`. */
  readonly prefix?: string | undefined;
}

/** The database of a SQL store, which opens connections of its own to it. */
export interface DatabasePlace {
  readonly url: string;
  /** Where a relative path in the URL starts. */
  readonly folder: string;
  /** Gives the script for a SQLite database that has to be created. */
  readonly setup?: (() => string) | undefined;
}

/** Memcached shares `url`, `host`, `port`, `username`, `password` and `prefix` with Redis, and a SQL store `prefix`. */
export interface StoreOptions extends RedisOptions {
  readonly type: StoreType;
  /** Tells apart memory stores whose other options are the same. The other stores are known by their place. */
  readonly name?: string | undefined;
  /** Bounds of a memory or disk store. Redis has its own `maxmemory`. */
  readonly maxEntries?: number | undefined;
  readonly maxBytes?: number | undefined;
  /** The disk store's folder, as an absolute path. It is made on first use. */
  readonly folder?: string | undefined;
  /** Memcached's servers, which share the keys between them. Each is `host:port`, or several with commas between. */
  readonly servers?: readonly string[] | undefined;
  readonly database?: DatabasePlace | undefined;
  /** A SQL store's table, as `name` or `schema.name` in letters, digits and `_`. By default `tusk_cache`. */
  readonly table?: string | undefined;
  readonly poolSize?: number | undefined;
  /** The milliseconds between a SQL store's sweeps of expired rows. */
  readonly sweepInterval?: number | undefined;
}

export interface TierOptions {
  /**
   * `through` (the default): `set` ends when the last tier has the entry. `behind`: it ends at once, and the entry is
   * sent within `flushInterval`, on `close`, or when the process runs out of work. `swap` and `delete` never lag.
   */
  readonly write?: "through" | "behind" | undefined;
  /** In milliseconds. By default 1000. */
  readonly flushInterval?: number | undefined;
  /** The longest that a local copy is used, in milliseconds. By default 60,000. */
  readonly localTtl?: number | undefined;
  /** The same for a copy in Redis or Memcached, in front of a database. */
  readonly middleTtl?: number | undefined;
}

export type Counts = Readonly<Record<string, number>>;

export interface OpenStore {
  /** A store that is down rejects each call: a SQL store within its time limits, the others within about a second. */
  readonly adapter: CacheAdapter;
  /** What it holds never leaves the process, so it may hold secrets. */
  readonly isPrivate: boolean;
  /**
   * Adds to counts (`hits`, `misses`, …) that all processes share. It costs nothing to call: they are sent in
   * batches, and lost in an outage. A memory store has none.
   */
  count?(name: string, by?: number): void;
  /** The sums of `count` from every process, this one's included. */
  totals?(): Promise<Counts>;
  /**
   * Sends what is waiting, and lets go of connections unless they are used within a second. The store opens
   * again on demand, so this is safe while others hold it. A process need not call it to exit. Rejects if entries
   * written behind were not sent.
   */
  close?(): Promise<void>;
}

/** Opens the built-in stores. Opening does no input or output: a store connects on first use. */
export interface CacheDrivers {
  /** The same options give the same store. Throws a `StoreError` for one that cannot be used. */
  open(options: StoreOptions): OpenStore;
  /**
   * Combines stores from `open`, nearest first. The last holds the truth, memory stores lend their bounds to local
   * copies of it, and Redis or Memcached may hold copies of a database. The same arguments give the same store. Throws a `StoreError` for tiers that cannot be kept in step.
   */
  tiers(stores: readonly OpenStore[], options?: TierOptions): OpenStore;
  /** Closes every store that this process has opened. */
  close(): Promise<void>;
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
