/**
 * `cache`, `ignored-setting`: the problems that a load would find in `#cache { … }`, and in the arguments of `@cache`.
 */
import { memcachedSettings } from "../../../adapters/cache/memcached-settings.js";
import { refusalOfTiers } from "../../../adapters/cache/refusals.js";
import { sqlSettings } from "../../../adapters/cache/sql-settings.js";
import { redisSettings } from "../../../adapters/redis/settings.js";
import { StoreError, type StoreType } from "../../../evaluate/host/adapters/cache.js";
import type { Settings } from "../../../evaluate/host/operator.js";
import { isDict } from "../../../evaluate/values/value.js";
import { formOf, ruleParts, secondsOf } from "../../../operators/cache/arguments.js";
import { compressionOf } from "../../../operators/cache/compression.js";
import { BESIDE_STORE, describesNoStore, ownName } from "../../../operators/cache/configuration.js";
import { namesAny, storesPassedOver, warnOfMemory } from "../../../operators/cache/default-store.js";
import { policiesOf, policyOf } from "../../../operators/cache/policies.js";
import { reportingOf } from "../../../operators/cache/reporting.js";
import { CACHE, type CacheSection, readAs, STORE } from "../../../operators/cache/settings.js";
import { noSuchConnection } from "../../../operators/cache/store-database.js";
import {
  connectionOf,
  handleSettings,
  noSuchStore,
  reviewStore,
  siteOfStore,
  storeOptions,
  typeOfStore,
} from "../../../operators/cache/store-settings.js";
import { BY_TYPE, STORE_TYPES } from "../../../operators/cache/store-tables.js";
import { tiersOf } from "../../../operators/cache/strategies.js";
import { ignoreSource, warmingSections } from "../../../operators/cache/warming.js";
import { attempt } from "../../../operators/settings/section.js";
import type { SettingsTable } from "../../../operators/settings/table.js";
import { isConfiguration, settingsName } from "../../../resolve/directives.js";
import { findEntryAt } from "../../../resolve/sites.js";
import type { Diagnostic } from "../../../source/diagnostic.js";
import type { Site } from "../../../source/source.js";
import { didYouMean } from "../../../source/suggest.js";
import type { CallFact, DirectiveFact, Facts } from "../../analysis/facts.js";
import type { PartialValue } from "../../analysis/types.js";
import { argumentFor } from "../call-arguments.js";
import type { CheckRule } from "../rule.js";
import { CollectingCall, partlyKnown, seesAllDirectives } from "./collecting-call.js";
import { judgePossibleValues } from "./possible-values.js";

/** One `#cache { … }`, with its repeats merged. */
interface CacheConfiguration {
  readonly fact: DirectiveFact;
  readonly call: CollectingCall;
  readonly known: PartialValue;
  readonly directive: CacheSection;
  /** Those of `stores` that are known to be objects. */
  readonly stores: ReadonlyMap<string, Settings>;
}

/** A place that names a store. */
interface StoreChoice {
  readonly call: CollectingCall;
  readonly name: string;
  readonly at: string | Site;
}

export const cacheSettings: CheckRule = function* (facts) {
  const all = facts.directives.filter(({ node, parent }) => node.name === "cache" && isConfiguration(node) && !parent);
  const written = all.map((fact) => read(facts, fact, fact.settings()));
  const calls = facts.calls
    .filter(({ operator }) => operator.permission === "cache")
    .map((fact) => ({ fact, call: CollectingCall.ofCall(facts, fact) }));
  const choices = [
    ...calls.flatMap(({ fact, call }) => judgeCall(call, fact)),
    ...facts.directives.flatMap((fact) => choicesOfWrapper(facts, fact)),
  ];
  const judge = (each: CacheConfiguration): Diagnostic[] => {
    const own = judgeDirective(each);
    judgeDefault(
      each,
      calls.map(({ fact }) => fact),
    );
    judgeStores(each, new Set([...own, ...choices].map(({ name }) => name)));
    if (seesAllDirectives(facts)) {
      for (const choice of own) judgeChoice(choice, [each]);
      judgeSources(facts, each);
      judgeConnections(facts, each);
    }
    return each.call.diagnostics;
  };
  for (const each of written) {
    yield* judge(each);
    yield* judgePossibleValues(each.known, (known) => judge(read(facts, each.fact, known)));
  }
  if (seesAllDirectives(facts)) for (const choice of choices) judgeChoice(choice, written);
  for (const call of new Set([...calls, ...choices].map((each) => each.call))) yield* call.diagnostics;
};

function read(facts: Facts, fact: DirectiveFact, known: PartialValue): CacheConfiguration {
  const call = CollectingCall.ofDirective(facts, fact, "cache");
  const directive = readAs(call, CACHE, partlyKnown(known));
  const stores = new Map<string, Settings>();
  const all = call.try(() => directive.possible().section("stores"))?.possible();
  for (const name of all?.values.keys() ?? []) {
    const store = call.try(() => all?.section(name));
    if (store) stores.set(name, store);
  }
  return { fact, call, known, directive, stores };
}

function judgeDirective({ call, known, directive, stores }: CacheConfiguration): StoreChoice[] {
  const type = known.open ? undefined : call.try(() => typeOfStore(call, directive, ownName(directive, stores)));
  // If the block describes no store, the host may supply a Redis store, and `key_prefix` then applies to that.
  const { key_prefix } = BY_TYPE.redis;
  const ofHost: SettingsTable = attempt(() => describesNoStore(directive, stores)) ? { key_prefix } : {};
  reviewStore(call, directive, type ?? declaredType(call, directive), { ...ofHost, ...BESIDE_STORE }, call.report);
  if (known.open) return [];
  if (type) judgeOptions(call, directive, type);
  call.try(() => compressionOf(directive));
  call.try(() => reportingOf(directive));
  for (const strategy of ["startup", "scheduled"] as const) call.try(() => warmingSections(call, directive, strategy));

  const choices: StoreChoice[] = [];
  const choose = (name: string | undefined, at: Site): void => {
    if (name) choices.push({ call, name, at });
  };
  choose(
    attempt(() => directive.get("store")),
    directive.siteOf("store"),
  );
  const policies = call.try(() => directive.section("policies"));
  for (const name of policies?.values.keys() ?? []) {
    const policy = policies && call.try(() => policyOf(policies, name));
    if (policy) choose(policy.store, policy.settings.siteOf("store"));
  }
  const tiers = call.try(() => tiersOf(directive, stores));
  if (!tiers) return choices;
  for (const name of tiers.levels) choose(name, tiers.at);
  const typeOfLevel = (name: string): StoreType | undefined => {
    const store = stores.get(name);
    if (isOpenStore(known, name)) return undefined;
    return store ? attempt(() => typeOfStore(call, store, name)) : STORE_TYPES.get(name);
  };
  const refusal = refusalOfTiers(tiers.levels.map(typeOfLevel));
  if (refusal) refuse(call, refusal, tiers.at);
  return choices;
}

function judgeDefault({ call, known, directive, stores }: CacheConfiguration, calls: readonly CallFact[]): void {
  if (known.open) return;
  const passedOver = attempt(() => storesPassedOver(directive, stores, tiersOf(directive, stores))) ?? [];
  const policies = attempt(() => policiesOf(directive));
  const goesToMemory = (fact: CallFact): boolean => {
    const [first, second, third] = ["first", "second", "third"].map((name) => argumentFor(fact, name));
    const form = first && second ? attempt(() => formOf(call, first, second, third)) : undefined;
    const key = form ? (form.key ?? { value: "auto:" }) : argumentFor(fact, "key");
    const isDirect = /^@cache(\.\w+)?\(/.test(fact.point.unit.source.slice(fact.span));
    if (!policies || !key || !isDirect || argumentFor(fact, "store")) return false;
    const { value } = key;
    if (typeof value !== "string") return policies.every(({ store }) => !store);
    return !policies.find((policy) => policy.matches(value))?.store;
  };
  if (!namesAny(directive, passedOver) || calls.some(goesToMemory)) warnOfMemory(call, directive, passedOver);
}

/** The `type` alone, for a store whose `url` is not known. */
function declaredType(call: CollectingCall, store: Settings): StoreType | undefined {
  return attempt(() => readAs(call, STORE, store).get("type"));
}

function judgeStores({ call, known, stores }: CacheConfiguration, used: ReadonlySet<string>): void {
  for (const [name, store] of stores) {
    if (isOpenStore(known, name)) reviewStore(call, store, declaredType(call, store), {}, call.report);
    else judgeNamedStore(call, store, name, used.has(name));
  }
}

/** True if a spread may add further settings to the store. */
function isOpenStore(known: PartialValue, name: string): boolean {
  return known.keys?.get("stores")?.keys?.get(name)?.open === true;
}

/** A wrong store type fails only a load that uses the store, so it is a warning unless something names the store. */
function judgeNamedStore(call: CollectingCall, store: Settings, name: string, isUsed: boolean): void {
  let isWrong = false;
  const type = attempt(
    () => typeOfStore(call, store, name),
    (fault) => {
      isWrong = true;
      (isUsed ? call.report : call.reportAsWarning)(fault);
    },
  );
  if (isWrong) return;
  reviewStore(call, store, type ?? declaredType(call, store), {}, call.report);
  if (type) judgeOptions(call, store, type);
  call.try(() => compressionOf(readAs(call, STORE, store)));
}

function judgeOptions(call: CollectingCall, store: Settings, type: StoreType): void {
  const options = call.try(() => storeOptions(call, store, type));
  try {
    if (options?.type === "redis") redisSettings(options);
    if (options?.type === "memcached") memcachedSettings(options);
    if (options?.database) sqlSettings(options);
  } catch (thrown) {
    if (!(thrown instanceof StoreError)) throw thrown;
    refuse(call, thrown, siteOfStore(store));
  }
}

function refuse(call: CollectingCall, { message, hint }: StoreError, at: Site): void {
  call.report(call.fail("cache", message, { at, hint }));
}

function judgeCall(call: CollectingCall, fact: CallFact): StoreChoice[] {
  const [first, second, third, type, settings, store] = ["first", "second", "third", "type", "settings", "store"].map(
    (name) => argumentFor(fact, name),
  );
  const { name } = fact.operator;
  let ttl = name === "cache.conditional" ? argumentFor(fact, "ttl") : undefined;
  if (name === "cache" && first && second) ttl = call.try(() => formOf(call, first, second, third))?.ttl;
  const { node, value } = ttl ?? {};
  if (node && value !== undefined) call.try(() => secondsOf(call, value, node));

  const rule = argumentFor(fact, "rule");
  if (rule) call.try(() => ruleParts(call, rule.node));

  const typeName = type?.value;
  if (name === "cache.store" && typeof typeName === "string") {
    const given = isDict(settings?.value) ? settings.value : undefined;
    const handle = call.try(() => handleSettings(call, typeName, given));
    const storeType = handle && (given || !settings) ? call.try(() => typeOfStore(call, handle)) : undefined;
    if (handle && storeType) {
      reviewStore(call, handle, storeType, {}, call.report);
      judgeOptions(call, handle, storeType);
    }
  }
  return typeof store?.value === "string" ? [{ call, name: store.value, at: "store" }] : [];
}

/** The `store` of `#cache` around routes, and of the `cache` of a route, a middleware or a command. */
function choicesOfWrapper(facts: Facts, fact: DirectiveFact): StoreChoice[] {
  const { node, unit, args } = fact;
  const wraps = node.name === "cache" && !isConfiguration(node);
  if (!wraps && !["api", "web", "middleware", "cli"].includes(node.name)) return [];
  const known = fact.settings();
  const stores: (PartialValue | undefined)[] = (wraps ? [known] : cachesIn(known)).map(({ keys }) =>
    keys?.get("store"),
  );
  for (const [index, { name, value }] of wraps ? node.args.entries() : [])
    if (name === "store") stores.push({ value: args[index]?.value, site: unit.site(value) });
  return stores.flatMap((store) =>
    typeof store?.value === "string"
      ? { call: CollectingCall.ofDirective(facts, fact, "cache"), name: store.value, at: store.site }
      : [],
  );
}

/** The `cache` settings that are not turned off, in groups of routes and in subcommands too. */
function cachesIn({ keys }: PartialValue): PartialValue[] {
  if (keys?.get("enabled")?.value === false) return [];
  const cache = keys?.get("cache");
  const lists = ["routes", "commands", "subcommands"].flatMap((key) => [...(keys?.get(key)?.keys?.values() ?? [])]);
  const groups = ["global", "custom", "conditional"].flatMap((key) => keys?.get(key) ?? []);
  const own = cache && cache.keys?.get("enabled")?.value !== false ? [cache] : [];
  return [...own, ...[...lists, ...groups].flatMap(cachesIn)];
}

function judgeChoice({ call, name, at }: StoreChoice, written: readonly CacheConfiguration[]): void {
  const type = STORE_TYPES.get(name);
  const mayHave = ({ known, directive, stores }: CacheConfiguration): boolean => {
    const listed = known.keys?.get("stores");
    if (known.open || listed?.open || listed?.keys?.has(name) || stores.has(name)) return true;
    if (listed && !listed.keys && listed.value === undefined) return true;
    return type !== undefined && (attempt(() => typeOfStore(call, directive, directive.get("store"))) ?? type) === type;
  };
  if (type === "memory" || type === "database" || written.some(mayHave)) return;
  const names = written.flatMap(({ stores }) => [...stores.keys()]);
  // The host's `cache` option may give a store of that type.
  (type ? call.reportAsWarning : call.report)(noSuchStore(call, name, names, at));
}

function judgeConnections({ directives }: Facts, { call, directive, stores }: CacheConfiguration): void {
  const names = directives.flatMap(({ node }) => (node.name === "database" && settingsName(node)) || []);
  const own = [attempt(() => ownName(directive, stores)), directive] as const;
  for (const [name, store] of [own, ...stores]) {
    if (attempt(() => typeOfStore(call, store, name)) !== "database") continue;
    const [connection, at] = attempt(() => connectionOf(call, store)) ?? [];
    if (connection === undefined || names.includes(connection)) continue;
    call.report(noSuchConnection(call, connection, at, didYouMean(connection, names)));
  }
}

function judgeSources({ trees }: Facts, { call, directive }: CacheConfiguration): void {
  const isNoFunction = (name: string): boolean =>
    !name.startsWith("$") &&
    trees.every(({ root }) => {
      if (root.variables?.has(name)) return false;
      const kind = findEntryAt(root, name.split("."))?.entry.node.value.kind;
      return !kind || kind === "Literal";
    });
  for (const strategy of ["startup", "scheduled"] as const) {
    for (const part of attempt(() => warmingSections(call, directive, strategy)) ?? []) {
      for (const [index, source] of (attempt(() => part.get("data_sources")) ?? []).entries())
        if (typeof source === "string" && isNoFunction(source)) ignoreSource(part, index);
    }
  }
}
