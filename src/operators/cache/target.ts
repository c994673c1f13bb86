/** Which store a call means, and with which tags. */
import { type CacheAdapter, StoreError, type StoreOptions } from "../../evaluate/adapters/cache.js";
import type { Call, Settings } from "../../evaluate/operator.js";
import { conceal, holdsSecret } from "../../evaluate/secrets.js";
import type { Step } from "../../evaluate/task.js";
import {
  describeType,
  type Dict,
  Handle,
  isDict,
  isList,
  show,
  textOf,
  unwrap,
  type Value,
} from "../../evaluate/value.js";
import type { Site } from "../../source/source.js";
import { didYouMean } from "../../source/suggest.js";
import {
  asString,
  defaultTtl,
  setting,
  STORE_SETTINGS,
  STORE_TYPES,
  storeOptions,
  typeOfUrl,
  warnOfIgnoredSettings,
} from "./settings.js";
import { Store } from "./store.js";

/** What every operator that reaches a store declares. */
export const USES_STORE = { waits: true, permission: "cache", volatile: true, failure: "cache" } as const;

const DIRECTIVE_SETTINGS = [...STORE_SETTINGS, "store", "stores"];
const ADAPTER_METHODS = ["get", "set", "swap", "delete"] as const;

/** What `@cache.store` and `@cache.tags` give. Its methods are the `@cache.…` operators. */
export class CacheHandle extends Handle {
  readonly family = "cache";

  /** @param tags each is text, or a secret that holds text */
  constructor(
    readonly settings: Settings | undefined,
    readonly tags: readonly Value[] | undefined,
  ) {
    super();
  }

  toData(): Value {
    const data = new Map(this.settings?.values);
    return this.tags ? data.set("tags", this.tags) : data;
  }
}

interface Chosen {
  readonly store: Store;
  /** In seconds, for a write that gives none. */
  readonly defaultTtl: number | undefined;
}

export interface Target extends Chosen {
  readonly tags: readonly string[];
  readonly hasSecretTag: boolean;
}

export function receiverOf(call: Call): CacheHandle | undefined {
  return call.receiver instanceof CacheHandle ? call.receiver : undefined;
}

export function tagList(call: Call, tags: Value): readonly Value[] {
  const given = unwrap(tags);
  const list = !isList(given) ? [tags] : given === tags ? given : given.map(conceal);
  const wrong = list.find((tag) => textOf(unwrap(tag)) === undefined);
  if (wrong === undefined) return list;
  throw call.fail("argument", `A tag must be a string, not ${describeType(wrong)}`, { at: "tags" });
}

/** From the named arguments, the receiver, the host's option and `#cache`, in that order. */
export function* targetOf(call: Call, named: { store?: Value | undefined; tags?: Value | undefined }): Step<Target> {
  const store = named.store ?? receiverOf(call);
  const handle = store instanceof CacheHandle ? store : undefined;
  if (store !== undefined && !handle && typeof store !== "string") {
    throw call.fail("argument", `\`store\` must be a name or a \`@cache.store(…)\`, not ${describeType(store)}`, {
      at: "store",
    });
  }
  const tags = [...(receiverOf(call)?.tags ?? []), ...(handle?.tags ?? []), ...tagList(call, named.tags ?? [])];
  return {
    ...(handle?.settings ? open(call, handle.settings) : yield* configured(call, asString(store ?? null))),
    tags: [...new Set(tags.map((tag) => textOf(unwrap(tag)) ?? ""))],
    hasSecretTag: tags.some(holdsSecret),
  };
}

function* configured(call: Call, name: string | undefined): Step<Chosen> {
  const settings = (yield* call.settings("cache")) ?? { values: new Map(), siteOf: () => siteOfCall(call) };
  const ttl = defaultTtl(call, settings);
  const { cache } = call.host.options;
  const preferred = setting(call, settings, "store", "the name of a store", asString);
  let chosen: Chosen;
  if (name !== undefined) chosen = named(call, settings, name, "store");
  else if (cache) chosen = { store: fromHost(call, settings, cache), defaultTtl: undefined };
  else if (preferred) chosen = named(call, settings, preferred, settings.siteOf("store"));
  else chosen = open(call, settings, undefined, DIRECTIVE_SETTINGS);
  warnOfIgnoredSettings(call, settings, DIRECTIVE_SETTINGS);
  return { store: chosen.store, defaultTtl: chosen.defaultTtl ?? ttl };
}

function named(call: Call, directive: Settings, name: string, at: string | Site): Chosen {
  const stores = setting(call, directive, "stores", "an object", asDict) ?? new Map<string, Value>();
  const values = setting(call, inside(directive, "stores", stores), name, "an object", asDict);
  if (values) return open(call, inside(inside(directive, "stores", stores), name, values), name);
  const type = STORE_TYPES.get(name);
  if (type) return { store: builtIn(call, storeOptions(call, directive, undefined, type), at), defaultTtl: undefined };
  throw call.fail("cache", `No cache store is named ${typeof at === "string" ? call.show(name) : show(name)}`, {
    at,
    hint: didYouMean(name, [...stores.keys(), "memory"]) ?? "Declare it with `#cache { stores: { name: { … } } }`.",
  });
}

function open(call: Call, settings: Settings, name?: string, known = STORE_SETTINGS): Chosen {
  const at = settings.siteOf(settings.values.has("url") ? "url" : "type");
  const store = builtIn(call, storeOptions(call, settings, name), at);
  warnOfIgnoredSettings(call, settings, known);
  return { store, defaultTtl: defaultTtl(call, settings) };
}

function fromHost(call: Call, directive: Settings, cache: string | CacheAdapter): Store {
  if (typeof cache === "string") return builtIn(call, storeOptions(call, directive, undefined, typeOfUrl(call, cache)));
  if (ADAPTER_METHODS.every((method) => typeof cache[method] === "function")) {
    return Store.of({ adapter: cache, isPrivate: false });
  }
  throw call.fail("cache", "The `cache` option is neither a URL nor an adapter", {
    hint: "An adapter has the methods `get`, `set`, `swap` and `delete`.",
  });
}

function builtIn(call: Call, options: StoreOptions, at?: string | Site): Store {
  try {
    return Store.of(call.host.drivers.cache.open(options));
  } catch (thrown) {
    throw thrown instanceof StoreError ? call.fail("cache", thrown.message, { at, hint: thrown.hint }) : thrown;
  }
}

function inside(outer: Settings, key: string, values: Dict): Settings {
  return { values, siteOf: (...keys) => outer.siteOf(key, ...keys) };
}

function asDict(value: Value): Dict | undefined {
  return isDict(value) ? value : undefined;
}

export function siteOfCall({ source, span }: Call): Site {
  return { source, span };
}
