/**
 * A short cut for what most of a large file is: lines of `key: literal`. A run of them becomes one token that holds
 * the finished entries, in place of three tokens and seven rules for each. It takes only lines that can be read in one
 * way, and gives the nodes that the long way gives, which test/syntax/plain-entries.test.ts checks.
 */
import type { Entry, Expression } from "../ast.js";
import * as T from "../tokens.js";
import { skipBlanks } from "./characters.js";
import { Expect, isBody, type Scanner } from "./scanner.js";
import { unquotedNode } from "./values.js";

const QUOTED = String.raw`"(?!@)[^"\\$#\r\n]*"`;
const WORD = String.raw`-?\w[\w./:-]*`;
const SCALAR = `(?:${QUOTED}|${WORD})`;
const LIST = String.raw`\[(?:${SCALAR}(?:, ?${SCALAR}){0,1000})?\]`;
const NOT_CONTINUED = String.raw`(?=\s*(?:[\w"[}]|$))`;
const PLAIN_LINE = new RegExp(
  String.raw`(?:\w[\w-]*|${QUOTED})(?::| +=) +(?:${SCALAR}|${LIST}),? *\r?\n${NOT_CONTINUED}`,
  "y",
);

const [SPACE, QUOTE, COMMA, COLON, OPEN, CLOSE] = [0x20, 0x22, 0x2c, 0x3a, 0x5b, 0x5d];

/** Returns undefined if the line is not plain. Arrays are copied to drop their spare room. */
export function readPlainEntries(s: Scanner, start: number): number | undefined {
  const { text, frame, indent } = s;
  if (start !== s.firstOnLine || !frame.data || frame.settings || s.suspects || !isBody(frame)) return undefined;
  let next = afterPlainLine(text, start);
  if (next < 0) return undefined;
  const indentation = text.slice(start - indent, start);
  let entry = plainEntry(s, start);
  const entries = [entry];
  while (indent === 0 || text.startsWith(indentation, next)) {
    const first = next + indent;
    next = afterPlainLine(text, first);
    if (next < 0) break;
    s.lineStart = first - indent;
    entries.push((entry = plainEntry(s, first)));
  }
  return s.emit(T.PlainEntries, start, entry.end, Expect.Operator, entries.slice());
}

/** The start of the next line, or -1 if this one is not plain. */
function afterPlainLine(text: string, start: number): number {
  PLAIN_LINE.lastIndex = start;
  return PLAIN_LINE.test(text) ? PLAIN_LINE.lastIndex : -1;
}

function plainEntry(s: Scanner, start: number): Entry {
  const { text } = s;
  const isQuoted = text.charCodeAt(start) === QUOTE;
  const keyEnd = isQuoted ? text.indexOf('"', start + 1) + 1 : endBefore(text, start, COLON);
  const key = (s.key = s.sharedKey(isQuoted ? text.slice(start + 1, keyEnd - 1) : text.slice(start, keyEnd)));
  const operator = text.charCodeAt(keyEnd) === COLON ? ":" : "=";
  const at = skipBlanks(text, skipBlanks(text, keyEnd) + 1);
  const value = text.charCodeAt(at) === OPEN ? list(s, at) : scalar(s, at);
  return { kind: "Entry", start, end: value.end, key, keyEnd, variable: false, operator, type: undefined, value };
}

function list(s: Scanner, start: number): Expression {
  const { text } = s;
  s.checkDepth(1, { start, end: start + 1 });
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
  const close = text.indexOf('"', start + 1);
  return { kind: "Literal", start, end: close + 1, value: text.slice(start + 1, close) };
}

/** The offset of the next white space, comma or `stop`. */
function endBefore(text: string, start: number, stop: number): number {
  for (let at = start; ; at++) {
    const code = text.charCodeAt(at);
    if (code <= SPACE || code === COMMA || code === stop) return at;
  }
}
