/**
 * Java properties, line for line as `Properties.load` reads them. The packages for this take a malformed `\u` for some
 * character, where Java refuses it.
 */
import type { Limits } from "../../source/limits.js";
import type { Span } from "../../source/source.js";
import { type Data, DataError, tooDeep } from "./data.js";
import type { Layout, MemberSpans } from "./layout.js";
import type { Notes } from "./notes.js";

/** A backslash at the end of a line joins the next to it, without its indentation. */
const JOIN = /\\(?:\r\n?|\n|$)[ \t\f]*/y;
const BLANK = /[ \t\f\r\n]+/y;
const SPACE = /[ \t\f]+/y;
const COMMENT = /[#!][^\r\n]*/y;
const SEPARATOR = /[=:]/y;
const KEY_TEXT = /[^\\ \t\f\r\n=:]+|\\[^\r\n]/y;
const VALUE_TEXT = /[^\\\r\n]+|\\[^\r\n]/y;
const ESCAPES: Readonly<Record<string, string>> = { t: "\t", n: "\n", r: "\r", f: "\f" };

interface PropertyLine extends MemberSpans {
  readonly name: string;
  /** The value with its lines joined, and its escapes as they are written. */
  readonly escaped: string;
}

export function scanProperties(text: string): { properties: PropertyLine[]; comments: Span[] } {
  const properties: PropertyLine[] = [];
  const comments: Span[] = [];
  let at = 0;
  const take = (pattern: RegExp): string => {
    const start = (pattern.lastIndex = at);
    if (pattern.test(text)) at = pattern.lastIndex;
    return text.slice(start, at);
  };
  const joined = (pattern: RegExp): string => {
    let whole = "";
    for (let part; (part = take(pattern)) || take(JOIN);) whole += part;
    return whole;
  };
  while (at < text.length) {
    if (take(BLANK) || take(JOIN)) continue;
    const start = at;
    if (take(COMMENT)) {
      comments.push({ start, end: at });
      continue;
    }
    const name = unescaped(joined(KEY_TEXT), start);
    const key = { start, end: at };
    joined(SPACE);
    if (take(SEPARATOR)) joined(SPACE);
    const valueStart = at;
    const escaped = joined(VALUE_TEXT);
    properties.push({ name, escaped, key, value: { start: valueStart, end: at } });
  }
  return { properties, comments };
}

function unescaped(text: string, offset: number): string {
  return text.replace(/\\(u[\da-fA-F]{4}|[^])/g, (_, code: string) => {
    if (code === "u") throw new DataError("`\\u` needs four hexadecimal digits. Write `\\\\` for a backslash", offset);
    return code.length > 1 ? String.fromCharCode(parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? code);
  });
}

/** Dots nest, so that the file can be a layer. Every value is text. */
export function readProperties(text: string, limits: Limits, layout?: Layout): Data {
  const { properties } = scanProperties(text);
  const names = new Set(properties.map(({ name }) => name));
  const root = new Map<string, Data>();
  for (const { name, escaped, key, value } of properties) {
    if (name.split(".", limits.nesting + 1).length > limits.nesting && nests(name)) throw tooDeep(limits, key.start);
    const { parents, last } = pathOf(name, names);
    let table = root;
    for (const parent of parents) {
      if (!table.has(parent)) {
        table.set(parent, new Map());
        layout?.set(table, parent, { key, value: key });
      }
      table = table.get(parent) as Map<string, Data>;
    }
    if (table.has(last)) layout?.repeated.push(key);
    table.set(last, unescaped(escaped, value.start));
    layout?.set(table, last, { key, value });
  }
  if (layout) layout.whole = { start: 0, end: text.trimEnd().length };
  return root;
}

/** `.a` and `a..b` are not paths. */
function nests(name: string): boolean {
  return !/^\.|\.\.|\.$/.test(name);
}

/** If `a.b` has a value it cannot hold `c` too, so `a.b.c` is the key `b.c` beside it, whichever comes first. */
function pathOf(name: string, names: ReadonlySet<string>): { parents: string[]; last: string } {
  const parents: string[] = [];
  let start = 0;
  for (let dot = nests(name) ? name.indexOf(".") : -1; dot >= 0; dot = name.indexOf(".", start)) {
    if (names.has(name.slice(0, dot))) break;
    parents.push(name.slice(start, dot));
    start = dot + 1;
  }
  return { parents, last: name.slice(start) };
}

export function noteProperties(text: string, notes: Notes): void {
  const { properties } = scanProperties(text);
  const names = new Set(properties.map(({ name }) => name));
  for (const { name, escaped, key, value } of properties) {
    if (nests(name) && pathOf(name, names).last.includes(".")) {
      const message = "The start of this key has a value of its own, so the rest is not nested, and keeps its dots";
      notes.warn("ambiguous-word", message, key, 'Read it with quotes, as in `a["b.c"]`, or rename one of the keys.');
    }
    // Java drops the backslash of an escape that it does not know, so `C:\data` is as wrong as `C:\tools`.
    if (/^(?:[A-Za-z]\\?:|\.\.?|%\w+%)\\(?!\\)|\\[^\\tnrfu\W]/.test(escaped.replaceAll("\\\\", "/"))) {
      const message = "A backslash starts an escape, so this one is not part of the value";
      notes.warn("suspicious-escape", message, value, "Write each backslash twice, or use `/` in a path.");
    }
    if (/^(?:"[^"]*"|'[^']*')$/.test(escaped)) {
      const hint = "Leave them out, or put a backslash before the first if they are meant.";
      notes.warn("ambiguous-word", "In a properties file, these quotes are part of the value", value, hint);
    }
    if (/\$\{[^{}]+\}/.test(escaped)) {
      const hint = 'To insert a value, write "${name}" in a .tsk file.';
      notes.warn("literal-dollar", "This `${…}` stays text, though some readers expand it", value, hint);
    }
  }
}
