/** Finds and names the parts of values. */
import { isDict, isList, unwrap, type Value } from "../../../evaluate/values/value.js";
import { printKeyPath } from "../../../resolve/key-path.js";
import { valueBelow } from "../list-history.js";

export type PartPath = readonly string[];

export function isSamePart(a: Value | undefined, b: Value | undefined, keys: PartPath): boolean {
  const [left, right] = [valueBelow(a, keys), valueBelow(b, keys)];
  return left !== undefined && right !== undefined && unwrap(left) === unwrap(right);
}

export function isListOrDict(value: Value | undefined): boolean {
  return isList(value) || isDict(value);
}

export function listLength(value: Value | undefined): number {
  const list = unwrap(value ?? null);
  return isList(list) ? list.length : 0;
}

export function indexIn(list: Value | undefined, key: string): number {
  return Number(key) < 0 ? Number(key) + listLength(list) : Number(key);
}

export function keyOfItem(container: Value | undefined, item: Value): string | undefined {
  if (!isList(container) && !isDict(container)) return undefined;
  for (const [key, each] of container.entries()) if (each === item) return String(key);
  return undefined;
}

/** A key as text. A secret key is an object here, and gives "", which matches nothing. */
export function textOfKey(key: Value): string {
  return typeof key === "object" ? "" : String(key);
}

export function nameBelow(name: string, keys: PartPath): string {
  return name + printKeyPath(["_", ...keys.map((key) => (/^-?\d+$/.test(key) ? Number(key) : key))]).slice(1);
}
