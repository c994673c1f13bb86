import { PerRequest } from "../evaluate/handlers.js";
import type { Callable } from "../evaluate/value.js";

/** A list that is written as a condition would be true whatever it holds, so each of its items is one. */
export function eachCondition(condition: Callable): readonly Callable[] {
  return condition instanceof PerRequest && condition.items.length > 0 ? condition.items : [condition];
}
