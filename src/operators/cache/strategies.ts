/** `#cache { strategies }`: which stores form tiers, and how writes pass between them. */
import type { TierOptions } from "../../evaluate/adapters/cache.js";
import type { Call, Settings } from "../../evaluate/operator.js";
import type { Site } from "../../source/source.js";
import { duration, feature, flag, ignore, section, spelling, texts, warnOfIgnoredSettings } from "./settings.js";

export interface Tiers {
  /** Names of stores, nearest first. */
  readonly levels: readonly string[];
  readonly options: TierOptions;
  /** The last level's, in seconds. */
  readonly ttl: number | undefined;
  readonly at: Site;
}

const LEVELS = ["enabled", "levels", "stores"];
const BATCHES = "All that is waiting is sent at each `flush_interval`.";
const NO_DATABASE = "The cache never writes to a database.";

export function tiersOf(call: Call, directive: Settings, stores: ReadonlyMap<string, Settings>): Tiers | undefined {
  const all = section(call, directive, "strategies");
  if (!all) return undefined;
  warnOfIgnoredSettings(call, all, ["multi_level", "write_through", "write_behind", "cache_aside"]);
  checkCacheAside(call, all);
  const [multi, through, behind] = ["multi_level", "write_through", "write_behind"].map((key) =>
    feature(call, all, key),
  );
  if (multi) warnOfIgnoredSettings(call, multi, [...LEVELS, "ttl"]);
  if (through) {
    warnOfIgnoredSettings(call, through, LEVELS, {
      write_to_cache: "Every write reaches the cache.",
      write_to_database: NO_DATABASE,
      atomic_operations: "Every operation is atomic.",
    });
  }
  if (behind) {
    const unimplemented = { batch_size: BATCHES, max_queue_size: BATCHES };
    warnOfIgnoredSettings(call, behind, [...LEVELS, "flush_interval"], unimplemented);
    const hint = "Set `enabled: false` on one of them.";
    if (through) ignore(call, all, "write_behind", "`write_through` is on, so `write_behind` is ignored", hint);
  }

  const [first, ...others] = [multi, through, behind].flatMap((settings) => {
    const key = settings ? spelling(settings, "levels", "stores") : "";
    const names = settings && texts(call, settings, key);
    return settings && names?.length ? { settings, key, names: withoutSource(call, settings, key, names, stores) } : [];
  });
  if (!first?.names.length) {
    for (const key of ["multi_level", "write_through", "write_behind"].filter((name) => feature(call, all, name))) {
      const hint = 'Name them with `multi_level: { levels: ["memory", "redis"] }`.';
      ignore(call, all, key, `There are no tiers, so \`${key}\` is ignored`, hint);
    }
    return undefined;
  }
  for (const { settings, key, names } of others) {
    if (names.join() === first.names.join()) continue;
    ignore(call, settings, key, `Another strategy names the tiers, so this \`${key}\` is ignored`);
  }

  const levels = first.names;
  const ttls = multi && section(call, multi, "ttl");
  if (ttls) warnOfIgnoredSettings(call, ttls, levels, { database: NO_DATABASE });
  const localTtls = levels.slice(0, -1).map((name) => {
    const store = stores.get(name);
    return (ttls && duration(call, ttls, name)) ?? (store && duration(call, store, "ttl")) ?? Infinity;
  });
  return {
    levels,
    at: first.settings.siteOf(first.key),
    ttl: ttls && duration(call, ttls, levels.at(-1) ?? ""),
    options: {
      write: behind && !through ? "behind" : "through",
      flushInterval: milliseconds(behind && duration(call, behind, "flush_interval")),
      localTtl: milliseconds(Math.min(...localTtls)),
    },
  };
}

/** The source of the values is often listed as the last level. */
function withoutSource(
  call: Call,
  settings: Settings,
  key: string,
  names: string[],
  stores: ReadonlyMap<string, Settings>,
): string[] {
  if (!names.includes("database") || stores.has("database")) return names;
  ignore(call, settings, key, "The level `database` is not a cache store, so it is ignored", NO_DATABASE);
  return names.filter((name) => name !== "database");
}

/** It describes what `@cache(…)` always does. */
function checkCacheAside(call: Call, all: Settings): void {
  if (!all.values.has("cache_aside")) return;
  const settings = feature(call, all, "cache_aside");
  if (settings) warnOfIgnoredSettings(call, settings, ["enabled", "fallback"]);
  if (settings && flag(call, settings, "fallback") !== false) return;
  const hint = "`@cache(…)` evaluates its expression on a miss, and when the store is down.";
  ignore(call, all, "cache_aside", "Turning off `cache_aside` or its `fallback` is not implemented", hint);
}

function milliseconds(seconds: number | undefined): number | undefined {
  return seconds === undefined || seconds === Infinity ? undefined : Math.max(1, Math.round(seconds * 1000));
}
