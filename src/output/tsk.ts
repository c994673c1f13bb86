/** TuskLang that loads back as the same data, with no warning. */
import type { Value } from "../evaluate/value.js";
import { DEFAULT_LIMITS } from "../source/limits.js";
import type { Scalar } from "../syntax/ast.js";
import { type Data, type DataList, isContainer, isDataList, sizeOf } from "./data.js";
import { doubleQuoted, literal, unicodeEscape } from "./scalars.js";
import { OverLimit, print, type Writer } from "./writer.js";

const WORD = /^[A-Za-z_][\w-]*$/;
/** What double quotes would interpolate, call or need to escape. */
const SPECIAL = /^@|[$"\\]|#\{/;
const NOT_FOR_SINGLE_QUOTES = /['\p{Cc}\p{Cs}\u2028\u2029\ufeff]|\\$/u;
const LONGEST_INLINE_LIST = 80;

/** Throws a `TypeError` unless the value is an object, and a `RangeError` past a default limit. */
export function printTsk(value: Value): string {
  return print(value, writeTsk, DEFAULT_LIMITS).bytes.toString();
}

export function writeTsk(data: Data, out: Writer): void {
  out.each(out.object(data, "a .tsk file"), (item, key) => {
    writeItem(key, item, "\n", out);
    out.write("\n");
  });
}

/** A block's key keeps its colon, which makes a keyword an ordinary key. */
function writeItem(key: string | number, data: Data, newLine: string, out: Writer): void {
  if (typeof key === "string") out.write(`${WORD.test(key) ? key : quoted(key)}: `);
  if (!isContainer(data)) return out.write(scalar(data));
  if (out.path.length > out.limits.nesting) throw new OverLimit("nesting", [...out.path]);
  const line = isDataList(data) ? inline(data) : undefined;
  if (line !== undefined) return out.write(line);
  const inner = `${newLine}  `;
  out.write(isDataList(data) ? "[" : "{");
  out.each(data, (item, innerKey) => {
    out.write(inner);
    writeItem(innerKey, item, inner, out);
    if (isDataList(data)) out.write(",");
  });
  out.write((sizeOf(data) > 0 ? newLine : "") + (isDataList(data) ? "]" : "}"));
}

function inline(list: DataList): string | undefined {
  let text = "";
  for (const item of list) {
    if (isContainer(item)) return undefined;
    text += (text ? ", " : "") + scalar(item);
    if (text.length > LONGEST_INLINE_LIST) return undefined;
  }
  return `[${text}]`;
}

function scalar(value: Scalar): string {
  return typeof value === "string" ? quoted(value) : literal(value);
}

function quoted(text: string): string {
  if (SPECIAL.test(text) && !NOT_FOR_SINGLE_QUOTES.test(text)) return `'${text}'`;
  // A string that opens with `@` may be a quoted call, and one that opens like `C:\` gets a warning for its escapes.
  return doubleQuoted(text)
    .replace(/\$|#(?=\{)/g, "\\$&")
    .replace(/(?<=^")@|(?<=^"[A-Za-z]):(?=\\)/, unicodeEscape);
}
