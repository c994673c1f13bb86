/** `type`: an operator or an interpolation fails for every value of an operand's type. */
import { applyOperator, negate } from "../../../evaluate/expressions/arithmetic.js";
import { describeType, textOf, type Value } from "../../../evaluate/values/value.js";
import { Fault } from "../../../source/fault.js";
import type { Facts, OperationFact } from "../../analysis/facts.js";
import type { Inferred } from "../../analysis/points.js";
import { samplesOf } from "../../analysis/shapes/samples.js";
import { type CheckRule, uncaughtDiagnostics } from "../rule.js";

/** It is only a warning where a load may not get there, or where another layer may change the type. */
export const operands: CheckRule = function* ({ operations, scopeAt, testedNames, structure }) {
  for (const operation of operations) {
    const { point, span, operands: all } = operation;
    if (point.abstract) continue;
    const choices = all.map(valuesOf);
    if (choices.some((values) => values.length === 0)) continue;
    const fault = commonFault(operation, choices, scopeAt);
    if (!fault) continue;
    const isWidened = all.some(({ isWidened }) => isWidened);
    // A condition that tests one of these names may keep values of this type from getting here.
    const words = point.unit.source.slice(span).match(/[\p{L}\p{N}_]+/gu) ?? [];
    if (isWidened && words.some((word) => testedNames.has(word))) continue;
    const isDoubtful = point.mayNotRun || isWidened || (point.item !== undefined && structure.replaced.has(point.item));
    for (const diagnostic of uncaughtDiagnostics(point, () => fault)) {
      if (isDoubtful) diagnostic.severity = "warning";
      const variable = all.find((known) => known.envText !== undefined)?.envText;
      if (variable && /^[-*/%<>]/.test(operation.operator))
        diagnostic.hint = `${variable} is text here. Give it a number as its default, or convert it with \`@int(…)\`.`;
      yield diagnostic;
    }
  }
};

function valuesOf(known: Inferred): readonly Value[] {
  return known.value === undefined ? samplesOf(known.shape) : [known.value];
}

/** Tries every combination of operands. If all fail with a `type` error, returns the first fault. */
function commonFault(
  { point, span, operator }: OperationFact,
  [lefts = [], rights]: readonly (readonly Value[])[],
  scopeAt: Facts["scopeAt"],
): Fault | undefined {
  const scope = scopeAt(point);
  let first: Fault | undefined;
  for (const left of lefts) {
    for (const right of rights ?? [null]) {
      try {
        if (operator === "${}" && textOf(left) === undefined) {
          const hint = "Pick one value from it, or use `@join`.";
          throw scope.fail("type", `Cannot put ${describeType(left)} into a string`, span, { hint });
        }
        if (operator === "${}") return undefined;
        if (rights) applyOperator(operator, left, right, scope, span);
        else negate(left, scope, span);
        return undefined;
      } catch (thrown) {
        if (!(thrown instanceof Fault)) throw thrown;
        if (thrown.diagnostic.code !== "type") return undefined;
        first ??= thrown;
      }
    }
  }
  return first;
}
