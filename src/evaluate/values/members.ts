/** Keys and indexes of values that have been evaluated. */
import type { Span } from "../../source/source.js";
import type { Scope } from "../scope/scope.js";
import { derivedFromSecret } from "./secrets.js";
import { Handle, isDict, isList, Secret, type Value } from "./value.js";

/** Undefined if there is no such key or index. Text that spells an integer indexes a list too. */
export function memberOf(value: Value, key: string | number): Value | undefined {
  if (isDict(value)) return value.get(String(key));
  if (isList(value)) return typeof key === "number" || /^-?\d+$/.test(key) ? value.at(Number(key)) : undefined;
  if (value instanceof Handle) return memberOf(value.toData(), key);
  if (!(value instanceof Secret)) return undefined;
  const member = memberOf(value.value, key);
  return member === undefined ? undefined : derivedFromSecret(member);
}

/** `.length`, which counts a string's characters and not its code units. */
export function lengthOf(value: Value, scope: Scope, span: Span): Value | undefined {
  if (value instanceof Secret) {
    const length = lengthOf(value.value, scope, span);
    return length === undefined ? undefined : derivedFromSecret(length);
  }
  if (typeof value !== "string") return isList(value) ? value.length : isDict(value) ? value.size : undefined;
  scope.chargeBulk(value.length, span);
  return countCharacters(value);
}

export function countCharacters(text: string): number {
  let count = text.length;
  for (const pairs = /[\ud800-\udbff][\udc00-\udfff]/g; pairs.test(text);) count--;
  return count;
}
