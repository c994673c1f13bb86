import { PerRequest } from "../evaluate/functions/per-request.js";
import { type Callable, describeType, unwrap, type Value } from "../evaluate/values/value.js";
import { Fault } from "../source/fault.js";
import type { Site } from "../source/source.js";

/**
 * Splits a condition that is written as a list into its items, all of which must hold. The list itself would always be
 * true.
 */
export function eachCondition(condition: Callable): readonly Callable[] {
  return condition instanceof PerRequest && condition.items.length > 0 ? condition.items : [condition];
}

/** Only a boolean decides, since text such as "false" would pass for true. Null is false. */
export function isMet(result: Value, site: Site): boolean {
  const verdict = unwrap(result) ?? false;
  if (typeof verdict === "boolean") return verdict;
  throw Fault.at("type", `A condition must be true or false, not ${describeType(verdict)}`, site, {
    hint: "Compare it with something, as in `x != null` or `x > 0`.",
  });
}
