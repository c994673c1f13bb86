import type { Known } from "../../analysis/types.js";

/** The nearest thing to the keys that is written. */
export function below(known: Known, [key, ...rest]: readonly (string | number)[]): Known {
  const inner = key === undefined ? undefined : known.keys?.get(String(key));
  return inner ? below(inner, rest) : known;
}
