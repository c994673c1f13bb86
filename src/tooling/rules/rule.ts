import { mayBeCaught } from "../../evaluate/errors/faults.js";
import type { Diagnostic } from "../../source/diagnostic.js";
import { Fault } from "../../source/fault.js";
import type { Facts } from "../analysis/facts.js";
import type { ProgramPoint } from "../analysis/points.js";

export type CheckRule = (facts: Facts) => Iterable<Diagnostic>;

/** The diagnostics of a fault as the evaluator words it, less those that a fallback would catch. */
export function uncaughtDiagnostics(point: ProgramPoint, describe: () => Fault): Diagnostic[] {
  let fault: Fault;
  try {
    fault = describe();
  } catch (thrown) {
    if (!(thrown instanceof Fault)) throw thrown;
    fault = thrown;
  }
  return fault.diagnostics.filter((diagnostic) => !point.caught || !mayBeCaught(diagnostic));
}
