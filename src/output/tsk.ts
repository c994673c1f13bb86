/** TuskLang that loads back as the same data, with no warning. */
import type { Value } from "../evaluate/values/value.js";
import type { Data } from "../resolve/data/data.js";
import { DEFAULT_LIMITS } from "../source/limits.js";
import type { Scalar } from "../syntax/ast.js";
import { type Container, type DataList, isContainer, isDataList } from "./data.js";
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

/** The comments of a value, or of the whole file. Each is one line that starts with `#`, or "" for a blank line. */
export interface Remarks {
  readonly above: string[];
  /** For the end of its first line, and of its last. */
  readonly opening: string[];
  readonly closing: string[];
  /** After its last member. */
  readonly below: string[];
  readonly members: Map<string | number, Remarks>;
}

export function writeTsk(data: Data, out: Writer, remarks?: Remarks): void {
  const lines = new Lines(out, "");
  lines.comments(remarks?.above);
  writeMembers(out.object(data, "a .tsk file"), lines, remarks);
  if (!lines.isEmpty) out.write("\n");
}

/** The lines of one block or list. As in `tusk fmt`, blank lines stand singly, and only between others. */
class Lines {
  isEmpty = true;
  private owesBlank = false;

  constructor(
    readonly out: Writer,
    readonly indent: string,
  ) {}

  start(): void {
    if (!this.isEmpty && this.owesBlank) this.out.write("\n");
    if (!this.isEmpty || this.indent) this.out.write(`\n${this.indent}`);
    this.isEmpty = this.owesBlank = false;
  }

  comments(comments: readonly string[] = []): void {
    for (const comment of comments) {
      if (comment === "") this.owesBlank = true;
      else {
        this.start();
        this.out.write(inert(comment));
      }
    }
  }
}

function writeMembers(container: Container, lines: Lines, remarks: Remarks | undefined): void {
  const { out } = lines;
  out.each(container, (item, key) => {
    const own = remarks?.members.get(key);
    lines.comments(own?.above);
    lines.start();
    // A block's key keeps its colon, which makes a keyword an ordinary key.
    if (typeof key === "string") out.write(`${WORD.test(key) ? key : quoted(key)}: `);
    const isOneLine = writeValue(item, lines, own);
    if (typeof key === "number") out.write(",");
    if (own) writeBeside(isOneLine ? [...own.opening, ...own.closing] : own.closing, out);
  });
  lines.comments(remarks?.below);
}

/** True if it took one line. */
function writeValue(data: Data, { out, indent }: Lines, remarks: Remarks | undefined): boolean {
  if (!isContainer(data)) {
    out.write(scalar(data));
    return true;
  }
  if (out.path.length > out.limits.nesting) throw new OverLimit("nesting", [...out.path]);
  const holdsRemarks = remarks !== undefined && remarks.members.size + remarks.below.length > 0;
  const line = holdsRemarks ? undefined : oneLine(data);
  if (line !== undefined) {
    out.write(line);
    return true;
  }
  out.write(isDataList(data) ? "[" : "{");
  if (remarks) writeBeside(remarks.opening, out);
  writeMembers(data, new Lines(out, `${indent}  `), remarks);
  out.write(`\n${indent}${isDataList(data) ? "]" : "}"}`);
  return false;
}

function writeBeside(comments: readonly string[], out: Writer): void {
  if (comments.length > 0) out.write(` ${inert(comments.map(inert).join(" "))}`);
}

/** A space keeps `#cache {` from being a directive, and backticks keep `tusk-ignore` from silencing a warning. */
function inert(comment: string): string {
  return comment
    .trimEnd()
    .replace(/^#(?=[^ \t#=*-])/, "# ")
    .replace(/tusk-ignore(?=\s)/g, "`$&`");
}

function oneLine(data: Container): string | undefined {
  if (isDataList(data)) return inline(data);
  return data.size === 0 ? "{}" : undefined;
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
