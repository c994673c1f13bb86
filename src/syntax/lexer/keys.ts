/** Keys, with their separators and declared types, and section headers. */
import type { Entry, Expression, Template } from "../ast.js";
import * as T from "../tokens.js";
import { ANY_KEY } from "../types.js";
import { isSpaceAt, lettersEnd, restIsEmpty, skipBlanks, skipSpace, wordEnd } from "./characters.js";
import { Expect, type Scanner } from "./scanner.js";
import { stringEnd, stringNode } from "./strings.js";
import { readTypeAfterKey } from "./types.js";

/** An entry whose value the parser has yet to read. */
export type Draft = { -readonly [K in keyof Entry]: Entry[K] };

const UNREAD: Expression = { kind: "Invalid", start: 0, end: 0 };

export function partEnd(s: Scanner, start: number): number {
  const character = s.text[start];
  if (character === '"' || character === "'") return Math.max(start, stringEnd(s, start));
  if (character !== "$") return wordEnd(s.text, start);
  const end = lettersEnd(s.text, start + 1);
  return end > start + 1 ? end : start;
}

/** The end of the key, dotted or not, that starts here; `start` if there is none. */
export function keyEnd(s: Scanner, start: number): number {
  let end = partEnd(s, start);
  while (end > start && s.text[end] === "." && partEnd(s, end + 1) > end + 1) end = partEnd(s, end + 1);
  return end;
}

/** The `:`, `=` or `+=` at the offset. */
function separatorAt(text: string, offset: number): Entry["operator"] {
  const character = text[offset];
  const next = text[offset + 1];
  if (character === ":") return next === ":" || (next === "/" && text[offset + 2] === "/") ? "" : ":";
  if (character === "=") return next === "=" || next === ">" ? "" : "=";
  return character === "+" && next === "=" ? "+=" : "";
}

/** True at `key:` or `key =`. With `spaced`, the separator must be followed by white space, unlike that of `12:30`. */
export function isEntryAt(s: Scanner, start: number, spaced = false): boolean {
  const end = keyEnd(s, start);
  if (end === start) return false;
  const at = skipBlanks(s.text, end);
  const separator = separatorAt(s.text, at);
  if (!spaced || !separator) return separator !== "";
  return isSpaceAt(s.text, at + separator.length) && (separator === ":" || at > end);
}

/** True at `key {`, `key [` or `key >`, when that ends the line. */
export function isOpeningKeyAt(s: Scanner, start: number): boolean {
  const end = keyEnd(s, start);
  const at = skipBlanks(s.text, end);
  return end > start && at > end && /[{[>]/.test(s.text.charAt(at)) && restIsEmpty(s.text, at + 1);
}

/** Reads `key:`, `key =`, or a key that a block or list follows. Returns undefined if no entry starts here. */
export function readKey(s: Scanner, start: number): number | undefined {
  const { text } = s;
  const end = s.frame.fields && text[start] === ANY_KEY ? start + 1 : keyEnd(s, start);
  if (end === start || !isValueAfter(s, end)) return undefined;
  return readSeparator(s, start, text[start] === ANY_KEY ? draft(s, start, end) : emitParts(s, start, end));
}

/** True if a separator, a block or a list follows a key that ends here. */
export function isValueAfter({ text, frame }: Scanner, end: number): boolean {
  const at = skipBlanks(text, end);
  if (separatorAt(text, at) || (text[at] === ">" && restIsEmpty(text, at + 1))) return true;
  return text[skipSpace(text, at)] === "{" || (text[at] === "[" && (frame.data || at > end));
}

/**
 * Emits a key with its separator and any declared type.
 * @param start where the member starts
 */
export function readSeparator(s: Scanner, start: number, key: Draft): number {
  const { text } = s;
  const at = skipBlanks(text, key.keyEnd);
  const operator = (key.operator = separatorAt(text, at));
  s.column = start === s.firstOnLine ? s.indent : start - s.lineStart;
  if (typeof key.key === "string") s.key = key.key;
  if (s.frame.settings && !s.frame.settings.has(s.key)) s.frame.data = false;

  const after = operator ? skipBlanks(text, at + operator.length) : skipSpace(text, at);
  const typed = operator === ":" ? readTypeAfterKey(s, after) : undefined;
  if (typed) key.type = typed.type;
  if (typed?.form === "default") key.operator = "=";
  if (typed && typed.form !== "constant") {
    return s.emit(T.Key, key.start, typed.end, typed.form === "bare" ? Expect.Operator : Expect.Value, key);
  }
  s.emit(T.Key, key.start, operator ? at + operator.length : key.keyEnd, Expect.Value, key);
  if (operator || text[at] !== ">") return after;
  s.open(T.AngleOpen, "angles", { start: at, end: at + 1 }, s.frame.data);
  return at + 1;
}

/** Reads `name:` or `name =` before an argument. */
export function readArgumentName(s: Scanner, start: number): number | undefined {
  const end = partEnd(s, start);
  const at = skipBlanks(s.text, end);
  const operator = separatorAt(s.text, at);
  if (end === start || (operator !== ":" && operator !== "=")) return undefined;
  return s.emit(T.Key, start, at + 1, Expect.Operand, draft(s, start, end));
}

/** Emits all but the last part of a dotted key, and returns that one. */
function emitParts(s: Scanner, start: number, end: number): Draft {
  let from = start;
  for (let to = partEnd(s, from), count = 1; to < end; to = partEnd(s, from), count++) {
    s.checkDepth(count, { start: from, end: to });
    s.emit(T.KeyPart, from, to + 1, Expect.Member, draft(s, from, to));
    from = to + 1;
  }
  return draft(s, from, end);
}

export function draft(s: Scanner, start: number, end: number): Draft {
  const first = s.text[start];
  const variable = first === "$";
  let key: string | Template;
  if (first === '"' || first === "'") {
    const node = stringNode(s, { start, end }, false);
    key = node.kind === "Literal" ? String(node.value) : node;
  } else key = s.text.slice(variable ? start + 1 : start, end);
  return { kind: "Entry", start, end, key, keyEnd: end, variable, operator: "", type: undefined, value: UNREAD };
}

/** Reads `[a.b]`. Returns undefined if this is not a section header. */
export function readSection(s: Scanner, start: number): number | undefined {
  const { text } = s;
  const nameStart = skipBlanks(text, start + 1);
  const nameEnd = keyEnd(s, nameStart);
  const end = skipBlanks(text, nameEnd) + 1;
  if (nameEnd === nameStart || text[end - 1] !== "]") return undefined;
  if (s.frame.kind !== "file") {
    const hint = `Close the block above it, or write \`${text.slice(nameStart, nameEnd)} { … }\`.`;
    return s.broken("A section can only stand at file level", { start, end }, hint);
  }
  s.emit(T.Section, start, nameStart, Expect.Member);
  const key = emitParts(s, nameStart, nameEnd);
  return s.emit(T.Key, key.start, end, Expect.Operator, key);
}
