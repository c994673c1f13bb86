/** `#cache { strategies }`: which stores form tiers, and how writes pass between them. */
import type { TierOptions } from "../../evaluate/adapters/cache.js";
import type { Settings } from "../../evaluate/operator.js";
import type { Site } from "../../source/source.js";
import type { SectionOf } from "../settings/section.js";
import { DURATION, field, group } from "../settings/table.js";
import { type CacheSection, readAs } from "./settings.js";
import { NO_DATABASE, type STRATEGIES } from "./store-tables.js";

export interface Tiers {
  /** Names of stores, nearest first. */
  readonly levels: readonly string[];
  readonly options: TierOptions;
  /** The last level's, in seconds. */
  readonly ttl: number | undefined;
  readonly at: Site;
}

type Strategies = SectionOf<typeof STRATEGIES>;
type Strategy = SectionOf<typeof STRATEGIES.settings.write_through>;

const TIERED = ["multi_level", "write_through", "write_behind"] as const;
const TTL = field(DURATION, undefined);

export function tiersOf(directive: CacheSection, stores: ReadonlyMap<string, Settings>): Tiers | undefined {
  const all = directive.section("strategies");
  if (!all) return undefined;
  checkCacheAside(all);
  const multi = all.section("multi_level");
  const through = all.section("write_through");
  const behind = all.section("write_behind");
  if (behind && through) {
    const hint = "Set `enabled: false` on one of them.";
    all.ignore("write_behind", "`write_through` is on, so `write_behind` is ignored", hint);
  }

  const [first, ...others] = [multi, through, behind].flatMap((settings: Strategy | undefined) => {
    const names = settings?.get("levels");
    return settings && names?.length ? { settings, names: withoutSource(settings, names, stores) } : [];
  });
  if (!first?.names.length) {
    for (const key of TIERED.filter((name) => all.section(name))) {
      const hint = 'Name them with `multi_level: { levels: ["memory", "redis"] }`.';
      all.ignore(key, `There are no tiers, so \`${key}\` is ignored`, hint);
    }
    return undefined;
  }
  for (const { settings, names } of others) {
    const key = settings.keyOf("levels");
    if (names.join() === first.names.join()) continue;
    settings.ignore(key, `Another strategy names the tiers, so this \`${key}\` is ignored`);
  }

  const levels = first.names;
  const { call } = directive;
  const ttls = multi?.section("ttl");
  if (ttls) {
    const byLevel = Object.fromEntries(levels.map((name) => [name, TTL]));
    readAs(call, group(undefined, byLevel, { database: NO_DATABASE }), ttls).review();
  }
  const localTtls = levels.slice(0, -1).map((name) => {
    const store = stores.get(name);
    return ttls?.get(name) ?? (store && readAs(call, group(undefined, { ttl: TTL }), store).get("ttl")) ?? Infinity;
  });
  return {
    levels,
    at: first.settings.siteOf(first.settings.keyOf("levels")),
    ttl: ttls?.get(levels.at(-1) ?? ""),
    options: {
      write: behind && !through ? "behind" : "through",
      flushInterval: milliseconds(behind?.get("flush_interval")),
      localTtl: milliseconds(Math.min(...localTtls)),
    },
  };
}

/** The source of the values is often listed as the last level. */
function withoutSource(settings: Strategy, names: string[], stores: ReadonlyMap<string, Settings>): string[] {
  if (!names.includes("database") || stores.has("database")) return names;
  settings.ignore(settings.keyOf("levels"), "The level `database` is not a cache store, so it is ignored", NO_DATABASE);
  return names.filter((name) => name !== "database");
}

/** It describes what `@cache(…)` always does. */
function checkCacheAside(all: Strategies): void {
  if (!all.values.has("cache_aside")) return;
  const settings = all.section("cache_aside");
  if (settings && settings.get("fallback") !== false) return;
  const hint = "`@cache(…)` evaluates its expression on a miss, and when the store is down.";
  all.ignore("cache_aside", "Turning off `cache_aside` or its `fallback` is not implemented", hint);
}

function milliseconds(seconds: number | undefined): number | undefined {
  return seconds === undefined || seconds === Infinity ? undefined : Math.max(1, Math.round(seconds * 1000));
}
