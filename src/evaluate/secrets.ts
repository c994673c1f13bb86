import { type Dict, Handle, isDict, isList, type List, Secret, type Value } from "./value.js";

// Values are immutable and share their parts, so each list and object is examined once.
const holdsSecretCache = new WeakMap<List | Dict, boolean>();
const revealedCache = new WeakMap<List | Dict, Value>();

/** True for a secret, and for a list or object with one anywhere inside. */
export function holdsSecret(value: Value): boolean {
  if (typeof value !== "object" || value === null) return false;
  if (!isList(value) && !isDict(value))
    return value instanceof Handle ? holdsSecret(value.toData()) : value instanceof Secret;
  let holds = holdsSecretCache.get(value);
  if (holds === undefined) {
    holds = isList(value) ? value.some(holdsSecret) : [...value.values()].some(holdsSecret);
    holdsSecretCache.set(value, holds);
  }
  return holds;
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
