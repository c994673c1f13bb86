/**
 * Reads INI. The format has no standard, and common readers silently skip or misread lines. This one reads or refuses
 * every line.
 */
import { type Data, DataError, tooDeep } from "../../resolve/data/data.js";
import type { MemberSpans } from "../../resolve/data/layout.js";
import type { Limits } from "../../source/limits.js";
import type { Span } from "../../source/source.js";
import type { ConversionNotes } from "./notes.js";

type IniSection = Map<string, Data>;

const SECTION = /^\[([^\]]+)\]\s*([;#].*)?$/;
const QUOTED = /^(?:"((?:\\"|[^"])*)"|'([^']*)')\s*([;#].*)?$/;

export function readIni(text: string, notes: ConversionNotes, limits: Limits): Data {
  const root: IniSection = new Map();
  let table = root;
  let last: { key: string; indent: number; isOpen: boolean } | undefined;
  for (const { 0: whole, index } of text.matchAll(/[^\n]+/g)) {
    const line = whole.trim();
    const indent = whole.search(/\S/);
    const at = index + indent;
    const span = { start: at, end: at + line.length };
    if (line === "") continue;
    if (/^[;#]/.test(line)) {
      notes.comments.push(span);
      continue;
    }
    const above = last && indent > last.indent ? table.get(last.key) : undefined;
    if (last && typeof above === "string") {
      if (last.isOpen || !(line.includes("=") || SECTION.test(line))) {
        table.set(last.key, above === "" ? line : `${above}\n${line}`);
        continue;
      }
      notes.warn(
        "ambiguous-word",
        "This line stands alone, though some readers add it to the value above",
        at,
        "Indent it like the line above.",
      );
    }
    if (line.startsWith("[")) {
      const [, name, comment] = SECTION.exec(line) ?? [];
      if (!name?.trim()) throw new DataError("A section is a name between `[` and `]`, alone on its line", at);
      noteComment(comment, span, notes);
      table = openSection(root, name.trim(), at, notes, limits);
      last = undefined;
    } else {
      const key = readEntry(line, span, table, notes);
      last = { key, indent, isOpen: table.get(key) === "" };
    }
  }
  return root;
}

function openSection(root: IniSection, name: string, at: number, notes: ConversionNotes, limits: Limits): IniSection {
  const keys = /^[\w-]+(?:\.[\w-]+)+$/.test(name) ? name.split(".") : [name];
  if (keys.length > limits.nesting) throw tooDeep(limits, at);
  return keys.reduce((outer: IniSection, key) => {
    const inner = outer.get(key) ?? new Map<string, Data>();
    if (!(inner instanceof Map)) throw new DataError("This section has the name of a key", at);
    if (!outer.has(key)) notes.layout.set(outer, key, startingAt(at));
    outer.set(key, inner);
    return inner as IniSection;
  }, root);
}

/** Reads one entry and returns its key. A word alone means `true`, and `key[]` adds to a list. */
function readEntry(line: string, span: Span, table: IniSection, notes: ConversionNotes): string {
  const at = span.start;
  // `a:b = c` has a colon in its key, and `a: b=c` has `=` in its value.
  const split = line.includes("=") ? line.search(/=|:\s|:(?=.*:\/\/.*=)/) : line.indexOf(":");
  if (split === 0 || (split < 0 && !/^[\w.-]+$/.test(line)))
    throw new DataError("Expected `key = value`, `[section]` or a comment", at);
  const written = split < 0 ? line : line.slice(0, split).trim();
  const value = split < 0 ? true : readValue(line.slice(split + 1), span, notes);
  const key = written.replace(/\[\]$/, "");
  const earlier = table.get(key);
  if (earlier instanceof Map) throw new DataError("This key has the name of a section", at);
  if (key !== written && Array.isArray(earlier)) earlier.push(value);
  else {
    if (earlier !== undefined) notes.duplicate(at);
    table.set(key, key === written ? value : [value]);
    notes.layout.set(table, key, startingAt(at));
  }
  const list = table.get(key);
  if (Array.isArray(list)) notes.layout.set(list, list.length - 1, startingAt(at));
  return key;
}

function readValue(text: string, line: Span, notes: ConversionNotes): string {
  const [quoted, double, single = "", comment] = QUOTED.exec(text.trim()) ?? [];
  noteComment(comment, line, notes);
  if (quoted !== undefined) return double?.replaceAll('\\"', '"') ?? single;
  const end = text.search(/\s[;#](?:\s|$)|\S\s+[;#]/);
  if (end < 0) return text.trim();
  notes.warn(
    "ambiguous-word",
    "The end of this line is read as a comment, though some readers keep it in the value",
    line.start,
    "If it is part of the value, put the value in quotes.",
  );
  noteComment(text.slice(end + 1).trim(), line, notes);
  return text.slice(0, end + 1).trim();
}

/** @param comment the comment at the end of the line, if there is one */
function noteComment(comment: string | undefined, { end }: Span, notes: ConversionNotes): void {
  if (comment) notes.comments.push({ start: end - comment.length, end });
}

/** An empty span at an offset. To place comments, only the line on which a member starts is needed. */
function startingAt(start: number): MemberSpans {
  const span = { start, end: start };
  return { key: span, value: span };
}
