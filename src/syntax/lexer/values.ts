/** Where a value starts: unquoted text, and the literals that are spelled like it. */
import type { Expression, Literal, Range } from "../ast.js";
import { parseNumber } from "../numbers.js";
import * as T from "../tokens.js";
import { warnIfAmbiguous, warnIfLossy } from "./ambiguities.js";
import { isHeredocAt, readLiteralBlock, refuseOtherHeredoc } from "./block-strings.js";
import {
  Char,
  characterSet,
  codeAt,
  dottedEnd,
  endOfMatch,
  isBlank,
  isClosingBracket,
  isCommentAt,
  isCurlyQuote,
  isDigit,
  isEllipsisAt,
  isIn,
  isLineEnd,
  isNameStartAt,
  isOpeningBracket,
  isSpaceAt,
  nameEnd,
  restIsEmpty,
  skipBlanks,
  skipSpace,
} from "./characters.js";
import { isDirectiveAt } from "./comments.js";
import { isEntryAt } from "./keys.js";
import { Expect } from "./modes.js";
import { isScalar, keyword } from "./scalars.js";
import type { Scanner } from "./scanner.js";

const NEVER_STARTS_TEXT = characterSet("@$!\"'`[{()]},;");
/** The characters at which unquoted text may end, or which start or end a pair of brackets in it. */
const MAY_END_TEXT = characterSet(" \t\f\r\n()[]{},;");
const STARTS_OPERATOR = characterSet("=!<>&|?-+*/%");
const SPACED_OPERATOR = /(?:[=!]==?|[<>]=?|&&|\|\||\?\??|=>|[-+*/%])(?=\s|$)/y;
const RANGE = /^(0|[1-9]\d{0,14})-(0|[1-9]\d{0,14})$/;
const RETURN = /return(?![\w-])/y;
const TRY_BLOCK = /try[ \t]*\{/y;

/** Reads a value that is not written as an expression. Returns undefined for one that is. */
export function readUnquoted(s: Scanner, start: number): number | undefined {
  const { text } = s;
  const first = codeAt(text, start);
  if (isIn(NEVER_STARTS_TEXT, first)) return undefined;
  if (s.lastType === T.Key || s.lastType === T.Dash) {
    if (first === Char.Bar && restIsEmpty(text, start + (text[start + 1] === "-" ? 2 : 1)))
      return readLiteralBlock(s, start);
    if (first === Char.Greater && foldsLines(s, start)) return refuseFolded(s, start);
  }
  const refused = first === Char.Less ? refuseOtherHeredoc(s, start) : undefined;
  if (refused !== undefined) return refused;
  if (!s.mode.isData || isCurlyQuote(first) || startsExpression(s, start)) return undefined;
  if (first === Char.LowerT && endOfMatch(TRY_BLOCK, text, start) >= 0) {
    const hint = "Write `@try(value, fallback)`. If it is text, put it in quotes.";
    return s.refuse("`try` with a block is not a value", { start, end: start + 3 }, hint);
  }
  const end = textEnd(s, start, true);
  return end < 0 ? undefined : s.emit(T.Value, start, end, Expect.Operator, unquotedNode(s, start, end));
}

function startsExpression(s: Scanner, start: number): boolean {
  const { text } = s;
  if (isNameStartAt(text, start)) {
    if (s.mode.variables.length > 0 && s.mode.variables.includes(text.slice(start, nameEnd(text, start)))) return true;
    const end = dottedEnd(text, start);
    const next = codeAt(text, end);
    if (next === Char.Equals) return codeAt(text, end + 1) === Char.Greater;
    return next === Char.ParenOpen || next === Char.BracketOpen;
  }
  if (codeAt(text, start) === Char.Minus) return "@$(".includes(text[start + 1] ?? " ");
  return (
    isHeredocAt(text, start) || (s.mode.kind === "list" && isEllipsisAt(text, start) && !isSpaceAt(text, start + 3))
  );
}

/** Where unquoted text ends. With `mayBeCode`, -1 if an operator or a reference shows that it is an expression. */
export function textEnd(s: Scanner, start: number, mayBeCode: boolean): number {
  const { text, mode } = s;
  let depth = 0;
  let isFirstWord = true;
  let at = start;
  for (; ; at++) {
    const code = codeAt(text, at);
    if (code === Char.End || isLineEnd(code)) break;
    if (code <= Char.LastAscii && !isIn(MAY_END_TEXT, code)) continue;
    if (isBlank(code)) {
      const next = skipBlanks(text, at);
      if (isSpaceAt(text, next) || isCommentAt(text, next) || (depth === 0 && endsText(s, next))) break;
      if (isFirstWord && mode.kind === "braces" && isScalar(text.slice(start, at)) && startsMember(s, next)) break;
      if (mayBeCode && isCodeAt(text, next)) return -1;
      isFirstWord = false;
      at = next - 1;
    } else if (isOpeningBracket(code)) depth++;
    else if (depth > 0) depth -= isClosingBracket(code) ? 1 : 0;
    else if (at > start && endsText(s, at)) break;
  }
  return at;
}

function endsText(s: Scanner, at: number): boolean {
  const code = codeAt(s.text, at);
  if (code !== Char.Comma && code !== Char.Semicolon)
    return s.mode.isBracketed && (code === Char.BracketClose || code === Char.BraceClose);
  return s.mode.isBracketed || restIsEmpty(s.text, at + 1) || isEntryAt(s, skipBlanks(s.text, at + 1), true);
}

function isCodeAt(text: string, at: number): boolean {
  const code = codeAt(text, at);
  return code === Char.At || code === Char.Dollar ? isNameStartAt(text, at + 1) : isSpacedOperatorAt(text, at);
}

/** True at an operator that white space follows. */
export function isSpacedOperatorAt(text: string, at: number): boolean {
  return isIn(STARTS_OPERATOR, codeAt(text, at)) && endOfMatch(SPACED_OPERATOR, text, at) >= 0;
}

/** True where a member may follow another on its line, inside braces. */
export function startsMember(s: Scanner, at: number): boolean {
  const { text } = s;
  const first = codeAt(text, at);
  if (first === Char.At || isEntryAt(s, at)) return true;
  return first === Char.LowerR ? endOfMatch(RETURN, text, at) >= 0 : isDirectiveAt(s, at);
}

export function unquotedNode(s: Scanner, start: number, end: number): Expression {
  const value = s.text.slice(start, end);
  const first = codeAt(value, 0);
  const numeric = isDigit(first) || first === Char.Minus ? numericNode(s, value, start, end) : undefined;
  if (numeric) return numeric;
  const word = keyword(value);
  if (word !== undefined) return { kind: "Literal", start, end, value: word };
  warnIfAmbiguous(s, value, start, end);
  return { kind: "Text", start, end, value };
}

/** The number or range that is written, if one is. */
export function numericNode(s: Scanner, written: string, start: number, end: number): Literal | Range | undefined {
  const value = parseNumber(written);
  if (value === undefined) return rangeNode(s, written, start, end);
  if (value === Infinity || value === -Infinity)
    s.report("This number is too large", { start, end }, "If it is text, put it in quotes.");
  warnIfLossy(s, value, start, end);
  return { kind: "Literal", start, end, value };
}

function rangeNode(s: Scanner, written: string, start: number, end: number): Range | undefined {
  const bounds = RANGE.exec(written);
  if (!bounds) return undefined;
  const [min, max] = [Number(bounds[1]), Number(bounds[2])];
  if (min > max) return undefined;
  if (!/range|port/i.test(s.key)) {
    const hint = `Write "${written}" for text, or {min: ${min}, max: ${max}} for the bounds.`;
    s.warn("ambiguous-word", `${written} is read as a range of numbers`, { start, end }, hint);
  }
  return { kind: "Range", start, end, min, max };
}

function foldsLines(s: Scanner, start: number): boolean {
  const { text } = s;
  const end = start + (text[start + 1] === "-" ? 2 : 1);
  const next = skipSpace(text, end);
  if (!isSpaceAt(text, skipBlanks(text, end)) || next >= text.length) return false;
  let lineStart = next;
  while (isBlank(text.charCodeAt(lineStart - 1))) lineStart--;
  return next - lineStart > s.column;
}

function refuseFolded(s: Scanner, start: number): number {
  const hint = "Write `key: |` for a block of text, or `key >` … `<` for a block of entries.";
  s.report("`>` after a colon does not open a block", { start, end: start + 1 }, hint);
  return readLiteralBlock(s, start);
}
