/**
 * Reads `.env` files. The usual readers skip a line that they do not understand, and Tusk never does. Nothing is
 * expanded unless that is asked for. No message quotes the text, which holds secrets.
 */
import { resolve } from "node:path";
import { decode } from "../source/decode.js";
import type { Diagnostic } from "../source/diagnostic.js";
import { Fault } from "../source/fault.js";
import { noteIgnores } from "../source/ignores.js";
import { limitError, type Limits } from "../source/limits.js";
import { Source, type Span } from "../source/source.js";
import { Notes } from "./data/notes.js";
import { type Assigned, expand, piecesOf } from "./dotenv-references.js";
import type { FileInput } from "./files.js";
import { isMissing, readAnyFile, reasonOf } from "./read.js";

const BLANK = /\s+/y;
const COMMENT = /#[^\n]*/y;
const BARE = /[^\n]*?(?=[ \t]#|\n|$)/y;
const REFERENCE = /(?<!\\)\$[{A-Z_]/;
const BARE_REFERENCE = /(?<!\\)\$[A-Z_]/;
const NAME = /(?:export[ \t]+)?([\w.-]+)[ \t]*=/y;
const QUOTED = /[ \t]*(?:"([^"\\]*(?:\\[^][^"\\]*)*)"|'([^']*(?:'\\''[^']*)*)'|`([^`]*)`)[ \t]*(?=#|\n|$)/y;
const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", '"': '"', "\\": "\\", $: "$" };

export function readDotenv(
  file: FileInput,
  folder: string,
  limits: Limits,
  warn?: (warning: Diagnostic) => void,
): Map<string, string> {
  return expand([readDotenvLines(file, folder, limits, warn)], {}, limits);
}

/** @param expands keeps `${NAME}` as a reference, for `expand` */
export function readDotenvLines(
  { path: name, optional }: FileInput,
  folder: string,
  limits: Limits,
  warn?: (warning: Diagnostic) => void,
  expands = false,
): Map<string, Assigned> {
  const whole = { source: new Source(name, ""), span: { start: 0, end: 0 } };
  let bytes: Buffer | undefined;
  try {
    bytes = readAnyFile(resolve(folder, name), limits.sourceSize);
  } catch (thrown) {
    if (optional && isMissing(thrown)) return new Map();
    throw Fault.at("file", `Cannot read ${name}: ${reasonOf(thrown)}`, whole);
  }
  if (!bytes) throw Fault.of(limitError("sourceSize", limits, whole));
  const text = decode(bytes, name).replace(/\r\n?/g, "\n");
  const notes = Notes.blank(name, text);
  const { lines, comments } = parseDotenv(text, notes, expands);
  noteIgnores(notes.source, () => comments, text);
  for (const warning of notes.warnings) warn?.(warning);
  return lines;
}

/** @param text with `\n` for each line end */
export function parseDotenv(
  text: string,
  notes: Notes,
  expands = false,
): { variables: Map<string, string>; lines: Map<string, Assigned>; comments: Span[] } {
  const lines = new Map<string, Assigned>();
  const comments: Span[] = [];
  const variables = new Map<string, string>();
  let at = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (match) at = pattern.lastIndex;
    return match;
  };
  const refuse = (message: string, hint: string): Fault => Fault.at("syntax", message, notes.site(at), { hint });
  while (at < text.length) {
    if (take(BLANK)) continue;
    const start = at;
    if (take(COMMENT)) {
      comments.push({ start, end: at });
      continue;
    }
    const name = take(NAME)?.[1];
    if (name === undefined)
      throw refuse("This line is not an assignment", "Write `NAME=value`, or start a comment with `#`.");
    if (variables.has(name)) notes.duplicate(start);
    const valueStart = at;
    const [quoted, double, single, backticked = ""] = take(QUOTED) ?? [];
    if (quoted !== undefined) {
      const unescaped = double?.replace(/\\([^])/g, (escape, letter: string) => ESCAPES[letter] ?? escape);
      variables.set(name, unescaped ?? single?.replaceAll("'\\''", "'") ?? backticked);
    } else if (take(/[ \t]*(?=["'`])/y)) {
      throw refuse(
        `The quote that opens ${name} is not closed at the end of a line`,
        "Put quotes around the whole value.",
      );
    } else variables.set(name, (take(BARE)?.[0] ?? "").trim());
    notes.layout?.set(variables, name, { key: { start, end: valueStart }, value: { start: valueStart, end: at } });
    if (double !== undefined) notes.path(`"${double}"`, start);
    const [value = "", site] = [variables.get(name), notes.site(start)];
    const escapes = double === undefined ? { $: "$" } : ESCAPES;
    const pieces = expands && single === undefined ? piecesOf(double ?? value, escapes, name, site) : [value];
    lines.set(name, { pieces, site });
    if (single === undefined && (expands ? BARE_REFERENCE : REFERENCE).test(text.slice(valueStart, at))) {
      const message = `The \`$\` in ${name} stays text, though some readers expand it`;
      const asking = expands ? "" : ", and give `--expand-dotenv` or the option `expandDotenv`";
      const hint = `Put the value in single quotes to keep the \`$\`. To insert a variable, write \`\${NAME}\`${asking}.`;
      notes.warn("literal-dollar", message, start, hint);
    }
  }
  return { variables, lines, comments };
}
