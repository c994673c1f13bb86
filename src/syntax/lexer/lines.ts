/** What a line end means: nothing, the end of a member, or the start or end of an indented block. */
import * as T from "../tokens.js";
import { isBuiltIn } from "../types.js";
import {
  Char,
  characterSet,
  codeAt,
  dottedEnd,
  endOfMatch,
  isCommentAt,
  isDashAt,
  isIn,
  isLineEnd,
  isNameStartAt,
  isQuoteAt,
  lineEnd,
  skipBlanks,
  skipSpace,
} from "./characters.js";
import { isDirectiveAt, skipComment } from "./comments.js";
import { type PendingEntry, isEntryAt, keyEnd, startsBlockAt } from "./keys.js";
import { closerOf, Expect, isBody, type LexerMode } from "./modes.js";
import { isScalar } from "./scalars.js";
import type { Scanner } from "./scanner.js";
import { textEnd } from "./values.js";

const CLOSING_BRACKETS = characterSet("}])<");
const STARTS_CLAUSE = characterSet("ec");
const ELSE_OR_CATCH = /(?:else|catch)(?![\p{L}\p{N}_.-]|[ \t]*[:=>[])/uy;
const ELSE_IN_LIST = /else(?![\p{L}\p{N}_.-])/uy;

/** Reads from a line end to the next token, and returns that token's offset. */
export function readLineEnd(s: Scanner, start: number): number {
  const next = skipToNextToken(s, start);
  if (codeAt(s.text, next) === Char.End) return next;
  if (s.unclosedBefore) closeByIndentation(s, next);
  const { kind } = s.mode;
  if (kind === "parens" || kind === "index" || kind === "directive" || continues(s, next)) return next;
  if ((s.lastType === T.Key || s.lastType === T.Dash) && s.expect === Expect.Value && opensBelow(s, next)) return next;
  closeDeeperBlocks(s, next);
  if (s.lastType !== T.LineEnd) s.separate(T.LineEnd, start, start);
  return next;
}

function skipToNextToken(s: Scanner, start: number): number {
  const { text } = s;
  let at = start;
  for (;;) {
    if (isLineEnd(codeAt(text, at))) {
      s.lineStart = at + 1;
      at = skipBlanks(text, at + 1);
      s.indent = at - s.lineStart;
    } else if (isCommentAt(text, at) && !((isBody(s.mode) || s.mode.kind === "dashes") && isDirectiveAt(s, at)))
      at = skipBlanks(text, skipComment(s, at, true));
    else return (s.firstOnLine = at);
  }
}

/** True when the expression or statement above goes on at `next`. */
function continues(s: Scanner, next: number): boolean {
  const { text, lastType } = s;
  if (s.expect === Expect.Operand) {
    const startsEntry = lastType !== T.Question && isEntryAt(s, next, true) && text[keyEnd(s, next)] !== " ";
    return lastType !== T.Return && !startsEntry;
  }
  if (s.expect !== Expect.Operator) return false;
  const first = codeAt(text, next);
  const followsGenerator = s.lastClosed?.isGenerator === true;
  switch (first) {
    case Char.BraceOpen:
      return (lastType === T.ParenClose && followsGenerator) || (isBody(s.mode) && expectsBlock(s));
    case Char.BracketOpen:
      return lastType === T.ParenClose && followsGenerator;
    case Char.Dot: {
      const isStep = s.mode.kind !== "list" || text[dottedEnd(text, next + 1)] === "(";
      return isNameStartAt(text, next + 1) && isStep && endsWithOperand(s);
    }
    case Char.Question:
    case Char.Colon:
    case Char.Plus:
      return endsWithOperand(s);
    case Char.Ampersand:
    case Char.Bar:
      return codeAt(text, next + 1) === first && endsWithOperand(s);
    default:
      if (lastType === T.BraceClose) return isIn(STARTS_CLAUSE, first) && endOfMatch(ELSE_OR_CATCH, text, next) >= 0;
      return lastType === T.BracketClose && followsGenerator && endOfMatch(ELSE_IN_LIST, text, next) >= 0;
  }
}

/** False after a key and after unquoted text, which no operator on the next line can go on from. */
function endsWithOperand({ lastType, last }: Scanner): boolean {
  return lastType !== T.Key && (last?.payload as { kind?: string } | undefined)?.kind !== "Text";
}

function expectsBlock({ lastType, lastClosed }: Scanner): boolean {
  if (lastType === T.Else || lastType === T.Try || lastType === T.Catch) return true;
  return (lastType === T.ParenClose || lastType === T.BraceClose) && lastClosed?.owner !== undefined;
}

/** Call it after a key or dash that ends its line. True if its value starts below, or a block that this opens. */
function opensBelow(s: Scanner, next: number): boolean {
  const { text, indent, column, mode } = s;
  const key = s.lastType === T.Key ? (s.last?.payload as PendingEntry | undefined) : undefined;
  // After `key: Db =`, the record or the list may stand below.
  const operator =
    key?.type && !isBuiltIn(key.type) && (isDashAt(text, next) || startsBlockAt(s, next)) ? ":" : key?.operator;
  const deeper = indent > column;
  const takesBlock = operator === undefined || operator === ":";
  if (takesBlock && isDashAt(text, next) && (deeper || (indent === column && operator === ":"))) {
    s.open(T.DashIndent, "dashes", next, next, mode.isData, indent);
    return true;
  }
  const first = codeAt(text, next);
  if (first === Char.BraceOpen || ((deeper || mode.kind === "braces") && isValueAt(s, next, deeper))) return true;
  if (!deeper || isIn(CLOSING_BRACKETS, first)) return false;
  if (takesBlock) s.open(T.Indent, "indented", next, next, mode.isData, indent);
  return takesBlock || !isEntryAt(s, next);
}

/** True when the line holds a value, and not a member. A call may be either, so the parser decides that. */
function isValueAt(s: Scanner, at: number, deeper: boolean): boolean {
  const { text } = s;
  if (isEntryAt(s, at)) return false;
  if (isQuoteAt(text, at)) return text[skipSpace(text, keyEnd(s, at))] !== "{";
  if (text[at] === "[" || isScalar(text.slice(at, textEnd(s, at, false)))) return true;
  return (
    deeper &&
    (text[at] === "@" || text[at] === "$") &&
    !/[({]|^@i(?:mport|nclude)/.test(text.slice(at, lineEnd(text, at)))
  );
}

/** Ends the indented blocks that the line at `next` is not part of. */
function closeDeeperBlocks(s: Scanner, next: number): void {
  const { text, indent } = s;
  for (let { mode } = s; mode.kind === "indented" || mode.kind === "dashes"; mode = s.mode) {
    const isCloser = isIn(CLOSING_BRACKETS, codeAt(text, next));
    const belongs = indent === mode.indent && (mode.kind === "indented" || isDashAt(text, next));
    if (belongs || indent > mode.indent) {
      if (!isCloser && (!belongs || mixesTabs(s, mode))) reportIndentation(s, next, belongs);
      return;
    }
    if (indent > mode.parentColumn && !isCloser) return reportIndentation(s, next, false);
    s.close(next);
  }
}

function mixesTabs({ text, lineStart, indent }: Scanner, mode: LexerMode): boolean {
  return (
    indent > 0 && (codeAt(text, lineStart + indent - 1) === Char.Tab) !== (codeAt(text, mode.start - 1) === Char.Tab)
  );
}

function reportIndentation(s: Scanner, next: number, mixed: boolean): void {
  const span = { start: next, end: lineEnd(s.text, next) };
  const previous = s.misaligned;
  s.misaligned = { mode: s.mode, indent: s.indent };
  if (previous?.mode === s.mode && previous.indent <= s.indent) return;
  if (mixed)
    s.report("This line's indentation mixes tabs and spaces with the lines above", span, "Use one or the other.");
  else
    s.report("This line's indentation matches no open block", span, "Line it up with the entries or dashes beside it.");
}

/**
 * On the second pass over a file with a missing bracket, a line ends each bracket whose own line is as deep or deeper.
 */
function closeByIndentation(s: Scanner, next: number): void {
  for (;;) {
    const index = s.modes.findLastIndex((mode) => closerOf(mode) !== undefined);
    const mode = s.modes[index];
    if (!mode || index === 0) return;
    mode.isIndented ??= s.indent > mode.indent;
    if (!mode.isIndented && !s.unclosedBefore?.has(mode.start)) return;
    if (s.indent > mode.indent || (s.indent === mode.indent && codeAt(s.text, next) === closerOf(mode))) return;
    while (s.modes.length > index) s.close(next);
  }
}
