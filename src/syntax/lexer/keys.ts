/** Keys, with their separators and declared types, and section headers. */
import { didYouMean } from "../../source/suggest.js";
import type { DeclaredType, Entry, Expression, Template, TypeName } from "../ast.js";
import * as T from "../tokens.js";
import { isSpaceAt, lettersEnd, matchAt, restIsEmpty, skipBlanks, skipSpace, wordEnd } from "./characters.js";
import { Expect, type Scanner } from "./scanner.js";
import { stringEnd, stringNode } from "./strings.js";

/** An entry whose value the parser has yet to read. */
export type Draft = { -readonly [K in keyof Entry]: Entry[K] };

const UNREAD: Expression = { kind: "Invalid", start: 0, end: 0 };
const TYPE = /([A-Za-z]\w*)((?:\[\]|\?)*)[ \t]+=(?![=>])/y;
const TYPE_NAMES = new Map<string, TypeName>([
  ["string", "string"],
  ["number", "number"],
  ["integer", "integer"],
  ["boolean", "boolean"],
  ["object", "object"],
  ["array", "array"],
  ["any", "any"],
  ["int", "integer"],
  ["float", "number"],
  ["bool", "boolean"],
]);

function partEnd(s: Scanner, start: number): number {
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
  const end = keyEnd(s, start);
  if (end === start) return undefined;
  const at = skipBlanks(text, end);
  const operator = separatorAt(text, at);
  const angle = text[at] === ">" && restIsEmpty(text, at + 1);
  const opens = !operator && (text[skipSpace(text, at)] === "{" || (text[at] === "[" && (s.frame.data || at > end)));
  if (!operator && !angle && !opens) return undefined;

  const key = emitParts(s, start, end);
  key.operator = operator;
  s.column = start === s.firstOnLine ? s.indent : start - s.lineStart;
  if (typeof key.key === "string") s.key = key.key;
  if (s.frame.settings && !s.frame.settings.has(s.key)) s.frame.data = false;

  let after = operator ? skipBlanks(text, at + operator.length) : skipSpace(text, at);
  const type = operator === ":" ? matchAt(TYPE, text, after) : null;
  if (type) {
    key.type = declaredType(s, type, after);
    key.operator = "=";
    after += type[0].length;
  }
  s.emit(T.Key, key.start, type ? after : operator ? at + operator.length : end, Expect.Value, key);
  if (!angle) return after;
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

function draft(s: Scanner, start: number, end: number): Draft {
  const first = s.text[start];
  const variable = first === "$";
  let key: string | Template;
  if (first === '"' || first === "'") {
    const node = stringNode(s, { start, end }, false);
    key = node.kind === "Literal" ? String(node.value) : node;
  } else key = s.text.slice(variable ? start + 1 : start, end);
  return { kind: "Entry", start, end, key, keyEnd: end, variable, operator: "", type: undefined, value: UNREAD };
}

function declaredType(
  s: Scanner,
  [, word = "", suffixes = ""]: RegExpExecArray,
  start: number,
): DeclaredType | undefined {
  const name = TYPE_NAMES.get(word);
  const span = { start, end: start + word.length + suffixes.length };
  s.checkDepth(suffixes.length / 2, span);
  if (name) return { ...span, name, suffixes: (suffixes.match(/\[\]|\?/g) ?? []) as DeclaredType["suffixes"] };
  const hint =
    didYouMean(word, TYPE_NAMES.keys()) ??
    "The types are string, number, integer, boolean, object, array and any. If this is text, put it in quotes.";
  s.report(`\`${word}\` is not a type`, span, hint);
  return undefined;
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
