/** What a shape tells of the keys and items of a value that is not fully known. */
import { conceal } from "../../../evaluate/values/secrets.js";
import type { Value } from "../../../evaluate/values/value.js";
import type { Inferred } from "../points.js";
import type { ValueShape } from "../types.js";
import { alternativesIn, ANY, builtFrom, NULL, NUMBER, STRING, union, widened, withoutNull } from "./index.js";

/**
 * The shape at a key or an index. Undefined if the value is an object, or a union of objects, that surely lacks the
 * key.
 */
export function shapeAtKey(shape: ValueShape, key: string | number): ValueShape | undefined {
  const found: ValueShape[] = [];
  let mayLack = false;
  for (const option of alternativesIn(shape)) {
    const held = option.kind === "object" ? option.keys.get(String(key)) : undefined;
    if (held) found.push(held.shape);
    else if (key === "length" && /^(array|string)$/.test(option.kind)) found.push(NUMBER);
    else if (option.kind === "array" && typeof key === "number") found.push(option.items);
    else if (option.kind !== "null" && (option.kind !== "object" || option.open || key === "length")) return ANY;
    mayLack ||= held ? held.optional : option.kind === "object" || option.kind === "null";
  }
  if (found.length === 0) return withoutNull(shape).length > 0 ? undefined : ANY;
  return found.length === 1 && !mayLack ? found[0] : union(mayLack ? [...found, NULL] : found);
}

/** The value, or else an object with all the keys that it may have. A message about a missing key lists them. */
export function valueWithKeysOf({ value, shape, secret }: Inferred): Value {
  if (value !== undefined) return value;
  const keys = alternativesIn(shape).flatMap((option) => (option.kind === "object" ? [...option.keys.keys()] : []));
  const object = new Map(keys.map((key) => [key, null]));
  return secret ? conceal(object) : object;
}

/** Infers the two variables of a loop over a value: the index or key, and the item. */
export function loopVariablesOf(subject: Inferred): { key: Inferred; item: Inferred } {
  const keys: ValueShape[] = [];
  const items: ValueShape[] = [];
  for (const option of withoutNull(subject.shape)) {
    keys.push(option.kind === "array" ? NUMBER : option.kind === "object" ? STRING : ANY);
    if (option.kind !== "object" || option.open) items.push(option.kind === "array" ? option.items : ANY);
    else for (const { shape } of option.keys.values()) items.push(shape);
  }
  return { key: widened(builtFrom([subject], union(keys))), item: widened(builtFrom([subject], union(items))) };
}
