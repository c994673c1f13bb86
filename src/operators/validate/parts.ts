import { conceal } from "../../evaluate/values/secrets.js";
import { isDict, isList, Secret, type Value } from "../../evaluate/values/value.js";

/** A key of an object, or an index of a list. Part of a secret is secret. */
export function partOf(whole: Value | undefined, key: string): Value | undefined {
  if (!(whole instanceof Secret))
    return isDict(whole) ? whole.get(key) : isList(whole) ? whole[Number(key)] : undefined;
  const part = partOf(whole.value, key);
  return part === undefined ? undefined : conceal(part);
}
