/** Opens the stores that the settings describe, and lets go of them when the document closes. */
import { type OpenStore, StoreError, type StoreOptions, type StoreType } from "../../evaluate/adapters/cache.js";
import type { Call, Settings } from "../../evaluate/operator.js";
import type { Resource } from "../../evaluate/resources.js";
import { holdsSecret } from "../../evaluate/secrets.js";
import type { Site } from "../../source/source.js";
import { type Compression, compressionOf } from "./compression.js";
import type { Configuration } from "./configuration.js";
import { readAs, STORE } from "./settings.js";
import { reasonOf, Store } from "./store.js";
import {
  noSuchStore,
  optionsOfUrl,
  PLACES,
  siteOfStore,
  storeOptions,
  typeOfStore,
  typeOfUrl,
} from "./store-settings.js";
import { STORE_TYPES } from "./store-tables.js";
import type { Tiers } from "./strategies.js";

const ADAPTER_METHODS = ["get", "set", "swap", "delete"] as const;

export interface Chosen {
  readonly store: Store;
  /** In seconds, for a write that gives none. */
  readonly defaultTtl?: number | undefined;
  readonly compression?: Compression | false | undefined;
}

/** Each store that has to be closed, with the latest call that used it. */
const inUse: Resource<Map<Store, Call>> = {
  create: () => new Map(),
  async close(stores) {
    // Tiers are opened after their levels, and must send what is waiting before those close.
    for (const [store, call] of [...stores].reverse()) {
      await store.close().catch((thrown: unknown) => {
        call.warn("cache", `Some entries did not reach the cache store: ${reasonOf(call, thrown)}`);
      });
    }
  },
};

/** The host's option, the store that `store` names, the tiers, or else what `#cache` itself describes. */
export function defaultStore(call: Call, config: Configuration): Chosen {
  const { settings, preferred, tiers } = config;
  if (call.host.options.cache) return { store: fromHost(call, settings) };
  if (preferred) return namedStore(call, config, preferred, settings.siteOf("store"));
  return tiers ? tiered(call, config, tiers) : describedStore(call, settings, typeOfStore(call, settings));
}

/** The last of the tiers is always reached through them, so that no local copy misses a change. */
export function namedStore(call: Call, config: Configuration, name: string, at: string | Site): Chosen {
  const { tiers } = config;
  return tiers?.levels.at(-1) === name ? tiered(call, config, tiers) : level(call, config, name, at);
}

export function describedStore(call: Call, settings: Settings, type: StoreType, name?: string): Chosen {
  const options = storeOptions(call, settings, type, name);
  const store = builtIn(call, options, siteOfStore(settings));
  store.hide([options.password, options.sentinelPassword]);
  store.hasSecretPlace ||= type !== "memory" && PLACES.some((key) => holdsSecret(settings.values.get(key) ?? null));
  const written = readAs(call, STORE, settings);
  return { store, defaultTtl: written.get("ttl"), compression: compressionOf(written) };
}

function level(call: Call, { settings, stores, preferred }: Configuration, name: string, at: string | Site): Chosen {
  const declared = stores.get(name);
  if (declared) return describedStore(call, declared, typeOfStore(call, declared, name), name);
  const type = STORE_TYPES.get(name);
  const { cache } = call.host.options;
  if (type === "memory") return describedStore(call, settings, type);
  if (type && cache && typeof cache === "string" && typeOfUrl(call, cache) === type) {
    return { store: fromHost(call, settings) };
  }
  // A name may come from a request, so it reaches only a server that the file describes.
  if (type && typeOfStore(call, settings, preferred) === type) return describedStore(call, settings, type);
  const isShown = typeof at === "string" || !holdsSecret(settings.values);
  throw noSuchStore(call, name, stores.keys(), at, isShown);
}

function tiered(call: Call, config: Configuration, { levels, options, ttl, at }: Tiers): Chosen {
  const chosen = levels.map((name) => level(call, config, name, at));
  const last = chosen.at(-1) as Chosen;
  const parts = chosen.map(({ store }) => store.opened);
  const store = parts.length === 1 ? last.store : use(call, at, () => call.host.drivers.cache.tiers(parts, options));
  store.hideLike(last.store);
  return { ...last, store, defaultTtl: ttl ?? last.defaultTtl };
}

function fromHost(call: Call, directive: Settings): Store {
  const { cache } = call.host.options;
  if (typeof cache === "string") return builtIn(call, optionsOfUrl(call, cache, directive));
  if (cache && ADAPTER_METHODS.every((method) => typeof cache[method] === "function")) {
    return Store.of({ adapter: cache, isPrivate: false });
  }
  throw call.fail("cache", "The `cache` option is neither a URL nor an adapter", {
    hint: "An adapter has the methods `get`, `set`, `swap` and `delete`.",
  });
}

function builtIn(call: Call, options: StoreOptions, at?: Site): Store {
  return use(call, at, () => call.host.drivers.cache.open(options));
}

function use(call: Call, at: Site | undefined, open: () => OpenStore): Store {
  try {
    const store = Store.of(open());
    if (!store.isPrivate) call.host.resources.get(inUse).set(store, call);
    return store;
  } catch (thrown) {
    throw thrown instanceof StoreError ? call.fail("cache", thrown.message, { at, hint: thrown.hint }) : thrown;
  }
}
