/** The operators that take both of their operands. Integers stay exact at any size. */
import { MOST_DIGITS } from "../../resolve/data/data.js";
import type { Span } from "../../source/source.js";
import type { BinaryOperator } from "../../syntax/ast.js";
import { exactInteger } from "../../syntax/numbers.js";
import type { Scope } from "../scope/scope.js";
import { derivedFromSecret } from "../values/secrets.js";
import {
  describeType,
  equals,
  isDict,
  isInteger,
  isList,
  isNumeric,
  type Numeric,
  Secret,
  textOf,
  unwrap,
  type Value,
} from "../values/value.js";
import { chargeCopy } from "./appends.js";

type Arithmetic = "+" | "-" | "*" | "/" | "%";
export type StrictOperator = Exclude<BinaryOperator, "&&" | "||" | "??">;

const STEPS_FOR_BIG_INTEGERS = 50;
let largest: bigint | undefined;

export function applyOperator(operator: StrictOperator, left: Value, right: Value, scope: Scope, span: Span): Value {
  if (left instanceof Secret || right instanceof Secret)
    return derivedFromSecret(applyOperator(operator, unwrap(left), unwrap(right), scope, span));
  const result = apply(operator, left, right, scope, span);
  if (result !== undefined) return result;
  throw scope.fail(
    "type",
    `\`${operator}\` cannot be used with ${describeType(left)} and ${describeType(right)}`,
    span,
    {
      hint: hintFor(operator, left, right),
    },
  );
}

function hintFor(operator: StrictOperator, left: Value, right: Value): string | undefined {
  if (left === null || right === null) return "Give the null side a default with `??`.";
  if (operator === "+" && isDict(left) && isDict(right))
    return "To join objects, write `@merge(a, b)` or `{ ...a, ...b }`.";
  if (operator === "+" && (isList(left) || isList(right))) return "A list joins only with a list: `list + [item]`.";
  const isText = typeof left === "string" || typeof right === "string";
  return isText
    ? "Convert text with `@int(…)` or `@float(…)`. If the whole value is text, put it in quotes."
    : undefined;
}

function apply(operator: StrictOperator, left: Value, right: Value, scope: Scope, span: Span): Value | undefined {
  switch (operator) {
    case "==":
    case "!=":
      return isEqual(left, right, scope, span) === (operator === "==");
    case "in":
      return contains(right, left, scope, span);
    case "<":
    case "<=":
    case ">":
    case ">=":
      return order(operator, left, right, scope, span);
    default:
      if (isNumeric(left) && isNumeric(right)) return calculate(operator, left, right, scope, span);
      return operator === "+" ? join(left, right, scope, span) : undefined;
  }
}

function isEqual(left: Value, right: Value, scope: Scope, span: Span): boolean {
  if (typeof left === "string" && typeof right === "string" && left.length === right.length)
    scope.chargeBulk(left.length, span);
  return equals(left, right, typeof left === "object" ? chargeTo(scope, span) : undefined);
}

function chargeTo(scope: Scope, span: Span): (steps: number) => void {
  return (steps) => scope.charge(steps, span);
}

function contains(within: Value, wanted: Value, scope: Scope, span: Span): boolean | undefined {
  if (isList(within)) {
    scope.chargeBulk(within.length, span);
    return within.some((item) => isEqual(item, wanted, scope, span));
  }
  const text = textOf(wanted);
  if (isDict(within)) return text !== undefined && within.has(text);
  if (typeof within !== "string" || typeof wanted !== "string") return undefined;
  scope.chargeBulk(within.length, span);
  return within.includes(wanted);
}

function order(operator: string, left: Value, right: Value, scope: Scope, span: Span): boolean | undefined {
  if (typeof left === "string" && typeof right === "string")
    scope.chargeBulk(Math.min(left.length, right.length), span);
  else if (!isNumeric(left) || !isNumeric(right)) return undefined;
  return operator === "<"
    ? left < right
    : operator === "<="
      ? left <= right
      : operator === ">"
        ? left > right
        : left >= right;
}

function join(left: Value, right: Value, scope: Scope, span: Span): Value | undefined {
  if (isList(left) && isList(right)) {
    const length = left.length + right.length;
    chargeCopy(length, length, scope, span);
    return left.concat(right);
  }
  const before = textOf(left);
  const after = textOf(right);
  if (before === undefined || after === undefined || (left !== before && right !== after)) return undefined;
  scope.reserve("stringSize", before.length + after.length, span);
  return before + after;
}

function calculate(operator: Arithmetic, left: Numeric, right: Numeric, scope: Scope, span: Span): Numeric {
  if (right === 0 && (operator === "/" || operator === "%")) throw scope.fail("type", "Division by zero", span);
  const result = compute(operator, Number(left), Number(right));
  const isRounded = typeof left === "bigint" || typeof right === "bigint" || Math.abs(result) > Number.MAX_SAFE_INTEGER;
  if (isRounded && isExact(left) && isExact(right) && (operator !== "/" || BigInt(left) % BigInt(right) === 0n)) {
    scope.charge(STEPS_FOR_BIG_INTEGERS, span);
    const exact = compute(operator, BigInt(left), BigInt(right));
    if ((exact < 0n ? -exact : exact) < (largest ??= 10n ** BigInt(MOST_DIGITS))) return exactInteger(exact);
    throw scope.fail("limit", `The integer would have more than ${MOST_DIGITS} digits`, span);
  }
  if (Number.isFinite(result)) return result + 0;
  throw scope.fail("type", "The result is too large for a number", span);
}

/** `1e30` is a float that happens to be whole. */
function isExact(value: Numeric): boolean {
  return typeof value === "bigint" || (isInteger(value) && Number.isSafeInteger(value));
}

function compute<T extends Numeric>(operator: Arithmetic, left: T, right: T): T {
  const a = left as number;
  const b = right as number;
  return (
    operator === "+" ? a + b : operator === "-" ? a - b : operator === "*" ? a * b : operator === "/" ? a / b : a % b
  ) as T;
}

export function negate(value: Value, scope: Scope, span: Span): Value {
  if (value instanceof Secret) return derivedFromSecret(negate(value.value, scope, span));
  if (isNumeric(value)) return typeof value === "bigint" ? -value : 0 - value;
  throw scope.fail("type", `\`-\` needs a number, not ${describeType(value)}`, span);
}
