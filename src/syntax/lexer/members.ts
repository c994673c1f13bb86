/** The start of a member: what a line means is decided here. */
import * as T from "../tokens.js";
import { ANY_KEY } from "../types.js";
import {
  Char,
  characterSet,
  codeAt,
  dottedEnd,
  isDashAt,
  isEllipsisAt,
  isIn,
  isNameStartAt,
  isQuoteAt,
  lineEnd,
  matchAt,
  skipBlanks,
} from "./characters.js";
import { readDeclaration } from "./declarations.js";
import { readDirective } from "./directives.js";
import {
  isBlockAfter,
  isOpeningKeyAt,
  isSeparatorAfter,
  keyEnd,
  partEnd,
  readKey,
  readSection,
  startsBlockAt,
} from "./keys.js";
import { Expect } from "./modes.js";
import type { Scanner } from "./scanner.js";
import { explainLine } from "./stray-lines.js";
import { textEnd } from "./values.js";

const KEYWORD = /(?:@?if|for|@foreach)(?=[ \t]*\()|try(?=\s*\{)|return(?![\w.-])|@(?:import|include)(?=[ \t]+["'])/y;
const STARTS_KEYWORD = characterSet("iftr@");
const KEYWORD_TOKENS = new Map([
  ["if", T.If],
  ["@if", T.If],
  ["for", T.For],
  ["@foreach", T.Foreach],
  ["try", T.Try],
  ["return", T.Return],
  ["@import", T.Import],
  ["@include", T.Import],
]);
/** These start a call or an object, or end the member, so they may stand in data without a key. */
const NEEDS_NO_KEY = characterSet("@{}]),;");

/** Returns undefined when the member is an expression. */
export function readMember(s: Scanner, start: number): number | undefined {
  const { text, mode } = s;
  const first = codeAt(text, start);
  if (mode.kind === "dashes" && isDashAt(text, start)) return readDash(s, start);
  if (first === Char.Hash) return readDirective(s, start);
  if (first === Char.Less && !text.startsWith("<<<", start)) return s.closeBracket(start);
  const isAnyKey = mode.holdsFields && text[start] === ANY_KEY;
  const firstPartEnd = isAnyKey ? start + 1 : partEnd(s, start);
  const end = isAnyKey ? firstPartEnd : keyEnd(s, start, firstPartEnd);
  // Before a separator, any word is a key.
  if (end > start && isSeparatorAfter(text, end)) return readKey(s, start, firstPartEnd, end);
  const keywordEnd = readKeyword(s, start) ?? readDeclaration(s, start);
  if (keywordEnd !== undefined) return keywordEnd;
  if (end > start && isBlockAfter(s, end)) return readKey(s, start, firstPartEnd, end);

  if (mode.settings) mode.isData = false;
  if (!mode.isData || isIn(NEEDS_NO_KEY, first) || isEllipsisAt(text, start)) return undefined;
  if (isNameStartAt(text, start) && codeAt(text, dottedEnd(text, start)) === Char.ParenOpen) return undefined;
  return (first === Char.BracketOpen ? readSection(s, start) : undefined) ?? refuseLine(s, start);
}

function readKeyword(s: Scanner, start: number): number | undefined {
  const { text, mode } = s;
  if (!isIn(STARTS_KEYWORD, codeAt(text, start))) return undefined;
  const word = matchAt(KEYWORD, text, start)?.[0];
  const tokenType = KEYWORD_TOKENS.get(word ?? "");
  if (!word || !tokenType) return undefined;
  if (mode.settings) mode.isData = false;
  if (tokenType === T.Try && mode.isData) return undefined;
  const takesOperand = tokenType === T.Return || tokenType === T.Import;
  return s.emit(tokenType, start, start + word.length, takesOperand ? Expect.Operand : Expect.Operator);
}

function readDash(s: Scanner, start: number): number {
  const { text } = s;
  s.column = start - s.lineStart;
  s.key = s.mode.key;
  s.emit(T.Dash, start, start + 1, Expect.Value);
  const item = skipBlanks(text, start + 1);
  if (isDashAt(text, item)) s.open(T.DashIndent, "dashes", item, item, s.mode.isData, item - s.lineStart);
  else if (startsBlockAt(s, item) || (s.mode.isData && isOpeningKeyAt(s, item)))
    s.open(T.Indent, "indented", item, item, s.mode.isData, item - s.lineStart);
  return start + 1;
}

/**
 * Reports a line in data that is no member. A bracket that it opens is still read, so that its closer is no second
 * error.
 */
function refuseLine(s: Scanner, start: number): number | undefined {
  const { text } = s;
  const end = s.mode.isBracketed ? textEnd(s, start, false) : lineEnd(text, start);
  const line = text.slice(start, end).trimEnd();
  const [message, hint] = explainLine(s, start, line);
  const opens = line.length > 1 && /[{[(]$/.test(line);
  const resume =
    "[(".includes(line.charAt(0)) || isQuoteAt(text, start) ? start : opens ? start + line.length - 1 : end;
  s.refuse(message, { start, end: start + Math.max(1, line.length) }, hint, resume);
  if (resume > start) return resume;
  s.expect = Expect.Operand;
  return undefined;
}
