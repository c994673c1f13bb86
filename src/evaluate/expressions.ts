/** The evaluator's entry point: the value of one expression. */
import { namesSecret } from "../source/secret-names.js";
import type { Binary, Conditional, Expression, Unary } from "../syntax/ast.js";
import { calleeOf } from "../syntax/calls.js";
import { applyOperator, negate, type StrictOperator } from "./arithmetic.js";
import { NO_STEPS, valueAtHand } from "./at-hand.js";
import { conversionFor, convertLike, variableBehind } from "./environment.js";
import { evaluateList, evaluateObject, generate } from "./collections.js";
import { Closure } from "./functions.js";
import { extend, takeOverridden } from "./lists.js";
import { isGuarding } from "./handlers.js";
import { literalValue } from "./literal.js";
import { callAtHand } from "./heads.js";
import { evaluateName, evaluatePath, evaluateText } from "./paths.js";
import type { Guard, Scope } from "./scope.js";
import { amendList } from "./selections.js";
import { done, type Step } from "./task.js";
import { interpolate } from "./templates.js";
import { isList, isTruthy, unwrap, type Value } from "./value.js";

export function evaluate(node: Expression, scope: Scope, guard?: Guard): Step<Value> {
  scope.charge(1, node);
  switch (node.kind) {
    case "Literal":
    case "Range":
      return done(literalValue(node) ?? null);
    case "Text":
      return evaluateText(node, scope);
    case "Template":
      return interpolate(node, scope);
    case "List":
      return evaluateList(node, scope);
    case "Object":
      return evaluateObject(node, scope);
    case "Name": {
      const value = valueAtHand(node, NO_STEPS, scope);
      return value === undefined ? evaluateName(node, scope, guard) : done(value);
    }
    case "Path": {
      const value = node.head.kind === "Name" ? valueAtHand(node.head, node.steps, scope) : undefined;
      return value === undefined ? (callAtHand(node, scope) ?? evaluatePath(node, scope, guard)) : done(value);
    }
    case "Unary":
      return unary(node, scope);
    case "Binary":
      return binary(node, scope, guard);
    case "Conditional":
      return conditional(node, scope, guard);
    case "Function":
      return done(new Closure(node, scope));
    case "Generator":
      return generate(node, scope);
    case "Selection":
      return amendList(scope);
    case "Type":
      throw scope.fail("type", "A type is not a value", node, {
        hint: "Use it in `key: Type = value` or `@extend(Type)`.",
      });
    case "Invalid":
      throw scope.fail("syntax", "This could not be read", node);
  }
}

function* unary(node: Unary, scope: Scope): Step<Value> {
  const value = yield* scope.evaluate(node.operand);
  return node.operator === "!" ? !isTruthy(value) : negate(value, scope, node);
}

function* conditional({ arms, otherwise }: Conditional, scope: Scope, guard: Guard | undefined): Step<Value> {
  for (const { test, value } of arms)
    if (isTruthy(yield* scope.evaluate(test))) return yield* scope.evaluate(value, guard);
  return yield* scope.evaluate(otherwise, guard);
}

function binary(node: Binary, scope: Scope, guard: Guard | undefined): Step<Value> {
  const operator = node.rest[0]?.operator;
  if (operator === "||" || operator === "??") return firstPresent(node, operator, scope, guard);
  return operator === "&&" ? allTrue(node, scope, guard) : strict(node, scope);
}

function* allTrue({ first, rest }: Binary, scope: Scope, guard: Guard | undefined): Step<Value> {
  let value = yield* scope.evaluate(first, guard);
  for (const { operand } of rest) {
    if (!isTruthy(value)) break;
    value = yield* scope.evaluate(operand, guard);
  }
  return value;
}

/** Before a literal, a variable of the environment takes that literal's type, and wins even if it is then false. */
function* firstPresent(
  { first, rest }: Binary,
  operator: "||" | "??",
  scope: Scope,
  guard: Guard | undefined,
): Step<Value> {
  const last = rest.at(-1)?.operand ?? first;
  let operand = first;
  for (const next of rest) {
    const value = yield* scope.evaluate(operand, "fallback");
    if (operator === "||" ? isTruthy(value) : value !== null) {
      return typeof unwrap(value) === "string" ? yield* typedLike(last, value, operand, scope) : value;
    }
    operand = next.operand;
  }
  return yield* scope.evaluate(last, guard);
}

function* typedLike(fallback: Expression, text: Value, operand: Expression, scope: Scope): Step<Value> {
  const literal =
    literalValue(fallback.kind === "Unary" && fallback.operator === "-" ? fallback.operand : fallback) ??
    (fallback.kind === "List" ? [] : fallback.kind === "Object" ? new Map() : null);
  const hasOwnDefault = (calleeOf(operand)?.args.length ?? 0) > 1;
  const variable = !conversionFor(literal) || hasOwnDefault ? undefined : yield* variableBehind(operand, scope);
  if (variable === undefined) return text;
  const refuse = (problem: string): Error =>
    scope.fail("env", `The environment variable ${variable} ${problem}`, operand);
  return convertLike(text, literal, refuse, namesSecret(variable) || namesSecret(scope.path));
}

function* strict(node: Binary, scope: Scope): Step<Value> {
  const { first, rest } = node;
  const compares = rest[0]?.operator === "==" || rest[0]?.operator === "!=";
  const guardBeside = (other: Expression | undefined): Guard | undefined =>
    compares && other?.kind === "Literal" && other.value === null ? "comparison" : undefined;
  let value = yield* scope.evaluate(first, guardBeside(rest[0]?.operand));
  /** A list that an earlier `+` of this chain has built, so that nothing else has seen it. */
  let own: Value[] | undefined;
  for (const { operator, operand } of rest) {
    const right = operand.kind === "Literal" ? operand.value : yield* scope.evaluate(operand, guardBeside(first));
    if (
      compares &&
      value === null &&
      right === null &&
      !guardBeside(first) &&
      !guardBeside(operand) &&
      isGuarding(scope.activation.ambient)
    ) {
      throw scope.fail("type", "Both sides are null, which a check must not take for a match", node, {
        hint: "Make sure that one side is set, or compare with `null` first.",
      });
    }
    if (isList(right)) {
      const list = takeOverridden(value, node, scope);
      if (list) return extend(list, right, scope, node);
    }
    const span = { start: first.start, end: operand.end };
    if (own && operator === "+" && isList(right)) extend(own, right, scope, span);
    else value = applyOperator(operator as StrictOperator, value, right, scope, span);
    own = isList(value) ? (value as Value[]) : undefined;
  }
  return value;
}
