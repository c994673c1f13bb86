/**
 * A short cut for what most of a large file is: lines of `key: literal`, and blocks of nothing else. A run of them
 * becomes one token that holds the finished entries, in place of three tokens and seven rules for each. It takes only
 * lines that can be read in one way, and gives the nodes that the long way gives, which
 * test/syntax/plain-entries.test.ts checks.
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
const KEY = String.raw`(?:\w[\w-]*|${QUOTED})`;
const LINE_END = String.raw`,? *\r?\n`;
const ENTRY = `${KEY}(?::| +=) +(?:${SCALAR}|${LIST})`;
const BLOCK = String.raw`(?!return )${KEY}:? \{ *\r?\n(?:[ \t]*${ENTRY}${LINE_END}){1,1000}[ \t]*\}`;
const NOT_CONTINUED = String.raw`(?=\s*(?!else|catch)(?:[\w"[}]|$))`;
const PLAIN_MEMBER = new RegExp(`(?:${ENTRY}|${BLOCK})${LINE_END}${NOT_CONTINUED}`, "y");

const [SPACE, QUOTE, COMMA, COLON, OPEN, CLOSE, BRACE, END_BRACE] = [0x20, 0x22, 0x2c, 0x3a, 0x5b, 0x5d, 0x7b, 0x7d];

/** Returns undefined if the line is not plain. Arrays are copied to drop their spare room. */
export function readPlainEntries(s: Scanner, start: number): number | undefined {
  const { text, frame, indent } = s;
  if (start !== s.firstOnLine || !frame.data || frame.settings || s.suspects || !isBody(frame)) return undefined;
  let next = s.reading.everyToken ? -1 : afterPlainMember(text, start);
  if (next < 0) return undefined;
  const indentation = text.slice(start - indent, start);
  let entry = plainEntry(s, start, 1);
  const entries = [entry];
  while (indent === 0 || text.startsWith(indentation, next)) {
    const first = next + indent;
    next = afterPlainMember(text, first);
    if (next < 0) break;
    entries.push((entry = plainEntry(s, first, 1)));
  }
  return s.emit(T.PlainEntries, start, entry.end, Expect.Operator, entries.slice());
}

/** The start of the line after the member, or -1 if it is not plain. */
function afterPlainMember(text: string, start: number): number {
  PLAIN_MEMBER.lastIndex = start;
  return PLAIN_MEMBER.test(text) ? PLAIN_MEMBER.lastIndex : -1;
}

/** @param depth how much deeper than the open frame a bracket in the value is */
function plainEntry(s: Scanner, start: number, depth: number): Entry {
  const { text } = s;
  const isQuoted = text.charCodeAt(start) === QUOTE;
  const keyEnd = isQuoted ? text.indexOf('"', start + 1) + 1 : endBefore(text, start, COLON);
  const key = (s.key = s.sharedKey(isQuoted ? text.slice(start + 1, keyEnd - 1) : text.slice(start, keyEnd)));
  const mark = skipBlanks(text, keyEnd);
  const operator = text.charCodeAt(mark) === COLON ? ":" : text.charCodeAt(mark) === BRACE ? "" : "=";
  const at = skipBlanks(text, mark + operator.length);
  const first = text.charCodeAt(at);
  if (first === OPEN || first === BRACE) s.checkDepth(depth, { start: at, end: at + 1 });
  const value = first === OPEN ? list(s, at) : first === BRACE ? block(s, at) : scalar(s, at);
  return { kind: "Entry", start, end: value.end, key, keyEnd, variable: false, operator, type: undefined, value };
}

function block(s: Scanner, start: number): Expression {
  const { text } = s;
  const below = (offset: number): number => skipBlanks(text, text.indexOf("\n", offset) + 1);
  const members: Entry[] = [];
  let at = below(start);
  for (; text.charCodeAt(at) !== END_BRACE; at = below(at)) members.push(plainEntry(s, at, 2));
  return { kind: "Object", start, end: at + 1, style: "braces", members: members.slice() };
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
