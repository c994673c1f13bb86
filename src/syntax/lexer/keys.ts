/** Keys, with their separators and declared types, and section headers. */
import type { Entry, Expression, Template } from "../ast.js";
import * as T from "../tokens.js";
import {
  Char,
  characterSet,
  codeAt,
  isIn,
  isSpaceAt,
  lettersEnd,
  restIsEmpty,
  skipBlanks,
  skipSpace,
  wordEnd,
} from "./characters.js";
import { Expect } from "./modes.js";
import type { Scanner } from "./scanner.js";
import { quotedKey, stringEnd } from "./strings.js";
import { readTypeAfterKey } from "./types.js";

/** An entry whose value the parser has yet to read. */
export type PendingEntry = { -readonly [K in keyof Entry]: Entry[K] };

const OPENS_BLOCK = characterSet("{[>");
const UNREAD: Expression = { kind: "Invalid", start: 0, end: 0 };

/** The end of one part of a dotted key: a word, a `$name` or a quoted string. It is `start` if there is none. */
export function partEnd(s: Scanner, start: number): number {
  const first = codeAt(s.text, start);
  if (first === Char.Quote || first === Char.Apostrophe) return Math.max(start, stringEnd(s, start));
  if (first !== Char.Dollar) return wordEnd(s.text, start);
  const end = lettersEnd(s.text, start + 1);
  return end > start + 1 ? end : start;
}

/** The end of the key, dotted or not, that starts here; `start` if there is none. */
export function keyEnd(s: Scanner, start: number, firstPartEnd: number = partEnd(s, start)): number {
  let end = firstPartEnd;
  while (end > start && codeAt(s.text, end) === Char.Dot) {
    const next = partEnd(s, end + 1);
    if (next === end + 1) break;
    end = next;
  }
  return end;
}

/** The `:`, `=` or `+=` at the offset. */
function separatorAt(text: string, offset: number): Entry["operator"] {
  const first = codeAt(text, offset);
  const next = codeAt(text, offset + 1);
  if (first === Char.Colon)
    return next === Char.Colon || (next === Char.Slash && codeAt(text, offset + 2) === Char.Slash) ? "" : ":";
  if (first === Char.Equals) return next === Char.Equals || next === Char.Greater ? "" : "=";
  return first === Char.Plus && next === Char.Equals ? "+=" : "";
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

/** True at `key: ` and at `@extend(`, which start an indented block after a key or a dash. */
export function startsBlockAt(s: Scanner, start: number): boolean {
  return isEntryAt(s, start, true) || (codeAt(s.text, start) === Char.At && s.text.startsWith("@extend(", start));
}

/** True at `key {`, `key [` or `key >`, when that ends the line. */
export function isOpeningKeyAt(s: Scanner, start: number): boolean {
  const end = keyEnd(s, start);
  const at = skipBlanks(s.text, end);
  return end > start && at > end && isIn(OPENS_BLOCK, codeAt(s.text, at)) && restIsEmpty(s.text, at + 1);
}

/** True if `:`, `=` or `+=` follows a key that ends here. */
export function isSeparatorAfter(text: string, end: number): boolean {
  return separatorAt(text, skipBlanks(text, end)) !== "";
}

/** True if a block or a list follows a key that ends here. */
export function isBlockAfter({ text, mode }: Scanner, end: number): boolean {
  const at = skipBlanks(text, end);
  const next = codeAt(text, at);
  if (next === Char.Greater) return restIsEmpty(text, at + 1);
  return next === Char.BracketOpen ? mode.isData || at > end : codeAt(text, skipSpace(text, at)) === Char.BraceOpen;
}

/** Reads the key between two offsets, and its separator if it has one. */
export function readKey(s: Scanner, start: number, firstPartEnd: number, end: number): number {
  return readSeparator(s, start, emitParts(s, start, firstPartEnd, end));
}

/**
 * Emits a key with its separator and any declared type.
 * @param start where the member starts
 */
export function readSeparator(s: Scanner, start: number, key: PendingEntry): number {
  const { text } = s;
  const at = skipBlanks(text, key.keyEnd);
  const operator = (key.operator = separatorAt(text, at));
  s.column = start === s.firstOnLine ? s.indent : start - s.lineStart;
  if (typeof key.key === "string") s.key = key.key;
  if (s.mode.settings && !s.mode.settings.has(s.key)) s.mode.isData = false;

  const after = operator ? skipBlanks(text, at + operator.length) : skipSpace(text, at);
  const typed = operator === ":" ? readTypeAfterKey(s, after) : undefined;
  if (typed) key.type = typed.type;
  if (typed?.form === "default") key.operator = "=";
  if (typed && typed.form !== "constant") {
    return s.emit(T.Key, key.start, typed.end, typed.form === "bare" ? Expect.Operator : Expect.Value, key);
  }
  s.emit(T.Key, key.start, operator ? at + operator.length : key.keyEnd, Expect.Value, key);
  if (operator || codeAt(text, at) !== Char.Greater) return after;
  s.open(T.AngleOpen, "angles", at, at + 1, s.mode.isData);
  return at + 1;
}

/** Reads `name:` or `name =` before an argument. */
export function readArgumentName(s: Scanner, start: number): number | undefined {
  const end = partEnd(s, start);
  const at = skipBlanks(s.text, end);
  const operator = separatorAt(s.text, at);
  if (end === start || (operator !== ":" && operator !== "=")) return undefined;
  return s.emit(T.Key, start, at + 1, Expect.Operand, pendingEntry(s, start, end));
}

/** Emits all but the last part of a dotted key, and returns that one. */
function emitParts(s: Scanner, start: number, firstPartEnd: number, end: number): PendingEntry {
  let from = start;
  for (let to = firstPartEnd, count = 1; to < end; to = partEnd(s, from), count++) {
    s.checkDepth(count, from, to);
    s.emit(T.KeyPart, from, to + 1, Expect.Member, pendingEntry(s, from, to));
    from = to + 1;
  }
  return pendingEntry(s, from, end);
}

export function pendingEntry(s: Scanner, start: number, end: number): PendingEntry {
  const first = codeAt(s.text, start);
  const variable = first === Char.Dollar;
  let key: string | Template;
  if (first === Char.Quote || first === Char.Apostrophe) key = quotedKey(s, start, end);
  else key = s.name(variable ? start + 1 : start, end);
  return { kind: "Entry", start, end, key, keyEnd: end, variable, operator: "", type: undefined, value: UNREAD };
}

/** Reads `[a.b]`. Returns undefined if this is not a section header. */
export function readSection(s: Scanner, start: number): number | undefined {
  const { text } = s;
  const nameStart = skipBlanks(text, start + 1);
  const firstPartEnd = partEnd(s, nameStart);
  const nameEnd = keyEnd(s, nameStart, firstPartEnd);
  const end = skipBlanks(text, nameEnd) + 1;
  if (nameEnd === nameStart || codeAt(text, end - 1) !== Char.BracketClose) return undefined;
  if (s.mode.kind !== "file") {
    const hint = `Close the block above it, or write \`${text.slice(nameStart, nameEnd)} { … }\`.`;
    return s.refuse("A section can only stand at file level", { start, end }, hint);
  }
  s.endSection();
  s.emit(T.Section, start, nameStart, Expect.Member);
  const key = emitParts(s, nameStart, firstPartEnd, nameEnd);
  s.emit(T.Key, key.start, end, Expect.Operator, key);
  s.mode.batchStart = s.tokens.length;
  return end;
}
