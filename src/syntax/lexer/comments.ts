/** Comments, and how a `#` that opens a directive is told from one that starts a comment. */
import { watchHeap } from "../../source/heap.js";
import { BUILT_IN_DIRECTIVES, directiveName } from "../directive-names.js";
import {
  Char,
  codeAt,
  isBlockCommentAt,
  isCommentAt,
  isLetterAt,
  isQuoteAt,
  isSpaceAt,
  lineEnd,
  matchAt,
  nextLine,
  skipBlanks,
  skipSpace,
} from "./characters.js";
import { Expect, isBody } from "./modes.js";
import type { Scanner } from "./scanner.js";
import { stringEnd } from "./strings.js";
import * as T from "../tokens.js";

export const HASH_AND_NAME = /#([a-z][\w-]*)/y;
export const PLACEHOLDER = /\{[\w-]+\}/y;
/** On a directive's line this is the path that matches all others, and opens no comment. */
const CATCH_ALL = /\/\*[ \t]+\{/y;
const COMMENTED_CLOSE = /#[ \t]*\}/y;

/** The `#name` at the offset, and the name without its `#`. */
function directiveNameAt(text: string, start: number): RegExpExecArray | null {
  return codeAt(text, start) === Char.Hash && isLetterAt(text, start + 1) ? matchAt(HASH_AND_NAME, text, start) : null;
}

export function isDirectiveAt(s: Scanner, start: number): boolean {
  const { text } = s;
  const match = directiveNameAt(text, start);
  if (!match) return false;
  const nameEnd = start + match[0].length;
  if (!isSpaceAt(text, nameEnd) && text[nameEnd] !== "{") return false;
  if (":=".includes(text[skipBlanks(text, nameEnd)] ?? " ")) return false;
  const opensBlock =
    lineOpensBlock(s, nameEnd) ||
    (BUILT_IN_DIRECTIVES.has(directiveName(match[1] ?? "")) && text[skipSpace(text, lineEnd(text, nameEnd))] === "{");
  return opensBlock && !isCommentedOut(s, start);
}

function lineOpensBlock(s: Scanner, nameEnd: number): boolean {
  const { text } = s;
  const end = lineEnd(text, nameEnd);
  for (let at = nameEnd; at < end && (!isCommentAt(text, at) || matchAt(CATCH_ALL, text, at)); at++) {
    const startsWord = at === nameEnd || isSpaceAt(text, at - 1);
    if (text[at] === "{" && startsWord && !matchAt(PLACEHOLDER, text, at)) return true;
    if (!startsWord || !isQuoteAt(text, at)) continue;
    const after = stringEnd(s, at);
    if (after > 0 && after <= end) at = after - 1;
  }
  return false;
}

/** True when the line leaves a block open, and only `#` lines lead from it to a `#}`. */
function isCommentedOut(s: Scanner, start: number): boolean {
  const { text } = s;
  if (text.slice(start, lineEnd(text, start)).trimEnd().endsWith("}")) return false;
  let run = s.hashLines;
  if (!run || run.end <= start) {
    run = { end: skipSpace(text, lineEnd(text, start)), lastClose: -1 };
    for (; text[run.end] === "#"; run.end = skipSpace(text, nextLine(text, run.end))) {
      if (matchAt(COMMENTED_CLOSE, text, run.end)) run.lastClose = run.end;
    }
    s.hashLines = run;
  }
  return run.lastClose > start;
}

/** Reads a comment in the middle of a line. Returns undefined if there is none, or if a directive starts there. */
export function readComment(s: Scanner, start: number): number | undefined {
  const { text } = s;
  const startsMember = s.expect === Expect.Member;
  if (!isCommentAt(text, start) && !(startsMember && codeAt(text, start) === Char.Hash)) return undefined;
  if (s.mode.kind === "directive" && matchAt(CATCH_ALL, text, start)) return undefined;
  const mayFollow = s.expect === Expect.Operator && s.mode.kind === "braces" && s.lastType !== T.Name;
  if ((startsMember || mayFollow) && isDirectiveAt(s, start)) return undefined;
  if (s.lastType === T.Key && !isSpaceAt(text, start + (text[start] === "#" ? 1 : 2)) && text[start + 1] !== "*") {
    const span = { start, end: lineEnd(text, start) };
    s.warn(
      "ambiguous-word",
      "This is a comment, so the key has no value",
      span,
      "If it is the value, put it in quotes.",
    );
  }
  return skipComment(s, start, startsMember);
}

/** Records the comment at `start`, and returns its end. */
export function skipComment(s: Scanner, start: number, startsMember: boolean): number {
  const { text } = s;
  let end = isBlockCommentAt(text, start) ? text.indexOf("*/", start + 2) + 2 : lineEnd(text, start);
  if (end < start + 2 && text[start] === "/") {
    const hint = "Close it with `*/`, or put text that starts with /* in quotes.";
    end = s.neverClosed("comment", { start, end: start + 2 }, hint, text.length);
  }
  watchHeap(s.context.source, start);
  s.context.comments.push({ start, end, text: text.slice(start, end) });
  if (startsMember && isBody(s.mode)) warnIfLikeDirective(s, start);
  return end;
}

function warnIfLikeDirective(s: Scanner, start: number): void {
  const match = directiveNameAt(s.text, start);
  if (!match) return;
  const [written, name = ""] = match;
  if (!BUILT_IN_DIRECTIVES.has(directiveName(name)) || isCommentedOut(s, start)) return;
  const hint = `A directive has a block: \`${written} { … }\`. For a comment, put a space after the \`#\`.`;
  s.warn(
    "ignored-directive",
    `This is a comment, so \`${written}\` has no effect`,
    { start, end: start + written.length },
    hint,
  );
}
