/** Opens the stores that the settings describe, and lets go of them when the document closes. */
import { type OpenStore, StoreError, type StoreOptions, type StoreType } from "../../evaluate/host/adapters/cache.js";
import type { Call, Settings } from "../../evaluate/host/operator.js";
import type { Resource } from "../../evaluate/host/resources.js";
import { holdsSecret } from "../../evaluate/values/secrets.js";
import type { Site } from "../../source/source.js";
import { type Compression, compressionOf } from "./compression.js";
import type { Configuration } from "./configuration.js";
import { readAs, STORE } from "./settings.js";
import { findDatabase, foundAt, NO_DATABASE_HINT, standIn, type StoreDatabase, whileLocked } from "./store-database.js";
import {
  connectionOf,
  noSuchStore,
  optionsOfUrl,
  PLACES,
  siteOfStore,
  storeOptions,
  typeOfStore,
  typeOfUrl,
} from "./store-settings.js";
import { STORE_TYPES } from "./store-tables.js";
import { Store, storeFailureText } from "./store.js";
import type { Tiers } from "./strategies.js";

const ADAPTER_METHODS = ["get", "set", "swap", "delete"] as const;

export interface ChosenStore {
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
        call.warn("cache", `Some entries did not reach the cache store: ${storeFailureText(call, thrown)}`);
      });
    }
  },
};

/** Puts tiers in front of a store. */
type AddTiers = (store: Store) => Store;
const ALONE: AddTiers = (store) => store;

/**
 * The default store is the first of these: the host's `cache` option, the store that `store` names, the tiers, and the
 * store that `#cache` itself describes.
 */
export function defaultStore(call: Call, config: Configuration): ChosenStore {
  const { settings, preferred } = config;
  const tiers = !preferred || config.tiers?.extendsDefault ? usableTiers(call, config) : undefined;
  if (call.host.options.cache) return { store: fromHost(call, settings) };
  if (tiers) return tiered(call, config, tiers);
  if (preferred) return namedStore(call, config, preferred, settings.siteOf("store"));
  return describedStore(call, settings, typeOfStore(call, settings));
}

/**
 * A shared store that is a tier is always used through the tiers, so that the copies in nearer tiers see every change.
 */
export function namedStore(call: Call, config: Configuration, name: string, at: string | Site): ChosenStore {
  const tiers = config.tiers?.levels.includes(name) ? usableTiers(call, config) : undefined;
  return tiers?.entrances.includes(name) ? tiered(call, config, tiers) : level(call, config, name, at);
}

export function describedStore(
  call: Call,
  settings: Settings,
  type: StoreType,
  name?: string,
  stack = ALONE,
): ChosenStore {
  const hasSecretPlace = type !== "memory" && PLACES.some((key) => holdsSecret(settings.values.get(key) ?? null));
  const store = opened(call, storeOptions(call, settings, type, name), settings, siteOfStore(settings), (own) => {
    own.hasSecretPlace ||= hasSecretPlace;
    return stack(own);
  });
  const written = readAs(call, STORE, settings);
  return { store, defaultTtl: written.get("ttl"), compression: compressionOf(written) };
}

function level(call: Call, config: Configuration, name: string, at: string | Site, stack = ALONE): ChosenStore {
  const { settings, stores, preferred } = config;
  const declared = stores.get(name);
  if (declared) return describedStore(call, declared, typeOfStore(call, declared, name), name, stack);
  const type = STORE_TYPES.get(name);
  const { cache } = call.host.options;
  if (type === "memory") return describedStore(call, settings, type, undefined, stack);
  if (type && cache && typeof cache === "string" && typeOfUrl(call, cache) === type) {
    return { store: fromHost(call, settings, stack) };
  }
  // A name may come from a request, so it reaches only a server that the file describes.
  if (type && typeOfStore(call, settings, preferred) === type) {
    return describedStore(call, settings, type, undefined, stack);
  }
  if (type === "database") {
    const values = new Map([...settings.values].filter(([key]) => key === "key_prefix" || key === "prefix"));
    const site = typeof at === "string" ? { source: call.source, span: call.span } : at;
    return describedStore(call, { values, siteOf: () => site }, type, undefined, stack);
  }
  const isShown = typeof at === "string" || !holdsSecret(settings.values);
  throw noSuchStore(call, name, stores.keys(), at, isShown);
}

/** The level `database` is left out, with a warning, in a document that has no database for processes to share. */
function usableTiers(call: Call, { tiers, settings, preferred }: Configuration): Tiers | undefined {
  if (!tiers?.withoutDatabase || typeOfStore(call, settings, preferred) === "database") return tiers;
  const found = findDatabase(call);
  // The failure is reported later, when the tier is opened.
  if (found instanceof Promise) found.catch(() => undefined);
  else if (!found) return tiers.withoutDatabase(`The document has no database with a URL. ${NO_DATABASE_HINT}`);
  else if (found.inMemory) return tiers.withoutDatabase("The database is in memory, so it can hold nothing longer.");
  return tiers;
}

function tiered(call: Call, config: Configuration, { levels, options, ttl, at }: Tiers): ChosenStore {
  const nearer = levels.slice(0, -1).map((name) => level(call, config, name, at).store);
  const last = level(call, config, levels.at(-1) ?? "", at, (own) => {
    if (nearer.length === 0) return own;
    const parts = [...nearer, own].map((part) => part.opened);
    const store = use(call, at, () => call.host.drivers.cache.tiers(parts, options));
    // Errors of the tiers must not show any tier's password. With two shared tiers, the last one's driver hides its
    // own.
    store.hideLike(own);
    for (const part of nearer.filter(({ isPrivate }) => !isPrivate)) store.hideLike(part);
    return store;
  });
  return { ...last, defaultTtl: ttl ?? last.defaultTtl };
}

function fromHost(call: Call, directive: Settings, stack = ALONE): Store {
  const { cache } = call.host.options;
  if (typeof cache === "string") return opened(call, optionsOfUrl(call, cache, directive), directive, undefined, stack);
  if (cache && ADAPTER_METHODS.every((method) => typeof cache[method] === "function")) {
    return Store.of({ adapter: cache, isPrivate: false });
  }
  throw call.fail("cache", "The `cache` option is neither a URL nor an adapter", {
    hint: "An adapter has the methods `get`, `set`, `swap` and `delete`.",
  });
}

function opened(call: Call, options: StoreOptions, settings: Settings, at: Site | undefined, stack: AddTiers): Store {
  if (options.type !== "database") {
    const store = builtIn(call, options, at);
    store.hide([options.password, options.sentinelPassword]);
    return stack(store);
  }
  const inDatabase = (found: StoreDatabase | undefined): Store => {
    if (!found) throw call.fail("cache", "The cache store has no database to use", { at, hint: NO_DATABASE_HINT });
    // A second connection to an in-memory database would find it empty, so a memory store is used in its place.
    if (found.inMemory) {
      return stack(builtIn(call, { type: "memory", name: JSON.stringify([options.table, options.prefix]) }, at));
    }
    const own = builtIn(call, { ...options, database: found.place }, at);
    own.hasSecretPlace ||= found.isSecret;
    const store = stack(own);
    if (!found.isLocked) return store;
    const view = Store.of(whileLocked(store.opened));
    view.hideLike(store);
    return view;
  };
  const found = options.database
    ? foundAt(call, options.database)
    : findDatabase(call, ...connectionOf(call, settings));
  if (!(found instanceof Promise)) return inDatabase(found);
  const opening = found.then(inDatabase).then((real) => {
    waiting.hideLike(real);
    return real.opened;
  });
  const waiting: Store = Store.of(standIn(opening));
  return waiting;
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
