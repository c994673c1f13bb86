/**
 * A short cut for what most of a large file is: lines of `key: value`, where the value is a literal or a formula over
 * references, and blocks of nothing else. A run of them becomes one token that holds the finished entries. It takes only
 * lines that can be read in one way, and gives the nodes that the long way gives, which
 * test/syntax/plain-entries.test.ts checks.
 */
import { watchHeap } from "../../source/heap.js";
import type { Entry, Expression } from "../ast.js";
import * as T from "../tokens.js";
import { endOfMatch, skipBlanks } from "./characters.js";
import { endBefore, plainValue, QUOTED, VALUE } from "./plain-values.js";
import { Expect, isBody, type Scanner } from "./scanner.js";

const KEY = String.raw`(?:\w[\w-]*|${QUOTED})`;
const LINE_END = String.raw`,? *\r?\n`;
const ENTRY = new RegExp(`${KEY}(?::| +=) +${VALUE}${LINE_END}`, "y");
const BLOCK_START = new RegExp(String.raw`(?!return )${KEY}:? \{ *\r?\n`, "y");
const BLOCK_END = new RegExp(String.raw`\}${LINE_END}`, "y");
const NOT_CONTINUED = /\s*(?!else|catch)(?:[\w"[}]|$)/y;
/** A block, a list in it, and an interpolation or a choice in that. */
const DEEPEST = 3;
/** In a short file, compiling the patterns takes longer than they save. */
const SHORTEST_FILE = 2000;

const [QUOTE, COLON, BRACE, END_BRACE] = [0x22, 0x3a, 0x7b, 0x7d];

/** Returns undefined if the line is not plain. Arrays are copied to drop their spare room. */
export function readPlainEntries(s: Scanner, start: number): number | undefined {
  const { text, frame, indent, reading } = s;
  if (start !== s.firstOnLine || !frame.data || frame.settings || s.suspects || !isBody(frame)) return undefined;
  if (frame.fields || frame.variables.length > 0) return undefined;
  if (reading.everyToken || text.length < SHORTEST_FILE || s.nesting + DEEPEST > reading.limits.nesting)
    return undefined;
  let next = afterPlainMember(text, start);
  if (next < 0) return undefined;
  const indentation = text.slice(start - indent, start);
  let entry = plainEntry(s, start);
  const entries = [entry];
  while (indent === 0 || text.startsWith(indentation, next)) {
    const first = next + indent;
    next = afterPlainMember(text, first);
    if (next < 0) break;
    entries.push((entry = plainEntry(s, first)));
  }
  reading.plainRuns?.set(entries[0] as Entry, entries.length);
  return s.emit(T.PlainEntries, start, entry.end, Expect.Operator, entries.slice());
}

/** The start of the line after the member, or -1 if it is not plain. */
function afterPlainMember(text: string, start: number): number {
  let end = endOfMatch(ENTRY, text, start);
  if (end < 0) {
    let line = endOfMatch(BLOCK_START, text, start);
    do line = line < 0 ? line : endOfMatch(ENTRY, text, skipBlanks(text, line));
    while (line >= 0 && (end = endOfMatch(BLOCK_END, text, skipBlanks(text, line))) < 0);
  }
  return end >= 0 && endOfMatch(NOT_CONTINUED, text, end) >= 0 ? end : -1;
}

function plainEntry(s: Scanner, start: number): Entry {
  const { text } = s;
  watchHeap(s.reading.source, start);
  const isQuoted = text.charCodeAt(start) === QUOTE;
  const keyEnd = isQuoted ? text.indexOf('"', start + 1) + 1 : endBefore(text, start, COLON);
  const key = (s.key = s.sharedKey(isQuoted ? text.slice(start + 1, keyEnd - 1) : text.slice(start, keyEnd)));
  const mark = skipBlanks(text, keyEnd);
  const operator = text.charCodeAt(mark) === COLON ? ":" : text.charCodeAt(mark) === BRACE ? "" : "=";
  const at = skipBlanks(text, mark + operator.length);
  const value = text.charCodeAt(at) === BRACE ? block(s, at) : plainValue(s, at);
  return { kind: "Entry", start, end: value.end, key, keyEnd, variable: false, operator, type: undefined, value };
}

function block(s: Scanner, start: number): Expression {
  const { text } = s;
  const below = (offset: number): number => skipBlanks(text, text.indexOf("\n", offset) + 1);
  const members: Entry[] = [];
  let at = below(start);
  for (; text.charCodeAt(at) !== END_BRACE; at = below(at)) members.push(plainEntry(s, at));
  return { kind: "Object", start, end: at + 1, style: "braces", members: members.slice() };
}
