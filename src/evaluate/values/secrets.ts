/** Marks values as secret, unwraps them, and finds secrets inside lists and objects. */
import { type Dict, Handle, isDict, isList, type List, Secret, type Value } from "./value.js";

// Values are immutable and share their parts, so each list and object is examined once.
const holdsSecretCache = new WeakMap<List | Dict, boolean>();
const revealedCache = new WeakMap<List | Dict, Value>();
/** A list of up to this many scalars is faster to scan again than to cache. */
const FEW_ITEMS = 16;

/** True for a secret, and for a list or object with one anywhere inside, at any depth. */
export function holdsSecret(value: Value): boolean {
  const known = knownToHold(value);
  return known ?? searchForSecret(value);
}

function searchForSecret(value: Value): boolean {
  const open = [{ container: value as List | Dict, items: (value as List | Dict).values() }];
  for (let top; (top = open.at(-1));) {
    const next = top.items.next();
    const holds = next.done ? false : knownToHold(next.value);
    if (holds) {
      for (const { container } of open) holdsSecretCache.set(container, true);
      return true;
    }
    if (next.done) holdsSecretCache.set(open.pop()?.container ?? top.container, false);
    else if (holds === undefined)
      open.push({ container: next.value as List | Dict, items: (next.value as List | Dict).values() });
  }
  return false;
}

/** Undefined for a list or object that has not been examined. */
function knownToHold(value: Value): boolean | undefined {
  if (typeof value !== "object" || value === null) return false;
  if (isList(value) && value.length <= FEW_ITEMS && value.every(isScalar)) return false;
  if (isList(value) || isDict(value)) return holdsSecretCache.get(value);
  return value instanceof Handle ? holdsSecret(value.toData()) : value instanceof Secret;
}

function isScalar(value: Value): boolean {
  return typeof value !== "object";
}

/** The value with every secret in it unwrapped. */
export function reveal(value: Value): Value {
  if (value instanceof Secret) return value.value;
  if (!(isList(value) || isDict(value)) || !holdsSecret(value)) return value;
  let revealed = revealedCache.get(value);
  if (revealed === undefined) {
    revealed = isList(value) ? value.map(reveal) : new Map([...value].map(([key, item]) => [key, reveal(item)]));
    revealedCache.set(value, revealed);
  }
  return revealed;
}

export function conceal(value: Value): Value {
  return value === null || value instanceof Secret ? value : new Secret(reveal(value));
}

/** Marks what was built from a secret. Booleans and null tell too little to hide. */
export function derivedFromSecret(value: Value): Value {
  return typeof value === "boolean" ? value : conceal(value);
}
