/** The settings that say what and where a store is, and how stores are stacked. They are part of the table of `#cache`. */
import type { StoreType } from "../../evaluate/host/adapters/cache.js";
import type { Value } from "../../evaluate/values/value.js";
import { parseSize } from "../../source/units.js";
import { REDIS } from "../settings/redis.js";
import {
  asString,
  asWhole,
  DURATION,
  feature,
  field,
  FLAG,
  group,
  named,
  type SettingsTable,
  TEXT,
  TEXTS,
  wholeNumber,
} from "../settings/table.js";

/** Type names, which are also the schemes of URLs. */
export const STORE_TYPES: ReadonlyMap<string, StoreType> = new Map([
  ["memory", "memory"],
  ["caffeine", "memory"],
  ["ehcache", "memory"],
  ["disk", "disk"],
  ["redis", "redis"],
  ["rediss", "redis"],
  ["memcached", "memcached"],
  ["database", "database"],
]);

/** Further words for `type` and for the scheme of a URL. As the name of a store, they say nothing of its type. */
const OTHER_SPELLINGS: Readonly<Partial<Record<StoreType, RegExp>>> = {
  memcached: /^memcache$/,
  database: /^(sql|sqlite3?|postgres(ql)?|mysql2?|mariadb)$/,
};

export const TYPE_NAMES = "`memory`, `disk`, `redis`, `memcached` or `database`";
export const URL_FORMS = "`memory:`, `disk:FOLDER`, `redis://HOST:PORT`, `memcached://HOST:PORT` or a database's URL";

export function typeNamed(word: string): StoreType | undefined {
  return STORE_TYPES.get(word) ?? [...STORE_TYPES.values()].find((type) => OTHER_SPELLINGS[type]?.test(word));
}

const BATCHES = "All that is waiting is sent at each `flush_interval`.";

export const IDENTITY = {
  type: field({ expected: TYPE_NAMES, parse: (value) => typeNamed(asString(value) ?? "") }, `${TYPE_NAMES}.`),
  url: field(TEXT, `${URL_FORMS}.`),
  name: field(TEXT, "Memory: stores with the same name and bounds are one store."),
};

const BOUNDS = {
  max_size: field(
    { expected: 'a number of entries, or a size such as "10MB"', parse: asBound, standsAlone: true },
    'Memory and disk: a size such as "64MB" bounds the bytes, and a number bounds the entries.',
  ),
  max_entries: field(wholeNumber(1), "Memory and disk: bounds the entries.", "max_elements"),
};

const MEMCACHED = {
  servers: field(TEXTS, 'Memcached: the servers that share the keys, each as "host:port".'),
  host: REDIS.host,
  port: REDIS.port,
  username: REDIS.username,
  password: REDIS.password,
  tls: REDIS.tls,
  key_prefix: REDIS.key_prefix,
};

const TABLE_NAME = /^([a-z_]\w{0,62}\.)?[a-z_]\w{0,49}$/i;

const SQL = {
  connection: field(TEXT, "Database: the name of a `#database`. By default the one with no name."),
  table: field(
    {
      expected: "a name of up to 50 letters, digits and `_`, perhaps after a schema and a dot",
      parse: (value) => TABLE_NAME.exec(asString(value) ?? "")?.[0],
      standsAlone: true,
    },
    "Database: the table, which is made on first use. By default `tusk_cache`.",
  ),
  pool_size: field(wholeNumber(1, 1000), "Database: the most connections that a process opens. By default 5."),
  cleanup_interval: field(DURATION, "Database: the time between sweeps of expired rows. By default 1 minute."),
};

export const BY_TYPE = {
  memory: BOUNDS,
  disk: { ...BOUNDS, path: field(TEXT, "Disk: the folder, from this file's folder.") },
  redis: REDIS,
  memcached: MEMCACHED,
  database: { ...SQL, connection: { ...SQL.connection, also: ["db", "database"] }, key_prefix: REDIS.key_prefix },
} satisfies Record<StoreType, SettingsTable>;

/** Settings that cannot be changed. Each is accepted only with the value that describes what Tusk does anyway. */
export const FIXED: ReadonlyMap<string, readonly [value: string | boolean, hint: string]> = new Map([
  ["enabled", [true, "Leave the store out, or give a ttl of 0 to cache nothing."]],
  ["record_stats", [true, "Statistics are always kept."]],
  ["eviction_policy", ["lru", "The least recently used entries go first."]],
]);

export const OF_ANY_TYPE = { ...BY_TYPE.disk, ...BY_TYPE.redis, ...MEMCACHED, ...SQL };

/** Settings that only some types of store have. On any other type they are ignored, with this hint. */
export const NOT_OF_ANY_TYPE = {
  cleanup_interval: "Expired entries are dropped as the store is used.",
  pool_size: "Calls to a Redis or Memcached server share one pipelined connection.",
  timeout: "A store that is silent for about a second counts as down.",
};

const levels = field(TEXTS, "The names of the stores, nearest first.", "stores");

export const STRATEGIES = group("How stores are stacked into tiers.", {
  multi_level: feature("Keeps local copies.", {
    levels,
    ttl: named("For each level, how long its entries live.", field(DURATION, undefined)),
  }),
  write_through: feature(
    "`@cache.set` ends when the last level has the entry.",
    { levels, write_to_database: field(FLAG, "Whether the database is the last level, which every write reaches.") },
    {
      write_to_cache: "Every write reaches the cache.",
      atomic_operations: "Every operation is atomic.",
    },
  ),
  write_behind: feature(
    "`@cache.set` ends at once, and the entry is sent later.",
    { levels, flush_interval: field(DURATION, "How long an entry may wait. By default 1 s.") },
    { batch_size: BATCHES, max_queue_size: BATCHES },
  ),
  cache_aside: feature(undefined, { fallback: field(FLAG, undefined) }),
});

/** A number counts entries, and a size with its unit counts bytes. */
function asBound(value: Value): { entries?: number; bytes?: number } | undefined {
  const entries = asWhole(value);
  if (entries) return { entries };
  const bytes = typeof value === "string" && /[a-z]$/i.test(value) ? asWhole(parseSize(value)) : undefined;
  return bytes ? { bytes } : undefined;
}
