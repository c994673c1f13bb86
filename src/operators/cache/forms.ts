/** `@cache(…)` and `@cache.conditional(…)`: the calls that compute what is missing. */
import { type Call, type Lazy, operator, type Operator } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import { derivedFromSecret } from "../../evaluate/values/secrets.js";
import {
  Callable,
  describeType,
  dict,
  type Handle,
  isTruthy,
  Secret,
  textOf,
  unwrap,
  type Value,
} from "../../evaluate/values/value.js";
import { crypto } from "../../source/built-in.js";
import { connectionIdentity } from "../query/connection.js";
import { formOf, ruleParts, secondsOf } from "./arguments.js";
import { digest, encodeValue } from "./encoding.js";
import { expiresAt } from "./freshness.js";
import { renew } from "./lifetime.js";
import { ANSWER_SECONDS } from "./lock.js";
import { unlessDown } from "./outage.js";
import { readThrough } from "./read-through.js";
import { valueWithin } from "./record.js";
import { type CacheTarget, type Tagged, tagsOf, targetOf, USES_STORE } from "./target.js";
import { warmAtStart } from "./warming.js";

const READS_THROUGH = { ...USES_STORE, io: "reads", secrets: "sees" } as const;
const OPTIONS = { stale: "duration", stale_if_error: "duration", tags: "string|list", store: "any" } as const;

function* ownKey(call: Call, key: Lazy): Step<{ key: string; secret: boolean }> {
  const value = yield* key.value();
  const text = textOf(unwrap(value));
  if (text !== undefined) return { key: text, secret: value instanceof Secret };
  throw call.fail("argument", `The key must be a string, not ${describeType(value)}`, { at: key.node });
}

function* automaticKey(call: Call, value: Lazy, ttl: Lazy, { tags }: Tagged): Step<{ key: string; secret: false }> {
  // The key uses the ttl's source text, because a ttl such as `@seconds_until_midnight()` has a new value at every
  // load.
  const parts = [yield* value.inputs(), yield* connectionIdentity(call), call.source.slice(ttl.node), tags];
  return { key: `auto:${digest(encodeValue(call, parts, identify))}`, secret: false };
}

const functionIds = new WeakMap<Callable, string>();

function identify(value: Callable | Handle): Value {
  if (!(value instanceof Callable)) return [value.family, value.toData()];
  const id = functionIds.get(value) ?? crypto().randomUUID();
  functionIds.set(value, id);
  return id;
}

function* readOnly(call: Call, { store, lifetime }: CacheTarget, key: string): Step<Value> {
  const found = yield* unlessDown(call, store, () => store.read(key, false, ANSWER_SECONDS));
  const value = found && valueWithin(found);
  call.note(value === undefined ? "cache miss" : "cache hit");
  store.count(value === undefined ? "misses" : "hits");
  if (found && value !== undefined) expiresAt(call, yield* call.wait(renew(store, key, found, lifetime)));
  return value ?? null;
}

const cache = operator({
  ...READS_THROUGH,
  name: "cache",
  help: "Gives a cached value, or evaluates it and stores it: `(ttl, value)`, `(ttl, key, value)` or `(key, ttl, value)`.",
  example: 'answer: @cache("5m", @query("SELECT 6 * 7"))',
  params: { first: "lazy", second: "lazy", third: "lazy?" },
  options: OPTIONS,
  afterLoad: warmAtStart,
  *run({ first, second, third, stale, stale_if_error: staleIfError, ...named }, call) {
    const form = formOf(call, first, second, third);
    const ttl = secondsOf(call, yield* form.ttl.value(), form.ttl.node);
    if (!form.value && (stale ?? staleIfError ?? named.tags) !== undefined) {
      throw call.fail("argument", "This call only reads, so `stale`, `stale_if_error` and `tags` do not apply", {
        hint: "Add the value to cache as the third argument.",
      });
    }
    const { value } = form;
    const { key, secret } = form.key
      ? yield* ownKey(call, form.key)
      : yield* automaticKey(call, second, first, tagsOf(call, named));
    const target = yield* targetOf(call, named, key, form.key?.node);
    const request = { ...target, key, ttl, stale, staleIfError, secret: secret || target.hasSecretTag };
    const result = yield* value
      ? readThrough(call, { ...request, compute: () => value.value() })
      : readOnly(call, target, key);
    return secret ? derivedFromSecret(result) : result;
  },
});

function partsOf(call: Call, rule: Lazy): { condition: Lazy; fallback: Lazy } {
  const parts = ruleParts(call, rule.node);
  const [condition, fallback] = [rule.sibling(parts.condition), rule.sibling(parts.fallback)];
  const { node } = condition;
  const isString = node.kind === "Template" || (node.kind === "Literal" && typeof node.value === "string");
  return { condition: isString ? condition.asCode() : condition, fallback };
}

const conditional = operator({
  ...READS_THROUGH,
  name: "cache.conditional",
  help: "Gives the cached value if it meets a condition on `data`, and otherwise evaluates the fallback and stores it.",
  example: 'hosts: @cache.conditional("hosts", "5m", { condition: "data.length > 0", fallback: ["localhost"] })',
  params: { key: "lazy", ttl: "lazy", rule: "lazy" },
  options: OPTIONS,
  *run(args, call) {
    const { condition, fallback } = partsOf(call, args.rule);
    const { key, secret } = yield* ownKey(call, args.key);
    const ttl = secondsOf(call, yield* args.ttl.value(), args.ttl.node);
    const target = yield* targetOf(call, args, key);
    const result = yield* readThrough(call, {
      ...target,
      key,
      ttl,
      stale: args.stale,
      staleIfError: args.stale_if_error,
      secret: secret || target.hasSecretTag,
      compute: () => fallback.value(),
      *accepts(data) {
        const verdict = yield* condition.value({ locals: dict({ data }) });
        if (typeof unwrap(verdict) !== "string") {
          return isTruthy(verdict instanceof Callable ? yield* call.invoke(verdict, [data]) : verdict);
        }
        throw call.fail("argument", "The condition gives text, which is never run as code", {
          at: condition.node,
          hint: "Write the condition at the call, as a comparison or a function.",
        });
      },
    });
    return secret ? derivedFromSecret(result) : result;
  },
});

export const readThroughOperators: readonly Operator[] = [cache, conditional];
