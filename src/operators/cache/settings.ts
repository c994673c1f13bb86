/** The table of `#cache { … }`. `@cache.store` takes the part of it that describes a store. */
import type { StoreType } from "../../evaluate/adapters/cache.js";
import type { Call, Settings } from "../../evaluate/operator.js";
import { Callable, describeType, isDict, isList, unwrap, type Value } from "../../evaluate/value.js";
import { parseSize } from "../../source/units.js";
import { REDIS } from "../settings/redis.js";
import { Section, type SectionOf, type Wording } from "../settings/section.js";
import {
  ANYTHING,
  asString,
  asWhole,
  DURATION,
  feature,
  field,
  FLAG,
  type Group,
  group,
  listOf,
  named,
  SIZE,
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
export const SOURCES_HINT = "`data_sources` lists functions of the file, which call `@cache` for the keys to fill.";
const BATCHES = "All that is waiting is sent at each `flush_interval`.";

const compression = feature("Compresses large entries with gzip.", {
  algorithm: field(TEXT, undefined),
  min_size: field(SIZE, "Smaller entries are stored as they are."),
  level: field(wholeNumber(1, 9), "The gzip level.", "compression_level"),
});

export const EVERY_STORE = {
  type: field(
    { expected: "`memory`, `disk` or `redis`", parse: (value) => STORE_TYPES.get(asString(value) ?? "") },
    "`memory`, `disk` or `redis`.",
  ),
  url: field(TEXT, "`memory:`, `disk:FOLDER` or `redis://HOST:PORT`."),
  name: field(TEXT, "Memory: stores with the same name and bounds are one store."),
  ttl: field(DURATION, "How long an entry lives, for writes that give no ttl.", "time_to_live", "default_ttl"),
  compression,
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

export const STORE = group(
  "A store.",
  { ...BY_TYPE.disk, ...BY_TYPE.redis, ...EVERY_STORE },
  {
    time_to_idle: "An entry expires by its ttl alone.",
    max_ttl: "An entry keeps the ttl that it is given.",
    cleanup_interval: "Expired entries are dropped as the store is used.",
    pool_size: "Calls to Redis share one pipelined connection.",
    timeout: "A store that is silent for about a second counts as down.",
  },
);

export const POLICY = group("A policy.", {
  patterns: field(TEXTS, 'The keys that it applies to, such as "user:*".', "pattern"),
  store: field(TEXT, "The name of the store for these keys."),
  ttl: field(DURATION, "How long these keys live, for writes that give no ttl."),
  compression,
  invalidation: group(
    "What a change to one of these keys removes.",
    {
      patterns: field(TEXTS, "The keys that depend on the policy's keys."),
      on_update: field(FLAG, "Whether a write removes those patterns."),
      on_delete: field(FLAG, "Whether `@cache.delete` removes those patterns."),
    },
    { on_logout: "Call `@cache.invalidate(pattern)` where a user logs out." },
  ),
});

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

const SOURCES = {
  data_sources: field(
    {
      expected: "a list of functions or their names",
      parse: listOf((item) => (item instanceof Callable ? item : asString(item))),
    },
    "Functions of the file, which call `@cache` for the keys to fill.",
  ),
};
/** The scheduler of jobs reads the schedule. */
const SCHEDULED = { ...SOURCES, schedule: field(ANYTHING, 'When to warm again: five or six fields, or `"@daily"`.') };
const NO_PATTERNS = { patterns: SOURCES_HINT };

export const AT_START = feature("Fills keys after the first load.", SOURCES, NO_PATTERNS);

/** What `#cache` has besides the settings of a store. */
export const SECTIONS = {
  store: field(TEXT, "The name of the default store."),
  stores: named("Stores by name.", STORE),
  policies: named("Rules for groups of keys, by name.", POLICY),
  strategies: STRATEGIES,
  warming: feature(
    "Fills keys after a load.",
    {
      ...SCHEDULED,
      strategies: group("Sources for the start and for a schedule, apart.", {
        startup: AT_START,
        scheduled: feature("Fills keys on a schedule.", SCHEDULED, NO_PATTERNS),
      }),
    },
    NO_PATTERNS,
  ),
  analytics: feature(
    "Further figures for `@cache.stats()`.",
    {
      metrics: group("The figures to add.", {
        hit_rate: field(FLAG, "The share of reads that hit."),
        miss_rate: field(FLAG, "The share of reads that miss."),
        eviction_rate: field(FLAG, "Evictions for each read."),
        memory_usage: field(FLAG, "The stored bytes."),
      }),
    },
    { reporting: "Read the figures with `@cache.stats()` or `tusk cache stats`." },
  ),
};

export const CACHE = group("The stores and policies of `@cache`.", { ...STORE.settings, ...SECTIONS });

export type CacheSection = SectionOf<typeof CACHE>;
export type StoreSection = SectionOf<typeof STORE>;

/** A wrong value of these is never quoted. */
const MAY_HOLD_PASSWORD = /url|password|sentinel|cluster|nodes|host/;

const CACHE_WORDING: Wording = {
  wrong(call, key, expected, written, at) {
    const value = unwrap(written);
    const isShown =
      !MAY_HOLD_PASSWORD.test(key) && !isList(value) && !isDict(value) && !asString(value)?.includes("://");
    const given = isShown ? call.show(written) : `what it holds (${describeType(value)})`;
    return call.fail("cache", `The cache setting \`${key}\` must be ${expected}, not ${given}`, { at });
  },
  unknown: (key) => `The cache has no setting \`${key}\` here, so it is ignored`,
  unimplemented: (key) => `The cache setting \`${key}\` is not implemented, so it is ignored`,
};

/** Reads settings as one of the groups above. */
export function readAs<T extends Table>(call: Call, table: Group<T>, settings: Settings): Section<T> {
  return new Section(call, CACHE_WORDING, table, settings);
}

/** A number counts entries, and a size with its unit counts bytes. */
function asBound(value: Value): { entries?: number; bytes?: number } | undefined {
  const entries = asWhole(value);
  if (entries) return { entries };
  const bytes = typeof value === "string" && /[a-z]$/i.test(value) ? asWhole(parseSize(value)) : undefined;
  return bytes ? { bytes } : undefined;
}
