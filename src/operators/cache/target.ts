/** Which store a call means, and with which tags. */
import type { Call, Settings } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import { conceal, holdsSecret } from "../../evaluate/values/secrets.js";
import { describeType, Handle, isList, textOf, unwrap, type Value } from "../../evaluate/values/value.js";
import type { Site, Span } from "../../source/source.js";
import { checkFilled } from "./braces.js";
import { type Configuration, configurationOf } from "./configuration.js";
import { warnOfMemory } from "./default-store.js";
import { combined, type Lifetime, lifetimeOf } from "./lifetime.js";
import { type ChosenStore, defaultStore, describedStore, namedStore } from "./open.js";
import type { Policy } from "./policies.js";
import { report } from "./reporting.js";
import { readAs, STORE } from "./settings.js";
import { reviewStore, typeOfStore } from "./store-settings.js";
import type { Store } from "./store.js";

/** What every operator that reaches a store declares. */
export const USES_STORE = { waits: true, permission: "cache", volatile: true, failure: "cache" } as const;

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

/** The named arguments that choose a target. */
export interface TargetArguments {
  readonly store?: Value | undefined;
  readonly tags?: Value | undefined;
}

export interface Tagged {
  readonly tags: readonly string[];
  readonly hasSecretTag: boolean;
}

export interface CacheTarget extends ChosenStore, Tagged {
  readonly policy?: Policy | undefined;
  readonly lifetime: Lifetime;
}

export function receiverOf(call: Call): CacheHandle | undefined {
  return call.receiver instanceof CacheHandle ? call.receiver : undefined;
}

export function tagList(call: Call, tags: Value): readonly Value[] {
  const given = unwrap(tags);
  const list = !isList(given) ? [tags] : given === tags ? given : given.map(conceal);
  const wrong = list.find((tag) => textOf(unwrap(tag)) === undefined);
  if (wrong !== undefined)
    throw call.fail("argument", `A tag must be a string, not ${describeType(wrong)}`, { at: "tags" });
  for (const tag of list) checkFilled(call, textOf(unwrap(tag)) ?? "", "tags");
  return list;
}

export function tagsOf(call: Call, named: TargetArguments): Tagged {
  const ofStore = named.store instanceof CacheHandle ? named.store.tags : undefined;
  const tags = [...(receiverOf(call)?.tags ?? []), ...(ofStore ?? []), ...tagList(call, named.tags ?? [])];
  return { tags: [...new Set(tags.map((tag) => textOf(unwrap(tag)) ?? ""))], hasSecretTag: tags.some(holdsSecret) };
}

/** The settings or the name of the store, if the call chooses one. */
function choiceOf(call: Call, named: TargetArguments): Settings | string | undefined {
  const store = named.store ?? receiverOf(call);
  if (store instanceof CacheHandle) return store.settings;
  if (store === undefined || typeof store === "string") return store;
  throw call.fail("argument", `\`store\` must be a name or a \`@cache.store(…)\`, not ${describeType(store)}`, {
    at: "store",
  });
}

/** From the named arguments, the receiver, the key's policy and the default store, in that order. */
export function* targetOf(
  call: Call,
  named: TargetArguments,
  key?: string,
  keyAt: string | Span = "key",
): Step<CacheTarget> {
  if (key !== undefined) checkFilled(call, key, keyAt);
  const choice = choiceOf(call, named);
  const tagged = tagsOf(call, named);
  const config = yield* configurationOf(call);
  if (typeof choice === "object") {
    const type = typeOfStore(call, choice);
    reviewStore(call, choice, type);
    const lifetime = combined(lifetimeOf(readAs(call, STORE, choice)), { maxTtl: config.lifetime.maxTtl });
    return { ...describedStore(call, choice, type), ...tagged, lifetime };
  }
  return { ...tagged, ...configuredTarget(call, config, choice, key) };
}

/** @param choice the name of a store, which is written `at` */
export function configuredTarget(
  call: Call,
  config: Configuration,
  choice: string | undefined,
  key: string | undefined,
  at: string | Site = "store",
): Omit<CacheTarget, keyof Tagged> {
  const policy = key === undefined ? undefined : config.policies.find((each) => each.matches(key));
  let chosen: ChosenStore;
  if (choice !== undefined) chosen = namedStore(call, config, choice, at);
  else if (policy?.store) chosen = namedStore(call, config, policy.store, policy.settings.siteOf("store"));
  else chosen = defaultStore(call, config);
  const chosenName = choice ?? policy?.store;
  if (chosenName === undefined && key !== undefined) warnOfMemory(call, config.settings, config.passedOver);
  const name = chosenName ?? (call.host.options.cache ? undefined : (config.preferred ?? config.tiers?.levels.at(-1)));
  if (config.reporting) report(call, config.reporting, chosen.store, name ?? "default");
  return {
    policy,
    lifetime: combined(policy?.lifetime, ...storeLifetimes(call, config, name, chosen.store), config.lifetime),
    store: chosen.store,
    defaultTtl: policy?.ttl ?? chosen.defaultTtl ?? config.ttl,
    compression: policy?.compression ?? chosen.compression ?? config.compression,
  };
}

/** The lifetimes that apply to an entry: those of every tier that holds entries, and not just copies in memory. */
function storeLifetimes(
  call: Call,
  { stores, tiers }: Configuration,
  name: string | undefined,
  store: Store,
): Lifetime[] {
  if (name === undefined) return [];
  const levels = tiers?.levels ?? [];
  const isTiered = levels.at(-1) === name || (levels.includes(name) && !store.isPrivate);
  return (isTiered ? levels.toReversed() : [name]).flatMap((level) => {
    const settings = stores.get(level);
    if (!settings || (level !== name && !store.isPrivate && typeOfStore(call, settings, level) === "memory")) return [];
    return lifetimeOf(readAs(call, STORE, settings));
  });
}

/** For a call that names no key: the store that it chooses, or else every store that a key can be sent to. */
export function* storesOf(call: Call, named: TargetArguments): Step<Store[]> {
  const stores = new Set([(yield* targetOf(call, named)).store]);
  if (choiceOf(call, named) !== undefined) return [...stores];
  const config = yield* configurationOf(call);
  for (const { store, settings } of config.policies) {
    if (store) stores.add(namedStore(call, config, store, settings.siteOf("store")).store);
  }
  return [...stores];
}
