/** `#cache { … }`, read and checked. Reading it opens nothing. */
import type { Host } from "../../evaluate/host/host.js";
import type { Call, Settings } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import type { Dict } from "../../evaluate/values/value.js";
import type { Site } from "../../source/source.js";
import { attempt } from "../settings/section.js";
import { ANYTHING, field } from "../settings/table.js";
import { type Figure, figuresOf } from "./analytics.js";
import { type Compression, compressionOf } from "./compression.js";
import { namesAny, storesPassedOver, warnOfMemory } from "./default-store.js";
import { combined, type Lifetime, lifetimeOf } from "./lifetime.js";
import { policiesOf, type Policy } from "./policies.js";
import { type Reporting, reportingOf } from "./reporting.js";
import { CACHE, type CacheSection, readAs, SECTIONS, STORE } from "./settings.js";
import { reviewStore, typeOfStore, typeOfUrl } from "./store-settings.js";
import { type Tiers, tiersOf } from "./strategies.js";

/** The settings of `#cache` besides those of its own store. Each of its `stores` is reviewed by its own type. */
export const BESIDE_STORE = { ...SECTIONS, stores: field(ANYTHING, undefined) };
/** See `TierOptions`. */
const USUAL_LOCAL_TTL_MS = 60_000;
const NO_SETTINGS: Dict = new Map();

export interface Configuration {
  readonly settings: Settings;
  readonly stores: ReadonlyMap<string, Settings>;
  /** The name in `store`. */
  readonly preferred: string | undefined;
  readonly tiers: Tiers | undefined;
  readonly policies: readonly Policy[];
  readonly figures: readonly Figure[];
  readonly reporting: Reporting | undefined;
  readonly ttl: number | undefined;
  readonly lifetime: Lifetime;
  /** The shared stores that are declared, if none of them is chosen and so memory is the default store. */
  readonly passedOver: readonly string[];
  readonly compression: Compression | false | undefined;
}

const latest = new WeakMap<Host, Configuration>();

export function* configurationOf(call: Call): Step<Configuration> {
  const settings = yield* call.settings("cache");
  const known = latest.get(call.host);
  if (settings && known?.settings.values === settings.values) return known;
  const configuration = read(call, settings ?? { values: NO_SETTINGS, siteOf: () => siteOfCall(call) });
  latest.set(call.host, configuration);
  return configuration;
}

function read(call: Call, settings: Settings): Configuration {
  const directive = readAs(call, CACHE, settings);
  const stores = storesOf(directive);
  for (const [name, store] of stores) {
    // A store whose type or URL is wrong is an error only where it is used.
    const type = attempt(() => typeOfStore(call, store, name));
    if (type) reviewStore(call, store, type);
  }
  if (settings.values.size > 0) {
    const { cache } = call.host.options;
    const isOfHost = cache && typeof cache === "string" && describesNoStore(directive, stores);
    const type = isOfHost ? typeOfUrl(call, cache) : typeOfStore(call, settings, ownName(directive, stores));
    reviewStore(call, settings, type, BESIDE_STORE);
  }
  const tiers = tiersOf(directive, stores);
  const invalidation = directive.section("invalidation");
  const passedOver = call.host.options.cache ? [] : storesPassedOver(directive, stores, tiers);
  if (!namesAny(directive, passedOver)) warnOfMemory(call, settings, passedOver);
  return {
    settings,
    stores,
    preferred: directive.get("store"),
    tiers: tiers && withLocalBounds(call, tiers, stores),
    policies: policiesOf(directive),
    figures: figuresOf(directive),
    reporting: reportingOf(directive),
    ttl: directive.get("ttl") ?? invalidation?.get("default_ttl"),
    lifetime: combined(lifetimeOf(directive), { maxTtl: invalidation?.get("max_ttl") }),
    passedOver,
    compression: compressionOf(directive),
  };
}

/** A `max_ttl` or `time_to_idle` on any tier but the last also limits how long copies stay in memory. */
function withLocalBounds(call: Call, tiers: Tiers, stores: Configuration["stores"]): Tiers {
  const seconds = tiers.levels.slice(0, -1).flatMap((name) => {
    const store = stores.get(name);
    const { maxTtl, idle } = store ? lifetimeOf(readAs(call, STORE, store)) : {};
    return [maxTtl ?? Infinity, idle || Infinity];
  });
  const bound = Math.max(1, Math.floor(Math.min(...seconds) * 1000));
  if (bound >= (tiers.options.localTtl ?? USUAL_LOCAL_TTL_MS)) return tiers;
  const limited = (each: Tiers): Tiers => ({ ...each, options: { ...each.options, localTtl: bound } });
  const { withoutDatabase } = tiers;
  if (!withoutDatabase) return limited(tiers);
  return {
    ...limited(tiers),
    withoutDatabase(hint) {
      const others = withoutDatabase(hint);
      return others && limited(others);
    },
  };
}

function storesOf(directive: CacheSection): Map<string, Settings> {
  const stores = new Map<string, Settings>();
  const all = directive.section("stores");
  for (const name of all?.values.keys() ?? []) {
    const settings = all?.section(name);
    if (settings) stores.set(name, settings);
  }
  return stores;
}

/** `store: "redis"` gives the type of the store that `#cache` itself describes, unless one of `stores` has that name. */
export function ownName(directive: CacheSection, stores: Configuration["stores"]): string | undefined {
  const preferred = directive.get("store");
  return preferred && !stores.has(preferred) ? preferred : undefined;
}

/** True if `#cache` names no type or URL. Its settings then apply to the store of the host's `cache` option. */
export function describesNoStore(directive: CacheSection, stores: Configuration["stores"]): boolean {
  return !ownName(directive, stores) && !directive.values.has("type") && !directive.values.has("url");
}

function siteOfCall({ source, span }: Call): Site {
  return { source, span };
}
