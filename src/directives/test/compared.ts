/** Adds the values that a failed `@assert` compared to its error. */
import type { OperatorCall } from "../../evaluate/calls/call.js";
import type { Step } from "../../evaluate/run/task.js";
import { circumstancesOf, type Scope } from "../../evaluate/scope/scope.js";
import { differences } from "../../evaluate/values/difference.js";
import { secretTexts, showUnless } from "../../evaluate/values/masking.js";
import { holdsSecret } from "../../evaluate/values/secrets.js";
import { isDict, isTruthy, Secret, type Value } from "../../evaluate/values/value.js";
import { printKeyPath } from "../../resolve/key-path.js";
import { type Diagnostic, restated } from "../../source/diagnostic.js";
import { Fault } from "../../source/fault.js";
import { mentionsSecret, namesSecret } from "../../source/secret-names.js";
import type { Expression } from "../../syntax/ast.js";
import { nodesIn } from "../../syntax/walk.js";

type Results = WeakMap<Expression, Value>;

const COMPARISON = /^([=!]==?|[<>]=?|in|not in)$/;

/** @param secrets gets what was compared with a secret, since that tells what the secret should be */
export function* withCompared(diagnostic: Diagnostic, results: Results, secrets: Set<string>): Step<Diagnostic> {
  const call = circumstancesOf(diagnostic)?.call as OperatorCall | undefined;
  if (call?.operator.name !== "assert" || diagnostic.code !== "validation") return diagnostic;
  const { scope, source } = call;
  const condition = yield* failedPart(call.spans["condition"] as Expression, scope, results);
  if (condition.kind !== "Binary" || condition.rest.length !== 1) return diagnostic;
  const [step] = condition.rest;
  if (!step || !COMPARISON.test(step.operator)) return diagnostic;
  const left = yield* valueOf(condition.first, scope, results);
  const right = yield* valueOf(step.operand, scope, results);
  if (left === undefined || right === undefined) return diagnostic;

  const isSecret = left instanceof Secret || right instanceof Secret || mentionsSecret(source.slice(condition));
  if (isSecret) for (const text of secretTexts([left, right], true)) secrets.add(text);
  // Inside a list or object, the other side has the secret's counterpart in the clear.
  const show = (value: Value, other: Value, isNamed = false): string =>
    showUnless(isSecret || isNamed || (holdsSecret(other) && !holdsSecret(value)), value);
  let hint = `It compared ${show(left, right)} ${step.operator} ${show(right, left)}.`;
  const [first] = !isSecret && step.operator === "==" && isDict(left) ? differences(left, right) : [];
  if (first?.keys.length) {
    const { keys, before, after } = first;
    const side = (value: Value | undefined, other: Value | undefined): string =>
      value === undefined ? "absent" : show(value, other ?? null, keys.some(namesSecret));
    hint += ` \`${printKeyPath(keys)}\` is ${side(before, after)} on the left, and ${side(after, before)} on the right.`;
  }
  return restated(diagnostic, { hint });
}

/** Of `a && b`, the first part that is false. */
function* failedPart(node: Expression, scope: Scope, results: Results): Step<Expression> {
  if (node.kind !== "Binary" || !node.rest.every(({ operator }) => operator === "&&")) return node;
  for (const part of [node.first, ...node.rest.map(({ operand }) => operand)]) {
    const value = yield* valueOf(part, scope, results);
    if (value === undefined) break;
    if (!isTruthy(value)) return yield* failedPart(part, scope, results);
  }
  return node;
}

/**
 * The value of an operand. One that holds a call is taken from `results`, since a second call could repeat an effect.
 */
function* valueOf(node: Expression, scope: Scope, results: Results): Step<Value | undefined> {
  const calls = [node, ...nodesIn(node)].some(
    (each) => each.kind === "Path" && each.steps.some(({ kind }) => kind === "Call"),
  );
  if (calls) return results.get(node);
  try {
    return yield* scope.evaluate(node, "comparison");
  } catch (thrown) {
    if (thrown instanceof Fault) return undefined;
    throw thrown;
  }
}
