/** The table of `#cache { … }`. `@cache.store` takes the part of it that describes a store. */
import type { Call, Settings } from "../../evaluate/host/operator.js";
import { Callable, describeType, isDict, isList, unwrap } from "../../evaluate/values/value.js";
import { type SectionOf, SettingsSection, type Wording } from "../settings/section.js";
import {
  ANYTHING,
  asString,
  DURATION,
  feature,
  field,
  FLAG,
  group,
  listOf,
  named,
  type SettingsGroup,
  type SettingsTable,
  SIZE,
  TEXT,
  TEXTS,
  wholeNumber,
} from "../settings/table.js";
import { IDENTITY, NOT_OF_ANY_TYPE, OF_ANY_TYPE, STRATEGIES } from "./store-tables.js";

export const SOURCES_HINT = "`data_sources` lists functions of the file, which call `@cache` for the keys to fill.";

const compression = feature("Compresses large entries with gzip.", {
  algorithm: field(TEXT, undefined),
  min_size: field(SIZE, "Smaller entries are stored as they are."),
  level: field(wholeNumber(1, 9), "The gzip level.", "compression_level"),
});

export const LIFETIME = {
  max_ttl: field(DURATION, "No entry lives longer, whatever ttl it is given."),
  time_to_idle: field(DURATION, "An entry expires when it has been neither read nor written for this long."),
};

export const EVERY_STORE = {
  ...IDENTITY,
  ttl: field(DURATION, "How long an entry lives, for writes that give no ttl.", "time_to_live", "default_ttl"),
  ...LIFETIME,
  compression,
};

export const STORE = group("A store.", { ...OF_ANY_TYPE, ...EVERY_STORE }, NOT_OF_ANY_TYPE);

export const POLICY = group("A policy.", {
  patterns: field(TEXTS, 'The keys that it applies to, such as "user:*".', "pattern"),
  store: field(TEXT, "The name of the store for these keys."),
  ttl: field(DURATION, "How long these keys live, for writes that give no ttl."),
  ...LIFETIME,
  compression,
  invalidation: group("What a change to one of these keys removes.", {
    patterns: field(TEXTS, "The keys that depend on the policy's keys."),
    on_update: field(FLAG, "Whether a write removes those patterns."),
    on_delete: field(FLAG, "Whether `@cache.delete` removes those patterns."),
    on_logout: field(FLAG, "Whether `@auth.logout` removes those patterns, in which `{id}` is the user's id."),
  }),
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
  invalidation: feature(
    "Another place for `ttl` and `max_ttl`.",
    { default_ttl: field(DURATION, EVERY_STORE.ttl.help), max_ttl: LIFETIME.max_ttl },
    { strategies: "Entries always expire by their ttl. `policies` tie them to other keys and to signing out." },
  ),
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
  analytics: feature("Further figures for `@cache.stats()`.", {
    metrics: group("The figures to add.", {
      hit_rate: field(FLAG, "The share of reads that hit."),
      miss_rate: field(FLAG, "The share of reads that miss."),
      eviction_rate: field(FLAG, "Evictions for each read."),
      memory_usage: field(FLAG, "The stored bytes."),
    }),
    reporting: feature("Adds the counts and figures of the stores to the document's metrics.", {
      destination: field(TEXT, "`prometheus`."),
      interval: field(DURATION, "The least time between two questions to a store about its size."),
    }),
  }),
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
export function readAs<T extends SettingsTable>(
  call: Call,
  table: SettingsGroup<T>,
  settings: Settings,
): SettingsSection<T> {
  return new SettingsSection(call, CACHE_WORDING, table, settings);
}
