/** Names, numbers, operators and brackets. */
import type { BinaryOperator, Literal, Name, Range } from "../ast.js";
import { UNSIGNED_NUMBER } from "../numbers.js";
import * as T from "../tokens.js";
import { isHeredocAt, isTripleQuoteAt, readHeredoc, readTripleQuoted, refuseOtherHeredoc } from "./block-strings.js";
import {
  Char,
  codeAt,
  dottedEnd,
  endOfMatch,
  isCurlyQuote,
  isDigit,
  isEllipsisAt,
  isLetterAt,
  isSpaceAt,
  lettersEnd,
  lineEnd,
  matchAt,
  nameEnd,
  skipBlanks,
  skipDigits,
} from "./characters.js";
import { Expect, isBody } from "./modes.js";
import { keyword } from "./scalars.js";
import type { Scanner } from "./scanner.js";
import { readEscapedString, readString } from "./strings.js";
import { numericNode } from "./values.js";

const NUMBER = new RegExp(`-?${UNSIGNED_NUMBER}`, "y");
const RANGE = /\d+-\d+(?![\w.])/y;
const UNQUOTED_FORMAT = /[A-Za-z%][^"'`()@$\r\n]*(?=\))/y;
const QUOTE_IT = "If it is text, put it in quotes.";

export function readQuoted(s: Scanner, start: number): number {
  return isTripleQuoteAt(s.text, start) ? readTripleQuoted(s, start) : readString(s, start);
}

export function readWord(s: Scanner, start: number): number {
  const { text } = s;
  const first = codeAt(text, start);
  if (isDigit(first)) return readNumber(s, start);
  const sigil = first === Char.At ? "@" : first === Char.Dollar ? "$" : "";
  const from = start + sigil.length;
  const end = sigil === "$" ? lettersEnd(text, from) : nameEnd(text, from);
  if (end === from) return refuseCharacter(s, start);

  const name = s.name(from, end);
  if (s.lastType === T.Else && name === "if") return s.emit(T.If, start, end, Expect.Operator);
  if (s.lastType === T.Ellipsis && !sigil && (name === "for" || name === "if") && text[skipBlanks(text, end)] === "(")
    return s.emit(name === "for" ? T.For : T.If, start, end, Expect.Operator);
  if (!sigil) {
    const value = keyword(name);
    if (value !== undefined) return s.value({ kind: "Literal", start, end, value });
    if (s.expect === Expect.Operator && readInfixWord(s, name, start)) return end;
  }
  return s.emit(T.Name, start, end, Expect.Operator, { kind: "Name", start, end, sigil, name } satisfies Name);
}

function readInfixWord(s: Scanner, word: string, start: number): boolean {
  const { mode } = s;
  const end = start + word.length;
  if (word === "in" && mode.owner === "for") {
    mode.owner = "for-in";
    if (mode.isGenerator) mode.variables = [...mode.variables, ...namesSince(s, mode.start)];
    s.emit(T.In, start, end, Expect.Operand);
  } else if (word === "in") s.emit(T.Operator, start, end, Expect.Operand, word);
  else if (word === "as" && mode.owner === "@foreach") s.emit(T.As, start, end, Expect.Operand);
  else if (
    word === "else" &&
    (s.lastType === T.BraceClose || (s.lastType === T.BracketClose && s.lastClosed?.isGenerator))
  )
    s.emit(T.Else, start, end, Expect.Operator);
  else if (word === "catch" && s.lastType === T.BraceClose) s.emit(T.Catch, start, end, Expect.Operator);
  else return false;
  return true;
}

function namesSince({ tokens }: Scanner, offset: number): string[] {
  const inside = tokens.slice(tokens.findLastIndex(({ startOffset }) => startOffset <= offset));
  return inside.flatMap(({ tokenType, payload }) => (tokenType === T.Name ? (payload as Name).name : []));
}

/** Opens the body of `...for (…)`, of `...if (…)` or of its `else`. Returns undefined anywhere else. */
function openGenerated(s: Scanner, start: number): number | undefined {
  const { lastType, lastClosed, mode } = s;
  if (!lastClosed?.isGenerator || (lastType !== T.ParenClose && lastType !== T.Else)) return undefined;
  const isList = s.text[start] === "[";
  const body = s.open(isList ? T.ListOpen : T.BraceOpen, isList ? "list" : "braces", start, start + 1, mode.isData);
  body.isGenerator = true;
  body.variables = lastClosed.variables;
  return start + 1;
}

/** The number or range that a pattern matches, unless a letter or more digits stand directly after it. */
function numericMatch(s: Scanner, pattern: RegExp, start: number): Literal | Range | undefined {
  const { text } = s;
  const end = endOfMatch(pattern, text, start);
  if (end < 0 || isLetterAt(text, end) || (codeAt(text, end) === Char.Dot && isDigit(codeAt(text, end + 1))))
    return undefined;
  return numericNode(s, text.slice(start, end), start, end);
}

function readNumber(s: Scanner, start: number): number {
  const { text } = s;
  const mayBeRange = codeAt(text, skipDigits(text, start)) === Char.Minus;
  const node = (mayBeRange ? numericMatch(s, RANGE, start) : undefined) ?? numericMatch(s, NUMBER, start);
  if (node) return s.value(node);
  const span = { start, end: dottedEnd(text, start + (text[start] === "-" ? 1 : 0)) };
  const written = text.slice(start, Math.min(span.end, start + 80));
  return s.refuse(`\`${written}\` is not a number`, span, `In an expression, text needs quotes: "${written}".`);
}

/** Reads the format in `@date(Y-m-d H:i:s)`. It leaves a single word, since that may be a name. */
export function readUnquotedFormat(s: Scanner, start: number): number | undefined {
  if (s.mode.owner !== "date" || s.lastType !== T.CallOpen) return undefined;
  const value = matchAt(UNQUOTED_FORMAT, s.text, start)?.[0].trimEnd();
  if (!value || dottedEnd(s.text, start) === start + value.length || /^\w{3,}/.test(value)) return undefined;
  return s.value({ kind: "Literal", start, end: start + value.length, value });
}

export function readSymbol(s: Scanner, start: number): number {
  const { text } = s;
  const afterOperand = s.expect === Expect.Operator;
  const end = start + 1;
  switch (codeAt(text, start)) {
    case Char.BraceOpen:
      return openGenerated(s, start) ?? openBraces(s, start);
    case Char.BracketOpen:
      if (openGenerated(s, start)) return end;
      if (afterOperand && !isSpaceAt(text, start - 1)) s.open(T.IndexOpen, "index", start, end, false);
      else s.open(T.ListOpen, "list", start, end, s.mode.isData && s.expect === Expect.Value);
      return end;
    case Char.ParenOpen:
      return openParens(s, start);
    case Char.BraceClose:
    case Char.BracketClose:
    case Char.ParenClose:
      return s.closeBracket(start);
    case Char.Comma:
      return s.separate(T.Comma, start, end);
    case Char.Semicolon:
      return s.separate(T.Semicolon, start, end);
    case Char.Colon:
      return s.emit(T.Colon, start, end, Expect.Operand);
    case Char.Dot:
      if (!isLetterAt(text, end) && isEllipsisAt(text, start))
        return s.emit(T.Ellipsis, start, start + 3, Expect.Operand);
      return afterOperand ? readProperty(s, start, end) : refuseCharacter(s, start);
    case Char.Backslash:
      return text[end] === '"' && s.depth > 0 ? readEscapedString(s, start) : refuseCharacter(s, start);
    default:
      return afterOperand ? readOperator(s, start) : readPrefix(s, start);
  }
}

function openBraces(s: Scanner, start: number): number {
  const { mode, expect } = s;
  const end = start + 1;
  if (s.lastType === T.BraceClose && s.lastClosed?.owner === "directive")
    s.open(T.BlockOpen, "braces", start, end, false);
  else if (mode.owner === "branches") s.open(T.BraceOpen, "braces", start, end, expect === Expect.Argument);
  else s.open(T.BraceOpen, "braces", start, end, mode.isData && expect !== Expect.Operand);
  return end;
}

function openParens(s: Scanner, start: number): number {
  const end = start + 1;
  const isCall = s.expect === Expect.Operator;
  const owner = isCall ? ownerOfCall(s) : undefined;
  const before = s.lastType === T.For || s.lastType === T.If ? s.typeBeforeLast : undefined;
  const isGenerator = before === T.Ellipsis || (before === T.Else && s.lastClosed?.isGenerator === true);
  const mode = s.open(isCall ? T.CallOpen : T.GroupOpen, "parens", start, end, false);
  mode.owner = owner;
  mode.isGenerator = isGenerator;
  return end;
}

/**
 * The `owner` of a call's parentheses. It is `branches` for an `@if` or a `@switch` whose arguments are blocks of
 * data.
 */
function ownerOfCall(s: Scanner): string | undefined {
  const { lastType, mode } = s;
  if (lastType === T.If) return mode.isData ? "branches" : "if";
  if (lastType === T.For) return "for";
  if (lastType === T.Foreach) return "@foreach";
  if (lastType === T.Catch) return "catch";
  if (lastType !== T.Name) return undefined;
  const name = (s.last?.payload as Name | undefined)?.name;
  if (name === "date") return name;
  if (name !== "switch") return undefined;
  const before = s.typeBeforeLast;
  const isMember =
    !before || before === T.LineEnd || before === T.Comma || before === T.Semicolon || T.OPENERS.has(before);
  return isMember && mode.isData && isBody(mode) ? "branches" : undefined;
}

function readProperty(s: Scanner, start: number, keyStart: number): number {
  const end = nameEnd(s.text, keyStart);
  if (end > keyStart) return s.emit(T.Property, start, end, Expect.Operator, s.name(keyStart, end));
  return s.refuse("Expected a key after the dot", { start, end: keyStart }, 'Write `.key`, or `["any key"]`.');
}

function readOperator(s: Scanner, start: number): number {
  const { text } = s;
  const first = codeAt(text, start);
  const second = codeAt(text, start + 1);
  if (first === Char.Equals && second === Char.Greater) return s.emit(T.Arrow, start, start + 2, Expect.Operand);
  if (first === Char.Question && second === Char.Dot) {
    if (codeAt(text, start + 2) !== Char.BracketOpen) return readProperty(s, start, start + 2);
    s.open(T.IndexOpen, "index", start, start + 3, false);
    return start + 3;
  }
  const operator = binaryOperator(first, second);
  if (operator) {
    // `===` and `!==` are other spellings of `==` and `!=`.
    const isLong = (operator === "==" || operator === "!=") && codeAt(text, start + 2) === Char.Equals;
    return s.emit(T.Operator, start, start + (isLong ? 3 : operator.length), Expect.Operand, operator);
  }
  if (first === Char.Question) return s.emit(T.Question, start, start + 1, Expect.Operand);
  return isFallbackAt(s, start) ? s.emit(T.Fallback, start, start + 1, Expect.Operand) : refuseCharacter(s, start);
}

/** The longest operator that starts with these characters. */
function binaryOperator(first: Char, second: Char): BinaryOperator | undefined {
  switch (first) {
    case Char.Plus:
      return "+";
    case Char.Minus:
      return "-";
    case Char.Star:
      return "*";
    case Char.Slash:
      return "/";
    case Char.Percent:
      return "%";
    case Char.Less:
      return second === Char.Equals ? "<=" : "<";
    case Char.Greater:
      return second === Char.Equals ? ">=" : ">";
    case Char.Equals:
      return second === Char.Equals ? "==" : undefined;
    case Char.Bang:
      return second === Char.Equals ? "!=" : undefined;
    case Char.Ampersand:
      return second === first ? "&&" : undefined;
    case Char.Bar:
      return second === first ? "||" : undefined;
    case Char.Question:
      return second === first ? "??" : undefined;
    default:
      return undefined;
  }
}

/**
 * True at the `|` of `@path|default`. With spaces, or after a bare word, it may be meant as a pipe, so it is refused.
 */
function isFallbackAt({ text, last }: Scanner, start: number): boolean {
  if (text[start] !== "|" || last?.end !== start || isSpaceAt(text, start + 1) || text[start + 1] === ">") return false;
  const type = last.tokenType;
  if (type === T.Name) return (last.payload as Name).sigil !== "";
  return type === T.Property || type === T.ParenClose || type === T.BracketClose;
}

function readPrefix(s: Scanner, start: number): number {
  const { text } = s;
  const first = text.charAt(start);
  if (first === "-" && isDigit(text.charCodeAt(start + 1))) return readNumber(s, start);
  if (first === "-" || first === "!") return s.emit(T.Prefix, start, start + 1, Expect.Operand, first);
  if (isHeredocAt(text, start)) return readHeredoc(s, start);
  return refuseOtherHeredoc(s, start) ?? refuseCharacter(s, start);
}

function refuseCharacter(s: Scanner, start: number): number {
  const { text } = s;
  const character = String.fromCodePoint(text.codePointAt(start) ?? 0);
  const span = { start, end: start + character.length };
  if (isCurlyQuote(codeAt(text, start))) {
    const resume = s.mode.isBracketed ? span.end : lineEnd(text, start);
    return s.refuse("Curly quotes do not make a string", span, 'Use straight quotes: "…".', resume);
  }
  const visible = /[\p{C}\p{Z}]/u.test(character)
    ? `the invisible character U+${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}`
    : `\`${character}\``;
  return s.refuse(`Did not expect ${visible} here`, span, hintFor(s, character, start));
}

function hintFor(s: Scanner, character: string, start: number): string {
  if (character === "|") return "For a default, write `value || default`.";
  if (character === "&") return "For “and”, write `&&`.";
  if (character === "=") return "To compare, write `==`. Only a plain name can be assigned to.";
  if (character === "#") return "A comment starts after white space.";
  if (character === "/") return 'Text and regular expressions need quotes here: `@regex.match(text, "…")`.';
  if (character === "$" && s.text[start + 1] === "{") return 'Interpolation works inside double quotes: "${name}".';
  return character === "@" || character === "$" ? `A name must follow it. ${QUOTE_IT}` : QUOTE_IT;
}
