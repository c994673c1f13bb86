import type { Binary, BinaryOperator, Expression } from "./ast.js";

// prettier-ignore
const PRECEDENCE: Readonly<Record<BinaryOperator, number>> = {
  "??": 0, "||": 1, "&&": 2, "==": 3, "!=": 3, "<": 4, "<=": 4, ">": 4, ">=": 4, in: 4, "+": 5, "-": 5, "*": 6, "/": 6, "%": 6,
};

/** Splits at the loosest operator, and then each part in the same way. */
export function binary(first: Expression, rest: Binary["rest"]): Expression {
  const [only] = rest;
  if (!only) return first;
  if (rest.length === 1) return { kind: "Binary", start: first.start, end: only.operand.end, first, rest: [only] };
  const loosest = rest.reduce((least, { operator }) => Math.min(least, PRECEDENCE[operator]), Infinity);
  const head: Binary["rest"] = [];
  const parts: { operator: BinaryOperator; operand: Expression; tighter: Binary["rest"] }[] = [];
  for (const link of rest) {
    if (PRECEDENCE[link.operator] === loosest) parts.push({ ...link, tighter: [] });
    else (parts.at(-1)?.tighter ?? head).push(link);
  }
  return {
    kind: "Binary",
    start: first.start,
    end: rest.at(-1)?.operand.end ?? first.end,
    first: binary(first, head),
    rest: parts.map(({ operator, operand, tighter }) => ({ operator, operand: binary(operand, tighter) })),
  };
}
