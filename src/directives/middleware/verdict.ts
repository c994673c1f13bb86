/** What a `before` hook, or the handler of a custom directive, decides about a request. */
import { Answers } from "../../evaluate/functions/answers.js";
import { PerRequest } from "../../evaluate/functions/per-request.js";
import type { Activation } from "../../evaluate/run/run.js";
import type { Step } from "../../evaluate/run/task.js";
import { Callable, isDict, isList, isTruthy, unwrap, type Value } from "../../evaluate/values/value.js";
import type { Exchange } from "../directive.js";
import { noSuchHook } from "./named-hooks.js";

/**
 * Runs a `before` hook or the handler of a custom directive. If that answers with an empty or negative value, such as 0
 * or no rows, this gives `false`, which refuses the request: whoever wrote a test there meant it to guard.
 */
export class GuardHook extends Callable {
  constructor(private readonly step: Callable) {
    super();
  }

  *call(args: readonly Value[], caller: Activation): Step<Value> {
    const answers = new Answers();
    const value = yield* this.step.call(args, answers.watching(caller));
    const { step } = this;
    if (step instanceof PerRequest && step.node.kind === "Text" && step.node.value === value)
      throw noSuchHook(step.entry.origin.unit.site(step.node));
    return saysNo(value) && answers.wasAnswer(value) ? false : value;
  }
}

/**
 * True for a negative answer. A query may give its 0 alone, in a list of rows or in a row of one column, and an
 * environment variable gives it as text.
 */
function saysNo(result: Value): boolean {
  const value = unwrap(result);
  if (isList(value)) return value.every(saysNo);
  if (isDict(value) && value.size === 1) return [...value.values()].every((item) => !isTruthy(item));
  return !isTruthy(value) || value === "0" || value === "false";
}

/**
 * The response that ends a request before its handler, if any.
 * @param value what a `GuardHook` gave
 */
export function verdictOf(value: Value, exchange: Exchange): Response | undefined {
  return unwrap(value) === false ? exchange.refuse(403) : exchange.responseOf(value);
}
