/** Between the evaluator's values and ordinary JavaScript data. */
import { exactInteger } from "../../syntax/numbers.js";
import { Callable, Handle, isList, Secret, type Value } from "./value.js";

/** Plain data with secrets revealed. Functions are left out (null in a list) unless `wrap` is given. */
export function toPlain(value: Value, wrap?: (callable: Callable) => unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (isList(value)) return value.map((item) => toPlain(item, wrap) ?? null);
  if (value instanceof Secret) return toPlain(value.value, wrap);
  if (value instanceof Callable) return wrap?.(value);
  if (value instanceof Handle) return toPlain(value.toData(), wrap);
  const object: Record<string, unknown> = {};
  value.forEach((item, key) => {
    const plain = toPlain(item, wrap);
    if (plain === undefined) return;
    if (key !== "__proto__") object[key] = plain;
    else Object.defineProperty(object, key, { value: plain, enumerable: true, writable: true, configurable: true });
  });
  return object;
}

/**
 * Dates become ISO text, bytes become base64, and undefined becomes null (or is left out of an object).
 * Throws a `TypeError` for what has no value in the language: a function, a symbol, NaN, or data that contains itself.
 */
export function fromPlain(plain: unknown, ancestors: Set<unknown> = new Set()): Value {
  if (plain === null || plain === undefined) return null;
  if (typeof plain === "string" || typeof plain === "boolean") return plain;
  if (typeof plain === "bigint") return exactInteger(plain);
  if (typeof plain === "number" && Number.isFinite(plain)) return plain;
  if (typeof plain !== "object") {
    throw new TypeError(`${typeof plain === "number" ? plain : `A ${typeof plain}`} cannot be used as a value`);
  }
  if (plain instanceof Uint8Array) return Buffer.from(plain).toString("base64");
  if (ancestors.has(plain)) throw new TypeError("Data that contains itself cannot be used as a value");
  ancestors.add(plain);
  const value = fromObject(plain, (item) => fromPlain(item, ancestors));
  ancestors.delete(plain);
  return value;
}

function fromObject(plain: object, convert: (item: unknown) => Value): Value {
  if (Array.isArray(plain) || plain instanceof Set) return Array.from(plain as Iterable<unknown>, convert);
  if ("toJSON" in plain && typeof plain.toJSON === "function")
    return convert((plain as { toJSON(): unknown }).toJSON());
  const entries = new Map<string, Value>();
  for (const [key, item] of plain instanceof Map ? (plain as Map<unknown, unknown>) : Object.entries(plain)) {
    if (item !== undefined) entries.set(String(key), convert(item));
  }
  return entries;
}
