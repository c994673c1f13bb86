/** `#cache { … }`, read and checked. Reading it opens nothing. */
import type { Host } from "../../evaluate/host.js";
import type { Call, Settings } from "../../evaluate/operator.js";
import type { Step } from "../../evaluate/task.js";
import { unwrap, type Dict } from "../../evaluate/value.js";
import type { Site } from "../../source/source.js";
import { type Figure, figuresOf } from "./analytics.js";
import { type Compression, compressionOf } from "./compression.js";
import { policiesOf, type Policy } from "./policies.js";
import { asString, section, text } from "./settings.js";
import {
  checkStoreSettings,
  defaultTtl,
  STORE_SETTINGS,
  STORE_TYPES,
  typeOfStore,
  typeOfUrl,
} from "./store-settings.js";
import { type Tiers, tiersOf } from "./strategies.js";

const SECTIONS = {
  store: "The name of the default store.",
  stores: "Stores by name.",
  policies: "The store, ttl and compression of the keys that match a pattern.",
  strategies: "Tiers of stores, and how writes reach them.",
  warming: "Functions that fill the cache after the first load.",
  analytics: "The figures that `@cache.stats` adds.",
};
/** Every setting that `#cache { … }` may have, with its help. */
export const DIRECTIVE_SETTINGS: ReadonlyMap<string, string> = new Map([
  ...Object.entries(SECTIONS),
  ...STORE_SETTINGS,
]);
const NO_SETTINGS: Dict = new Map();

export interface Configuration {
  readonly settings: Settings;
  readonly stores: ReadonlyMap<string, Settings>;
  /** The name in `store`. */
  readonly preferred: string | undefined;
  readonly tiers: Tiers | undefined;
  readonly policies: readonly Policy[];
  readonly figures: readonly Figure[];
  readonly ttl: number | undefined;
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
  const stores = storesOf(call, settings);
  const preferred = text(call, settings, "store");
  if (settings.values.size > 0) {
    const { cache } = call.host.options;
    const named = preferred && !stores.has(preferred) ? preferred : undefined;
    const describesNone = !named && !settings.values.has("type") && !settings.values.has("url");
    const type =
      describesNone && cache && typeof cache === "string" ? typeOfUrl(call, cache) : typeOfStore(call, settings, named);
    checkStoreSettings(call, settings, type, Object.keys(SECTIONS));
  }
  return {
    settings,
    stores,
    preferred,
    tiers: tiersOf(call, settings, stores),
    policies: policiesOf(call, settings),
    figures: figuresOf(call, settings),
    ttl: defaultTtl(call, settings),
    compression: compressionOf(call, settings),
  };
}

function storesOf(call: Call, directive: Settings): Map<string, Settings> {
  const stores = new Map<string, Settings>();
  const all = section(call, directive, "stores");
  for (const name of all?.values.keys() ?? []) {
    const settings = all && section(call, all, name);
    if (!settings) continue;
    stores.set(name, settings);
    // A store whose type or URL is wrong is an error only where it is used.
    const [type, url] = ["type", "url"].map((key) => asString(unwrap(settings.values.get(key) ?? null)));
    const written = type ?? (url ? /^[a-z]*/.exec(url)?.[0] : undefined);
    const known = written === undefined ? typeOfStore(call, settings, name) : STORE_TYPES.get(written);
    if (known) checkStoreSettings(call, settings, known);
  }
  return stores;
}

export function siteOfCall({ source, span }: Call): Site {
  return { source, span };
}
