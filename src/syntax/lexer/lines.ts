/** What a line end means: nothing, the end of a member, or the start or end of an indented block. */
import * as T from "../tokens.js";
import { isBuiltIn } from "../types.js";
import {
  dottedEnd,
  isCommentAt,
  isLineEnd,
  isNameStartAt,
  isQuoteAt,
  lineEnd,
  matchAt,
  skipBlanks,
  skipSpace,
} from "./characters.js";
import { isDirectiveAt, skipComment } from "./comments.js";
import { type Draft, isEntryAt, keyEnd } from "./keys.js";
import { isDashAt } from "./members.js";
import { closerOf, Expect, type Frame, isBody, type Scanner } from "./scanner.js";
import { isScalar, textEnd } from "./values.js";

const CONTINUATION = /[?:+]|&&|\|\|/y;
const ELSE_OR_CATCH = /(?:else|catch)(?![\p{L}\p{N}_.-]|[ \t]*[:=>[])/uy;
const ELSE_IN_LIST = /else(?![\p{L}\p{N}_.-])/uy;

/** Reads from a line end to the next token, and returns that token's offset. */
export function readLineEnd(s: Scanner, start: number): number {
  const next = skipToNextToken(s, start);
  if (next >= s.text.length) return next;
  if (s.suspects) closeByIndentation(s, next);
  const { kind } = s.frame;
  if (kind === "parens" || kind === "index" || kind === "directive" || continues(s, next)) return next;
  if ((s.lastType === T.Key || s.lastType === T.Dash) && s.expect === Expect.Value && opensBelow(s, next)) return next;
  closeDeeperBlocks(s, next);
  if (s.lastType !== T.LineEnd) s.separate(T.LineEnd, start, start);
  return next;
}

function skipToNextToken(s: Scanner, start: number): number {
  const { text } = s;
  const inBody = isBody(s.frame) || s.frame.kind === "dashes";
  let at = start;
  while (at < text.length) {
    if (isLineEnd(text.charCodeAt(at))) {
      s.lineStart = at + 1;
      at = skipBlanks(text, at + 1);
      s.indent = at - s.lineStart;
    } else if (isCommentAt(text, at) && !(inBody && isDirectiveAt(s, at)))
      at = skipBlanks(text, skipComment(s, at, true));
    else break;
  }
  return (s.firstOnLine = at);
}

/** True when the expression or statement above goes on at `next`. */
function continues(s: Scanner, next: number): boolean {
  const { text, lastType } = s;
  if (s.expect === Expect.Operand) {
    const startsEntry = lastType !== T.Question && isEntryAt(s, next, true) && text[keyEnd(s, next)] !== " ";
    return lastType !== T.Return && !startsEntry;
  }
  if (s.expect !== Expect.Operator) return false;
  const first = text[next];
  if ((first === "{" || first === "[") && lastType === T.ParenClose && s.lastClosed?.generates) return true;
  if (first === "{") return isBody(s.frame) && expectsBlock(s);
  if (lastType === T.BraceClose && matchAt(ELSE_OR_CATCH, text, next)) return true;
  if (lastType === T.BracketClose && s.lastClosed?.generates && matchAt(ELSE_IN_LIST, text, next)) return true;
  if (first === ".") {
    if (!isNameStartAt(text, next + 1) || (s.frame.kind === "list" && text[dottedEnd(text, next + 1)] !== "("))
      return false;
  } else if (!matchAt(CONTINUATION, text, next)) return false;
  return lastType !== T.Key && (s.last?.payload as { kind?: string } | undefined)?.kind !== "Text";
}

function expectsBlock({ lastType, lastClosed }: Scanner): boolean {
  if (lastType === T.Else || lastType === T.Try || lastType === T.Catch) return true;
  return (lastType === T.ParenClose || lastType === T.BraceClose) && lastClosed?.owner !== undefined;
}

/** After a key or dash that ends its line: opens the block below it, or lets its value start there. */
function opensBelow(s: Scanner, next: number): boolean {
  const { text, indent, column, frame } = s;
  const span = { start: next, end: next };
  const key = s.lastType === T.Key ? (s.last?.payload as Draft | undefined) : undefined;
  const holdsMembers = (): boolean =>
    isDashAt(text, next) || isEntryAt(s, next, true) || text.startsWith("@extend(", next);
  // After `key: Db =`, the record or the list may stand below.
  const operator = key?.type && !isBuiltIn(key.type) && holdsMembers() ? ":" : key?.operator;
  const deeper = indent > column;
  const takesBlock = operator === undefined || operator === ":";
  if (takesBlock && isDashAt(text, next) && (deeper || (indent === column && operator === ":"))) {
    s.open(T.DashIndent, "dashes", span, frame.data, indent);
    return true;
  }
  if (text[next] === "{" || ((deeper || frame.kind === "braces") && isValueAt(s, next, deeper))) return true;
  if (!deeper || "}])<".includes(text.charAt(next))) return false;
  if (takesBlock) s.open(T.Indent, "indented", span, frame.data, indent);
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
  const isCloser = "}])<".includes(text.charAt(next));
  for (let { frame } = s; frame.kind === "indented" || frame.kind === "dashes"; frame = s.frame) {
    const belongs = indent === frame.indent && (frame.kind === "indented" || isDashAt(text, next));
    if (belongs || indent > frame.indent) {
      if (!isCloser && (!belongs || mixesTabs(s, frame))) reportIndentation(s, next, belongs);
      return;
    }
    if (indent > frame.under && !isCloser) return reportIndentation(s, next, false);
    s.close(next);
  }
}

function mixesTabs({ text, lineStart, indent }: Scanner, frame: Frame): boolean {
  return indent > 0 && (text[lineStart + indent - 1] === "\t") !== (text[frame.start - 1] === "\t");
}

function reportIndentation(s: Scanner, next: number, mixed: boolean): void {
  const span = { start: next, end: lineEnd(s.text, next) };
  const previous = s.misaligned;
  s.misaligned = { frame: s.frame, indent: s.indent };
  if (previous?.frame === s.frame && previous.indent <= s.indent) return;
  if (mixed)
    s.report("This line's indentation mixes tabs and spaces with the lines above", span, "Use one or the other.");
  else
    s.report("This line's indentation matches no open block", span, "Line it up with the entries or dashes beside it.");
}

/** On the second pass over a file with a missing bracket: a line that is no deeper than the bracket's ends it. */
function closeByIndentation(s: Scanner, next: number): void {
  for (;;) {
    const index = s.frames.findLastIndex((frame) => closerOf(frame) !== undefined);
    const frame = s.frames[index];
    if (!frame || index === 0) return;
    frame.indents ??= s.indent > frame.indent;
    if (!frame.indents && !s.suspects?.has(frame.start)) return;
    if (s.indent > frame.indent || (s.indent === frame.indent && s.text[next] === closerOf(frame))) return;
    while (s.frames.length > index) s.close(next);
  }
}
