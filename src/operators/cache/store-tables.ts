/** The settings that say what and where a store is, and how stores are stacked. They are part of the table of `#cache`. */
import type { StoreType } from "../../evaluate/adapters/cache.js";
import type { Value } from "../../evaluate/value.js";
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
  type Table,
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
]);

export const NO_DATABASE = "The cache never writes to a database.";
const BATCHES = "All that is waiting is sent at each `flush_interval`.";

export const IDENTITY = {
  type: field(
    { expected: "`memory`, `disk` or `redis`", parse: (value) => STORE_TYPES.get(asString(value) ?? "") },
    "`memory`, `disk` or `redis`.",
  ),
  url: field(TEXT, "`memory:`, `disk:FOLDER` or `redis://HOST:PORT`."),
  name: field(TEXT, "Memory: stores with the same name and bounds are one store."),
};

const BOUNDS = {
  max_size: field(
    { expected: 'a number of entries, or a size such as "10MB"', parse: asBound, standsAlone: true },
    'Memory and disk: a size such as "64MB" bounds the bytes, and a number bounds the entries.',
  ),
  max_entries: field(wholeNumber(1), "Memory and disk: bounds the entries.", "max_elements"),
};

export const BY_TYPE = {
  memory: BOUNDS,
  disk: { ...BOUNDS, path: field(TEXT, "Disk: the folder, from this file's folder.") },
  redis: REDIS,
} satisfies Record<StoreType, Table>;

/** Each is accepted with the value that describes what Tusk does. */
export const FIXED: ReadonlyMap<string, readonly [value: string | boolean, hint: string]> = new Map([
  ["enabled", [true, "Leave the store out, or give a ttl of 0 to cache nothing."]],
  ["record_stats", [true, "Statistics are always kept."]],
  ["eviction_policy", ["lru", "The least recently used entries go first."]],
]);

export const OF_ANY_TYPE = { ...BY_TYPE.disk, ...BY_TYPE.redis };

/** Known, and not implemented. */
export const NOT_OF_ANY_TYPE = {
  cleanup_interval: "Expired entries are dropped as the store is used.",
  pool_size: "Calls to Redis share one pipelined connection.",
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
    { levels },
    {
      write_to_cache: "Every write reaches the cache.",
      write_to_database: NO_DATABASE,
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
