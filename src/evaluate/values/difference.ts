/** Compares the values of two loads. */
import { Closure } from "../functions/closures.js";
import { Callable, equals, Handle, isDict, isList, Secret, unwrap, type Value } from "./value.js";

export interface Difference {
  readonly keys: readonly string[];
  /** Undefined where the key is absent. */
  readonly before: Value | undefined;
  readonly after: Value | undefined;
}

/** The places where two values differ. Objects are compared key by key, and lists and secrets as a whole. */
export function differences(
  before: Value | undefined,
  after: Value | undefined,
  keys: readonly string[] = [],
): Difference[] {
  if (!isDict(before) || !isDict(after)) return isSame(before, after, isSameText) ? [] : [{ keys, before, after }];
  return [...new Set([...before.keys(), ...after.keys()])].flatMap((key) =>
    differences(before.get(key), after.get(key), [...keys, key]),
  );
}

function isSameText(a: Callable, b: Callable): boolean {
  if (!(a instanceof Closure && b instanceof Closure)) return a === b;
  return a.scope.unit.source.slice(a.node) === b.scope.unit.source.slice(b.node);
}

/**
 * Deep equality across two loads. They never share a function or a handle, so `isSameCode` compares functions, and
 * handles are compared by their data.
 */
export function isSame(
  a: Value | undefined,
  b: Value | undefined,
  isSameCode: (a: Callable, b: Callable) => boolean,
): boolean {
  if (a === undefined || b === undefined) return a === b;
  if (a instanceof Secret || b instanceof Secret) return isSame(unwrap(a), unwrap(b), isSameCode);
  if (a instanceof Handle && b instanceof Handle) return isSame(a.toData(), b.toData(), isSameCode);
  if (a instanceof Callable && b instanceof Callable) return isSameCode(a, b);
  if (isList(a) && isList(b))
    return a.length === b.length && a.every((item, index) => isSame(item, b[index], isSameCode));
  if (isDict(a) && isDict(b))
    return a.size === b.size && [...a].every(([key, item]) => isSame(item, b.get(key), isSameCode));
  return equals(a, b);
}
