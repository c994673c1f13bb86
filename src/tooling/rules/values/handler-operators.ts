/** `unsupported`: an operator that works only in a handler is called in data. */
import type { Call } from "../../../evaluate/host/operator.js";
import { needsProvider } from "../../../operators/provided.js";
import { restated } from "../../../source/diagnostic.js";
import { Fault } from "../../../source/fault.js";
import { callOf } from "../call-arguments.js";
import { type CheckRule, uncaughtDiagnostics } from "../rule.js";

export const handlerOperators: CheckRule = function* (facts) {
  for (const fact of facts.calls) {
    const { operator, point } = fact;
    if (point.inHandler || !needsProvider(operator)) continue;
    for (const diagnostic of uncaughtDiagnostics(point, () => unprovided(callOf(facts, fact))))
      yield point.mayNotRun ? restated(diagnostic, { severity: "warning" }) : diagnostic;
  }
};

/**
 * The fault that a handler's operator gives outside a handler. A check has no provider, so running it always throws.
 */
export function unprovided(call: Call): Fault {
  try {
    void call.operator.run({}, call);
  } catch (thrown) {
    if (thrown instanceof Fault) return thrown;
    throw thrown;
  }
  throw new Error(`\`@${call.operator.name}\` ran without a provider`);
}
