/**
 * Reads `.env` files. The usual readers skip a line that they do not understand, and Tusk never does. Nothing is
 * expanded. No message quotes the text, which holds secrets.
 */
import { resolve } from "node:path";
import { decode } from "../source/decode.js";
import { Fault } from "../source/fault.js";
import { limitError, type Limits } from "../source/limits.js";
import { Source } from "../source/source.js";
import { readAnyFile, reasonOf } from "./read.js";

const BLANK = /\s+|#[^\n]*/y;
const NAME = /(?:export[ \t]+)?([\w.-]+)[ \t]*=/y;
const QUOTED = /[ \t]*(?:"([^"\\]*(?:\\[^][^"\\]*)*)"|'([^']*(?:'\\''[^']*)*)'|`([^`]*)`)[ \t]*(?=#|\n|$)/y;
const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", '"': '"', "\\": "\\", $: "$" };

export function readDotenv(name: string, folder: string, limits: Limits): Map<string, string> {
  const whole = { source: new Source(name, ""), span: { start: 0, end: 0 } };
  let bytes: Buffer | undefined;
  try {
    bytes = readAnyFile(resolve(folder, name), limits.sourceSize);
  } catch (thrown) {
    throw Fault.at("file", `Cannot read ${name}: ${reasonOf(thrown)}`, whole);
  }
  if (!bytes) throw Fault.of(limitError("sourceSize", limits, whole));
  return parseDotenv(decode(bytes, name).replace(/\r\n?/g, "\n"), name);
}

function parseDotenv(text: string, file: string): Map<string, string> {
  const variables = new Map<string, string>();
  let at = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (match) at = pattern.lastIndex;
    return match;
  };
  const refuse = (message: string, hint: string): Fault => {
    const source = new Source(file, text.replace(/[^\n]/g, " "));
    return Fault.at("syntax", message, { source, span: { start: at, end: at } }, { hint });
  };
  while (at < text.length) {
    if (take(BLANK)) continue;
    const name = take(NAME)?.[1];
    if (name === undefined)
      throw refuse("This line is not an assignment", "Write `NAME=value`, or start a comment with `#`.");
    const [quoted, double, single, backticked = ""] = take(QUOTED) ?? [];
    if (quoted !== undefined) {
      const unescaped = double?.replace(/\\([^])/g, (escape, letter: string) => ESCAPES[letter] ?? escape);
      variables.set(name, unescaped ?? single?.replaceAll("'\\''", "'") ?? backticked);
    } else if (take(/[ \t]*(?=["'`])/y)) {
      throw refuse(
        `The quote that opens ${name} is not closed at the end of a line`,
        "Put quotes around the whole value.",
      );
    } else variables.set(name, (take(/[^\n]*/y)?.[0] ?? "").replace(/[ \t]#.*/, "").trim());
  }
  return variables;
}
