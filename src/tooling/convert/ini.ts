/** INI has no standard, and its usual readers skip or misread a line in silence. Here every line counts. */
import { type Data, DataError, tooDeep } from "../../resolve/data/data.js";
import type { Limits } from "../../source/limits.js";
import type { ConversionNotes } from "./notes.js";

type Table = Map<string, Data>;

const SECTION = /^\[([^\]]+)\]\s*([;#].*)?$/;
const QUOTED = /^(?:"((?:\\"|[^"])*)"|'([^']*)')\s*([;#].*)?$/;

export function readIni(text: string, notes: ConversionNotes, limits: Limits): Data {
  const root: Table = new Map();
  let table = root;
  let last: { key: string; indent: number; isOpen: boolean } | undefined;
  for (const { 0: whole, index } of text.matchAll(/[^\n]+/g)) {
    const line = whole.trim();
    const indent = whole.search(/\S/);
    const at = index + indent;
    if (line === "") continue;
    if (/^[;#]/.test(line)) {
      notes.comment(at);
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
      if (comment) notes.comment(at);
      table = openSection(root, name.trim(), at, limits);
      last = undefined;
    } else {
      const key = readEntry(line, at, table, notes);
      last = { key, indent, isOpen: table.get(key) === "" };
    }
  }
  return root;
}

function openSection(root: Table, name: string, at: number, limits: Limits): Table {
  const keys = /^[\w-]+(?:\.[\w-]+)+$/.test(name) ? name.split(".") : [name];
  if (keys.length > limits.nesting) throw tooDeep(limits, at);
  return keys.reduce((outer: Table, key) => {
    const inner = outer.get(key) ?? new Map<string, Data>();
    if (!(inner instanceof Map)) throw new DataError("This section has the name of a key", at);
    outer.set(key, inner);
    return inner as Table;
  }, root);
}

/** Gives the key. A word alone is a switch that is on, and `key[]` adds to a list. */
function readEntry(line: string, at: number, table: Table, notes: ConversionNotes): string {
  // `a:b = c` has a colon in its key, and `a: b=c` has `=` in its value.
  const split = line.includes("=") ? line.search(/=|:\s|:(?=.*:\/\/.*=)/) : line.indexOf(":");
  if (split === 0 || (split < 0 && !/^[\w.-]+$/.test(line)))
    throw new DataError("Expected `key = value`, `[section]` or a comment", at);
  const written = split < 0 ? line : line.slice(0, split).trim();
  const value = split < 0 ? true : readValue(line.slice(split + 1), at, notes);
  const key = written.replace(/\[\]$/, "");
  const earlier = table.get(key);
  if (earlier instanceof Map) throw new DataError("This key has the name of a section", at);
  if (key !== written && Array.isArray(earlier)) earlier.push(value);
  else {
    if (earlier !== undefined) notes.duplicate(at);
    table.set(key, key === written ? value : [value]);
  }
  return key;
}

function readValue(text: string, at: number, notes: ConversionNotes): string {
  const [quoted, double, single = "", comment] = QUOTED.exec(text.trim()) ?? [];
  if (comment) notes.comment(at);
  if (quoted !== undefined) return double?.replaceAll('\\"', '"') ?? single;
  const end = text.search(/\s[;#](?:\s|$)|\S\s+[;#]/);
  if (end < 0) return text.trim();
  notes.warn(
    "ambiguous-word",
    "The end of this line is dropped as a comment, though some readers keep it",
    at,
    "If it is part of the value, put the value in quotes.",
  );
  return text.slice(0, end + 1).trim();
}
