import type { Binary, BinaryOperator, Expression } from "../ast.js";

type Operations = Binary["rest"];

/** From the loosest to the tightest. */
const LEVELS: readonly (readonly BinaryOperator[])[] = [
  ["??"],
  ["||"],
  ["&&"],
  ["==", "!="],
  ["<", "<=", ">", ">=", "in"],
  ["+", "-"],
  ["*", "/", "%"],
];
const PRECEDENCE = new Map(LEVELS.flatMap((operators, level) => operators.map((operator) => [operator, level])));

/** Groups a flat run of operators and operands by precedence. */
export function binary(first: Expression, rest: Operations): Expression {
  if (rest.length !== 1) return group(first, rest, 0, rest.length);
  return { kind: "Binary", start: first.start, end: (rest[0] as Operations[number]).operand.end, first, rest };
}

/** Splits `rest[from]` to `rest[to - 1]` at the loosest operator, and then each part in the same way. */
function group(first: Expression, rest: Operations, from: number, to: number): Expression {
  if (from === to) return first;
  let loosest = LEVELS.length;
  for (let at = from; at < to; at++) loosest = Math.min(loosest, levelAt(rest, at));
  let at = nextAtLevel(rest, from, to, loosest);
  const head = group(first, rest, from, at);
  const parts: Operations = [];
  while (at < to) {
    const { operator, operand } = rest[at] as Operations[number];
    const next = nextAtLevel(rest, at + 1, to, loosest);
    parts.push({ operator, operand: group(operand, rest, at + 1, next) });
    at = next;
  }
  const { end } = (rest[to - 1] as Operations[number]).operand;
  return { kind: "Binary", start: first.start, end, first: head, rest: parts.slice() };
}

function levelAt(rest: Operations, index: number): number {
  return PRECEDENCE.get((rest[index] as Operations[number]).operator) ?? 0;
}

function nextAtLevel(rest: Operations, from: number, to: number, level: number): number {
  let at = from;
  while (at < to && levelAt(rest, at) !== level) at++;
  return at;
}
