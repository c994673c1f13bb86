/** A directive's line, and whether its first block is read as data or as a handler. */
import { directiveName, isRoute, leadingSettings, TEST_SETTINGS } from "../directive-names.js";
import { heredocExtent, isHeredocAt, isTripleQuoteAt, tripleQuotedEnd } from "./block-strings.js";
import {
  dottedEnd,
  isCommentAt,
  isLetterAt,
  isNameStartAt,
  isQuoteAt,
  isSpaceAt,
  lineEnd,
  matchAt,
  skipBlanks,
  skipSpace,
} from "./characters.js";
import { HASH_AND_NAME, isDirectiveAt, PLACEHOLDER } from "./comments.js";
import { isEntryAt, readArgumentName } from "./keys.js";
import { Expect } from "./modes.js";
import { isScalar } from "./scalars.js";
import type { Scanner } from "./scanner.js";
import { stringEnd } from "./strings.js";
import { isSpacedOperatorAt, unquotedNode } from "./values.js";
import * as T from "../tokens.js";

const HANDLER_ENTRY = /handler[ \t]*[:=]/y;

export function readDirective(s: Scanner, start: number): number {
  const end = start + (matchAt(HASH_AND_NAME, s.text, start)?.[0].length ?? 1);
  s.open(T.Directive, "directive", start, end, s.mode.isData).owner = directiveName(s.text.slice(start + 1, end));
  return end;
}

/** Reads a word, a name or the `{` on a directive's line. Returns undefined where an expression starts or goes on. */
export function readDirectiveArgument(s: Scanner, start: number): number | undefined {
  const { text } = s;
  const first = text.charAt(start);
  const isNamedValue = s.lastType === T.Key;
  if (s.expect === Expect.Operand && !isNamedValue) return undefined;
  if (first === "{" && !isNamedValue && !matchAt(PLACEHOLDER, text, start)) return openFirstBlock(s, start);
  if (s.expect === Expect.Operator && (!isSpaceAt(text, start - 1) || continuesExpression(text, start)))
    return undefined;
  if (!isNamedValue && isNameStartAt(text, start) && isEntryAt(s, start)) return readArgumentName(s, start);

  s.expect = Expect.Operand;
  if ("@$!\"'`[(,".includes(first) || (first === "{" && isNamedValue)) return undefined;
  let end = start + 1;
  while (!isSpaceAt(text, end) && !(text[end] === "," && isSpaceAt(text, end + 1))) end++;
  const isCall = isNameStartAt(text, start) && text[dottedEnd(text, start)] === "(";
  if (isCall || (isNamedValue && continuesExpression(text, skipBlanks(text, end)))) return undefined;
  const value = text.slice(start, end);
  return s.value(isScalar(value) ? unquotedNode(s, start, end) : { kind: "Literal", start, end, value });
}

function continuesExpression(text: string, at: number): boolean {
  if (text.startsWith("/ {", at)) return false;
  return isSpacedOperatorAt(text, at) || text.startsWith(": ", at) || text.startsWith("in ", at);
}

function openFirstBlock(s: Scanner, start: number): number {
  const name = s.mode.owner ?? "";
  const hasArguments = s.lastType !== T.Directive;
  const isTest = hasArguments && name === "test";
  const settings = isTest ? TEST_SETTINGS : hasArguments ? leadingSettings(name) : undefined;
  const mayBeHandler = settings !== undefined || (hasArguments && isRoute(name));
  const isHandler = isTest ? isTestBody(s, start) : mayBeHandler && !holdsOnlySettings(s, start);
  s.pop();
  const mode = s.open(T.BlockOpen, "braces", start, start + 1, !isHandler || settings !== undefined);
  mode.owner = "directive";
  if (isHandler) mode.settings = settings;
  return start + 1;
}

/** Looks ahead for a `handler:` entry in the block, or a second block after it. */
function holdsOnlySettings(s: Scanner, start: number): boolean {
  const { text } = s;
  let depth = 0;
  for (let at = start; at < text.length; at = Math.max(at + 1, skipOpaque(s, at))) {
    const character = text[at];
    if (character === "{") depth++;
    else if (character === "}" && --depth === 0) return text[skipSpace(text, at + 1)] === "{";
    else if (depth === 1 && character === "h" && !isLetterAt(text, at - 1) && matchAt(HANDLER_ENTRY, text, at))
      return true;
  }
  return false;
}

/**
 * True if the block calls `assert` and no second block follows. Any other block may hold the settings of a `#test`
 * directive that the file or its host defines.
 */
function isTestBody(s: Scanner, start: number): boolean {
  const { text } = s;
  let depth = 0;
  let asserts = false;
  for (let at = start; at < text.length; at = Math.max(at + 1, skipOpaque(s, at))) {
    if (text[at] === "{") depth++;
    else if (text[at] === "}" && --depth === 0) return asserts && text[skipSpace(text, at + 1)] !== "{";
    else if (text[at] === "#" && isDirectiveAt(s, at)) return false;
    else asserts ||= text.startsWith("assert(", at);
  }
  return asserts;
}

/** The end of the string or comment at the offset, whose braces do not count. */
function skipOpaque(s: Scanner, at: number): number {
  const { text } = s;
  if (isTripleQuoteAt(text, at)) return tripleQuotedEnd(text, at);
  if (isQuoteAt(text, at)) return isLetterAt(text, at - 1) ? at : stringEnd(s, at);
  if (isHeredocAt(text, at)) return heredocExtent(text, at)?.end ?? text.length;
  if (!isCommentAt(text, at) || isDirectiveAt(s, at)) return at;
  return text.startsWith("/*", at) ? text.indexOf("*/", at + 2) + 2 : lineEnd(text, at);
}
