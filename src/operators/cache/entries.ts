/** The operators that read, write and remove entries by name. All of them fail when the store is down. */
import type { CacheSelector } from "../../evaluate/host/adapters/cache.js";
import { type Call, operator, type Operator } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import { conceal, holdsSecret } from "../../evaluate/values/secrets.js";
import {
  describeType,
  dict,
  equals,
  isInteger,
  isNumeric,
  Secret,
  unwrap,
  type Value,
} from "../../evaluate/values/value.js";
import { exactInteger } from "../../syntax/numbers.js";
import { added, withFigures } from "./analytics.js";
import { checkFilled } from "./braces.js";
import { compress } from "./compression.js";
import { configurationOf } from "./configuration.js";
import { encodeValue } from "./encoding.js";
import { expiresAt } from "./freshness.js";
import { bounded, renew } from "./lifetime.js";
import { after, type CacheRecord, toEntry, valueWithin } from "./record.js";
import { storeFailureText } from "./store.js";
import {
  type CacheTarget,
  receiverOf,
  storesOf,
  tagsOf,
  type TargetArguments,
  targetOf,
  USES_STORE,
} from "./target.js";
import { type EntryUpdate, update } from "./update.js";

const READS = { ...USES_STORE, io: "reads", secrets: "carries", options: { store: "any" } } as const;
const REMOVES = { ...READS, io: "writes" } as const;
const WRITES = { ...REMOVES, options: { tags: "string|list", store: "any" } } as const;

function* ask<T>(call: Call, request: (seconds: number) => Promise<T>): Step<T> {
  try {
    return yield* call.wait(request(call.host.limits.callTime));
  } catch (thrown) {
    throw call.fail("cache", `The cache store failed: ${storeFailureText(call, thrown)}`);
  }
}

/** @param isUse whether this read restarts the entry's `time_to_idle` */
function* read(call: Call, { store, lifetime }: CacheTarget, key: string, isUse: boolean): Step<Value | undefined> {
  const found = yield* ask(call, (seconds) => store.read(key, false, seconds));
  const value = valueWithin(found);
  if (value === undefined) return undefined;
  const renews = isUse && found.record?.idle;
  expiresAt(call, renews ? yield* call.wait(renew(store, key, found, lifetime)) : found.record?.freshUntil);
  return value;
}

export function* remove(call: Call, named: TargetArguments, selector: CacheSelector): Step<number> {
  const stores = yield* storesOf(call, named);
  const counts = yield* ask(call, (seconds) => Promise.all(stores.map((store) => store.delete(selector, seconds))));
  return counts.reduce((total, count) => total + count, 0);
}

/** Removes the entries that the key's policy invalidates when the key is updated or deleted. */
function* removeOutdated(call: Call, { policy }: CacheTarget, how: "update" | "delete", key: string): Step<void> {
  for (const pattern of policy?.outdatedBy(how, key) ?? []) yield* remove(call, {}, { pattern });
}

/** A result of false means that nothing was written. */
function* change<T>(call: Call, target: CacheTarget, key: string, how: EntryUpdate<T>): Step<T> {
  const result = yield* ask(call, (seconds) => update(target.store, key, how, seconds, call.run.signal));
  if (result !== false) yield* removeOutdated(call, target, "update", key);
  return result;
}

/**
 * @param old the entry that is being changed. The new one keeps its tags, and also its expiry unless `ttl` is given.
 */
function recordOf(
  call: Call,
  target: CacheTarget,
  value: Value,
  ttl: number | undefined,
  old?: CacheRecord,
): CacheRecord {
  if (!target.store.isPrivate && (call.secret || target.hasSecretTag || holdsSecret(value))) {
    throw call.fail("cache", "A secret is never written to a shared cache store", {
      hint: 'Keep it in this process with `store: "memory"`, or store `@encrypt(…)` of it.',
    });
  }
  const expiry = after(ttl ?? target.defaultTtl);
  const kept = ttl === undefined ? old : undefined;
  const record = {
    body: compress(encodeValue(call, call.secret ? conceal(value) : value), target.compression),
    freshUntil: kept?.freshUntil ?? expiry,
    keepUntil: kept?.keepUntil ?? expiry,
    idle: kept?.idle,
    tags: [...new Set([...(old?.tags ?? []), ...target.tags])],
  };
  return bounded(record, target.lifetime);
}

function sum(call: Call, held: Value, amount: number | bigint): Value {
  const count = unwrap(held);
  if (!isNumeric(count)) throw call.fail("cache", `The key holds ${describeType(count)}, not a number`, { at: "key" });
  const exact = isInteger(count) && isInteger(amount);
  const total = exact ? exactInteger(BigInt(count) + BigInt(amount)) : Number(count) + Number(amount);
  if (typeof total === "number" && !Number.isFinite(total)) throw call.fail("cache", "The number would be too large");
  return held instanceof Secret ? conceal(total) : total;
}

function counter(name: "increment" | "decrement", help: string): Operator {
  return operator({
    ...WRITES,
    name: `cache.${name}`,
    help,
    example: `count: @cache.${name}("${name}s", 5)`,
    params: { key: "text", by: "numeric?", ttl: "duration?" },
    *run({ key, by = 1, ttl, ...named }, call) {
      const target = yield* targetOf(call, named, key);
      return yield* change(call, target, key, (found) => {
        const held = valueWithin(found);
        const result = sum(call, held === undefined ? 0 : held, name === "increment" ? by : -by);
        const isNew = held === undefined;
        return {
          result,
          record: recordOf(call, target, result, isNew ? ttl : undefined, isNew ? undefined : found.record),
        };
      });
    },
  });
}

export const entryOperators: readonly Operator[] = [
  operator({
    ...READS,
    name: "cache.get",
    help: "Gives the value under a key, or the default (null if none) on a miss.",
    example: 'theme: @cache.get("theme", "light")',
    params: { key: "text", default: "lazy?" },
    *run(args, call) {
      const target = yield* targetOf(call, args, args.key);
      const value = yield* read(call, target, args.key, true);
      call.note(value === undefined ? "cache miss" : "cache hit");
      target.store.count(value === undefined ? "misses" : "hits");
      if (value !== undefined) return value;
      return args.default ? yield* args.default.value() : null;
    },
  }),
  operator({
    ...READS,
    name: "cache.has",
    help: "Tells whether a key has a value that has not expired.",
    example: 'warm: @cache.has("plans")',
    params: { key: "text" },
    *run({ key, ...named }, call) {
      return (yield* read(call, yield* targetOf(call, named, key), key, false)) !== undefined;
    },
  }),
  operator({
    ...WRITES,
    name: "cache.set",
    aliases: ["cache.put"],
    help: "Stores a value under a key, and gives the value.",
    example: '@cache.set("greeting", "hello", "1h")\ngreeting: @cache.get("greeting")',
    params: { key: "text", value: "any", ttl: "duration?" },
    *run({ key, value, ttl, ...named }, call) {
      const target = yield* targetOf(call, named, key);
      const entry = toEntry(key, recordOf(call, target, value, ttl));
      yield* ask(call, (seconds) => target.store.set(key, entry, seconds));
      yield* removeOutdated(call, target, "update", key);
      return value;
    },
  }),
  operator({
    ...WRITES,
    name: "cache.add",
    help: "Stores a value only if the key has none, and tells whether it did.",
    example: 'leader: @cache.add("leader", "web-1", "30s")',
    params: { key: "text", value: "any", ttl: "duration?" },
    *run({ key, value, ttl, ...named }, call) {
      const target = yield* targetOf(call, named, key);
      const record = recordOf(call, target, value, ttl);
      return yield* change(call, target, key, (found) =>
        valueWithin(found) === undefined ? { result: true, record } : { result: false },
      );
    },
  }),
  operator({
    ...WRITES,
    name: "cache.cas",
    help: "Replaces a value only if it equals `old` (null for a missing key), and tells whether it did.",
    example: '@cache.set("phase", "draft")\npublished: @cache.cas("phase", "draft", "live")',
    params: { key: "text", old: "any", new: "any", ttl: "duration?" },
    *run(args, call) {
      const target = yield* targetOf(call, args, args.key);
      return yield* change(call, target, args.key, (found) => {
        const held = valueWithin(found);
        const record = recordOf(call, target, args.new, args.ttl, held === undefined ? undefined : found.record);
        return equals(held ?? null, args.old) ? { result: true, record } : { result: false };
      });
    },
  }),
  counter("increment", "Adds to the number under a key, which starts at 0, and gives the result."),
  counter("decrement", "Subtracts from the number under a key, which starts at 0, and gives the result."),
  operator({
    ...REMOVES,
    name: "cache.delete",
    help: "Removes a key, and tells whether the store held it.",
    example: 'removed: @cache.delete("user:7")',
    params: { key: "text" },
    *run({ key, ...named }, call) {
      const target = yield* targetOf(call, named, key);
      const count = yield* ask(call, (seconds) => target.store.delete({ key }, seconds));
      yield* removeOutdated(call, target, "delete", key);
      return count > 0;
    },
  }),
  operator({
    ...REMOVES,
    name: "cache.invalidate",
    help: "Removes the keys that match a pattern, where `*` is any text, and gives their number.",
    example: 'removed: @cache.invalidate("user:*")',
    params: { pattern: "text" },
    run({ pattern, ...named }, call) {
      checkFilled(call, pattern, "pattern");
      return remove(call, named, { pattern });
    },
  }),
  operator({
    ...REMOVES,
    name: "cache.flush",
    method: true,
    help: "Removes every entry with any of the handle's tags, or all of a store's entries, and gives their number.",
    example: 'removed: @cache.tags(["products"]).flush()',
    params: {},
    run: (named, call) =>
      remove(call, named, receiverOf(call)?.tags ? { tags: tagsOf(call, named).tags } : { pattern: "*" }),
  }),
  operator({
    ...READS,
    name: "cache.stats",
    help: "Gives this process's counts of hits, misses, stale answers and errors for a store, and the store's size.",
    example: "hits: @cache.stats().hits",
    params: {},
    *run(named, call) {
      const stores = yield* storesOf(call, named);
      const counts = yield* ask(call, (seconds) => Promise.all(stores.map((store) => store.stats(seconds))));
      return dict(withFigures(added(counts), (yield* configurationOf(call)).figures));
    },
  }),
];
