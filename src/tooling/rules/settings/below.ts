import type { PartialValue } from "../../analysis/types.js";

/** The nearest thing to the keys that is written. */
export function below(known: PartialValue, [key, ...rest]: readonly (string | number)[]): PartialValue {
  const inner = key === undefined ? undefined : known.keys?.get(String(key));
  return inner ? below(inner, rest) : known;
}
