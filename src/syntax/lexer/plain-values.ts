/** The values of plain lines: each pattern, and a reader for text that has matched it. */
import type { Binary, BinaryOperator, Expression } from "../ast.js";
import { binary } from "../precedence.js";
import { endOfMatch, skipBlanks } from "./characters.js";
import { REFERENCE, referenceAt, SIMPLE_HOLE } from "./references.js";
import type { Scanner } from "./scanner.js";
import { stringNode } from "./strings.js";
import { unquotedNode } from "./values.js";

const TEXT = String.raw`[^"\\$#\r\n]*`;
export const QUOTED = `"(?!@)${TEXT}"`;
const TEMPLATE = `"(?!@)${TEXT}(?:${SIMPLE_HOLE}${TEXT}){0,100}"`;
const WORD = String.raw`-?\w[\w./:-]*`;
const SCALAR = `(?:${QUOTED}|${WORD})`;
const LIST = String.raw`\[(?:${SCALAR}(?:, ?${SCALAR}){0,1000})?\]`;
const OPERAND = String.raw`(?:${TEMPLATE}|${REFERENCE}|(?:0|[1-9]\d{0,14})(?:\.\d{1,15})?|true|false|null)`;
const OPERATOR = String.raw`(?:[-+*/%<>]|[=!<>]=|&&|\|\||\?\?)`;
/** Operands with an operator between spaces, and perhaps a choice between two more. */
const FORMULA = String.raw`(?=[@$"])${OPERAND}(?: ${OPERATOR} ${OPERAND}){0,32}(?: \? ${OPERAND} : ${OPERAND})?`;
export const VALUE = `(?:${FORMULA}|${WORD}|${LIST})`;
const STARTS_REFERENCE = new RegExp(REFERENCE, "y");

const [SPACE, QUOTE, DOLLAR, COMMA, AT, OPEN, CLOSE] = [0x20, 0x22, 0x24, 0x2c, 0x40, 0x5b, 0x5d];

export function plainValue(s: Scanner, start: number): Expression {
  const first = s.text.charCodeAt(start);
  if (first === OPEN) return list(s, start);
  if (first !== QUOTE && first !== AT && first !== DOLLAR) return scalar(s, start);
  const test = operation(s, start);
  if (operatorAfter(s, test) === undefined) return test;
  const value = operand(s, test.end + 3);
  const otherwise = operand(s, value.end + 3);
  return { kind: "Conditional", start, end: otherwise.end, arms: [{ test, value }], otherwise };
}

function operation(s: Scanner, start: number): Expression {
  const first = operand(s, start);
  let rest: Binary["rest"] | undefined;
  for (let last = first, operator; (operator = operatorAfter(s, last)) && operator !== "?";) {
    last = operand(s, last.end + operator.length + 2);
    const link = { operator: operator as BinaryOperator, operand: last };
    rest = rest ? [...rest, link] : [link];
  }
  return rest ? binary(first, rest) : first;
}

function operatorAfter({ text }: Scanner, { end }: Expression): string | undefined {
  if (text.charCodeAt(end) !== SPACE || text.charCodeAt(end + 1) <= SPACE) return undefined;
  return text.slice(end + 1, end + (text.charCodeAt(end + 2) === SPACE ? 2 : 3));
}

function operand(s: Scanner, start: number): Expression {
  const { text } = s;
  const first = text.charCodeAt(start);
  const isReference = first === AT || (first !== QUOTE && endOfMatch(STARTS_REFERENCE, text, start) > 0);
  return isReference ? referenceAt(s, start) : scalar(s, start);
}

function list(s: Scanner, start: number): Expression {
  const { text } = s;
  const items: Expression[] = [];
  let at = start + 1;
  while (text.charCodeAt(at) !== CLOSE) {
    const item = scalar(s, at);
    items.push(item);
    at = text.charCodeAt(item.end) === COMMA ? skipBlanks(text, item.end + 1) : item.end;
  }
  return { kind: "List", start, end: at + 1, items: items.slice() };
}

function scalar(s: Scanner, start: number): Expression {
  const { text } = s;
  if (text.charCodeAt(start) !== QUOTE) return unquotedNode(s, { start, end: endBefore(text, start, CLOSE) });
  const end = text.indexOf('"', start + 1) + 1;
  const value = text.slice(start + 1, end - 1);
  return value.includes("$") ? stringNode(s, { start, end }, true) : { kind: "Literal", start, end, value };
}

/** The offset of the next white space, comma or `stop`. */
export function endBefore(text: string, start: number, stop: number): number {
  for (let at = start; ; at++) {
    const code = text.charCodeAt(at);
    if (code <= SPACE || code === COMMA || code === stop) return at;
  }
}
