import type { PartialValue } from "../../analysis/types.js";

/** The value at some keys, or the deepest known value on the way to them. */
export function below(known: PartialValue, [key, ...rest]: readonly (string | number)[]): PartialValue {
  const inner = key === undefined ? undefined : known.keys?.get(String(key));
  return inner ? below(inner, rest) : known;
}
