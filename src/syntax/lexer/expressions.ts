/** Names, numbers, operators and brackets. */
import type { Name } from "../ast.js";
import { UNSIGNED_NUMBER } from "../numbers.js";
import * as T from "../tokens.js";
import { isHeredocAt, isTripleQuoteAt, readHeredoc, readTripleQuoted, refuseOtherHeredoc } from "./block-strings.js";
import {
  dottedEnd,
  isDigit,
  isLetterAt,
  isSpaceAt,
  lettersEnd,
  lineEnd,
  matchAt,
  nameEnd,
  skipBlanks,
} from "./characters.js";
import { Expect, isBody, type Scanner } from "./scanner.js";
import { readEscapedString, readString } from "./strings.js";
import { keyword, numericNode } from "./values.js";

const NUMBER = new RegExp(`-?${UNSIGNED_NUMBER}`, "y");
const RANGE = /\d+-\d+(?![\w.])/y;
const OPERATOR = /[=!]==?|[<>]=?|&&|\|\||\?\?|[-+*/%]/y;
const UNQUOTED_FORMAT = /[A-Za-z%][^"'`()@$\r\n]*(?=\))/y;
const QUOTE_IT = "If it is text, put it in quotes.";

export function readQuoted(s: Scanner, start: number): number {
  return isTripleQuoteAt(s.text, start) ? readTripleQuoted(s, start) : readString(s, start);
}

export function readWord(s: Scanner, start: number): number {
  const { text } = s;
  const first = text.charAt(start);
  const sigil = first === "@" || first === "$" ? first : "";
  const from = start + sigil.length;
  if (!sigil && isDigit(text.charCodeAt(start))) return readNumber(s, start);
  const end = sigil === "$" ? lettersEnd(text, from) : nameEnd(text, from);
  if (end === from) return refuseCharacter(s, start);

  const name = text.slice(from, end);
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
  const { frame } = s;
  const end = start + word.length;
  if (word === "in" && frame.owner === "for") {
    frame.owner = "for-in";
    if (frame.generates) frame.variables = [...frame.variables, ...namesSince(s, frame.start)];
    s.emit(T.In, start, end, Expect.Operand);
  } else if (word === "in") s.emit(T.Operator, start, end, Expect.Operand, word);
  else if (word === "as" && frame.owner === "@foreach") s.emit(T.As, start, end, Expect.Operand);
  else if (
    word === "else" &&
    (s.lastType === T.BraceClose || (s.lastType === T.BracketClose && s.lastClosed?.generates))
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
  const { lastType, lastClosed, frame } = s;
  if (!lastClosed?.generates || (lastType !== T.ParenClose && lastType !== T.Else)) return undefined;
  const isList = s.text[start] === "[";
  const body = s.open(
    isList ? T.ListOpen : T.BraceOpen,
    isList ? "list" : "braces",
    { start, end: start + 1 },
    frame.data,
  );
  Object.assign(body, { generates: true, variables: lastClosed.variables });
  return start + 1;
}

function readNumber(s: Scanner, start: number): number {
  const { text } = s;
  for (const pattern of [RANGE, NUMBER]) {
    const written = matchAt(pattern, text, start)?.[0];
    const end = start + (written?.length ?? 0);
    if (!written || isLetterAt(text, end) || (text[end] === "." && isDigit(text.charCodeAt(end + 1)))) continue;
    const node = numericNode(s, written, { start, end });
    if (node) return s.value(node);
  }
  const span = { start, end: dottedEnd(text, start + (text[start] === "-" ? 1 : 0)) };
  const written = text.slice(start, Math.min(span.end, start + 80));
  return s.broken(`\`${written}\` is not a number`, span, `In an expression, text needs quotes: "${written}".`);
}

/** `@date(Y-m-d H:i:s)`. One word is left to be read as a name, which it may be. */
export function readUnquotedFormat(s: Scanner, start: number): number | undefined {
  if (s.frame.owner !== "date" || s.lastType !== T.CallOpen) return undefined;
  const value = matchAt(UNQUOTED_FORMAT, s.text, start)?.[0].trimEnd();
  if (!value || dottedEnd(s.text, start) === start + value.length || /^\w{3,}/.test(value)) return undefined;
  return s.value({ kind: "Literal", start, end: start + value.length, value });
}

export function readSymbol(s: Scanner, start: number): number {
  const { text } = s;
  const afterOperand = s.expect === Expect.Operator;
  const end = start + 1;
  switch (text[start]) {
    case "{":
      return openGenerated(s, start) ?? openBraces(s, start);
    case "[":
      if (openGenerated(s, start)) return end;
      if (afterOperand && !isSpaceAt(text, start - 1)) s.open(T.IndexOpen, "index", { start, end }, false);
      else s.open(T.ListOpen, "list", { start, end }, s.frame.data && s.expect === Expect.Value);
      return end;
    case "(":
      return openParens(s, start);
    case "}":
    case "]":
    case ")":
      return s.closeBracket(start);
    case ",":
      return s.separate(T.Comma, start, end);
    case ";":
      return s.separate(T.Semicolon, start, end);
    case ":":
      return s.emit(T.Colon, start, end, Expect.Operand);
    case ".":
      if (text.startsWith("...", start)) return s.emit(T.Ellipsis, start, start + 3, Expect.Operand);
      return afterOperand ? readProperty(s, start, end) : refuseCharacter(s, start);
    case "\\":
      return text[end] === '"' && s.depth > 0 ? readEscapedString(s, start) : refuseCharacter(s, start);
    default:
      return afterOperand ? readOperator(s, start) : readPrefix(s, start);
  }
}

function openBraces(s: Scanner, start: number): number {
  const { frame, expect } = s;
  const span = { start, end: start + 1 };
  if (s.lastType === T.BraceClose && s.lastClosed?.owner === "directive") s.open(T.BlockOpen, "braces", span, false);
  else if (frame.owner === "branches") s.open(T.BraceOpen, "braces", span, expect === Expect.Argument);
  else s.open(T.BraceOpen, "braces", span, frame.data && expect !== Expect.Operand);
  return span.end;
}

function openParens(s: Scanner, start: number): number {
  const span = { start, end: start + 1 };
  const isCall = s.expect === Expect.Operator;
  const owner = isCall ? ownerOfCall(s) : undefined;
  const before = s.lastType === T.For || s.lastType === T.If ? s.tokens.at(-2)?.tokenType : undefined;
  const generates = before === T.Ellipsis || (before === T.Else && s.lastClosed?.generates === true);
  const frame = s.open(isCall ? T.CallOpen : T.GroupOpen, "parens", span, false);
  frame.owner = owner;
  frame.generates = generates;
  return span.end;
}

/** `branches` marks a call, standing as a member in data, whose braces are bodies of that data. */
function ownerOfCall(s: Scanner): string | undefined {
  const { lastType, frame } = s;
  if (lastType === T.If) return frame.data ? "branches" : "if";
  if (lastType === T.For) return "for";
  if (lastType === T.Foreach) return "@foreach";
  if (lastType === T.Catch) return "catch";
  if (lastType !== T.Name) return undefined;
  const name = (s.last?.payload as Name | undefined)?.name;
  if (name === "date") return name;
  const before = s.tokens.at(-2)?.tokenType;
  const isMember =
    !before || before === T.LineEnd || before === T.Comma || before === T.Semicolon || T.OPENERS.has(before);
  return name === "switch" && isMember && frame.data && isBody(frame) ? "branches" : undefined;
}

function readProperty(s: Scanner, start: number, keyStart: number): number {
  const end = nameEnd(s.text, keyStart);
  if (end > keyStart) return s.emit(T.Property, start, end, Expect.Operator, s.text.slice(keyStart, end));
  return s.broken("Expected a key after the dot", { start, end: keyStart }, 'Write `.key`, or `["any key"]`.');
}

function readOperator(s: Scanner, start: number): number {
  const { text } = s;
  if (text.startsWith("=>", start)) return s.emit(T.Arrow, start, start + 2, Expect.Operand);
  if (text.startsWith("?.[", start)) {
    s.open(T.IndexOpen, "index", { start, end: start + 3 }, false);
    return start + 3;
  }
  if (text.startsWith("?.", start)) return readProperty(s, start, start + 2);
  const written = matchAt(OPERATOR, text, start)?.[0];
  if (written) return s.emit(T.Operator, start, start + written.length, Expect.Operand, written.slice(0, 2));
  if (isFallbackAt(s, start)) return s.emit(T.Fallback, start, start + 1, Expect.Operand);
  return text[start] === "?" ? s.emit(T.Question, start, start + 1, Expect.Operand) : refuseCharacter(s, start);
}

/** `@path|default`. With spaces, or between bare words, a `|` may be meant as a pipe or as flags. */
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
  if ("“”‘’„".includes(character)) {
    const resume = s.frame.bracketed ? span.end : lineEnd(text, start);
    return s.broken("Curly quotes do not make a string", span, 'Use straight quotes: "…".', resume);
  }
  const visible = /[\p{C}\p{Z}]/u.test(character)
    ? `the invisible character U+${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}`
    : `\`${character}\``;
  return s.broken(`Did not expect ${visible} here`, span, hintFor(s, character, start));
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
