/** Finds the values of data files that are probably not read as their author meant. */
import { lazyPackage } from "../../source/dependency.js";
import type { Span } from "../../source/source.js";
import { losesSpelling } from "../../syntax/lossy-numbers.js";
import type { Data, DataFormat } from "./data.js";
import type { Layout } from "./layout.js";
import type { Notes } from "./notes.js";
import { noteProperties, scanProperties } from "./properties.js";
import { lexemesOf } from "./yaml.js";

const yaml = lazyPackage("yaml");

const TOML_TOKEN = /"""(?:\\[^]|[^\\])*?"{3,5}|'''[^]*?'{3,5}|"[^"\\]*(?:\\.[^"\\]*)*"|'[^']*'|#.*/g;
const YAML_TAG = /(?:^|[\s[,])!\S*\s+(?:&\S+\s+)?$/;
const KEEP_DIGITS = "Put it in quotes to keep every digit.";

export function noteMisreadings(text: string, format: DataFormat, data: Data, layout: Layout, notes: Notes): void {
  for (const key of layout.repeated) notes.duplicate(key);
  if (format === "properties") return noteProperties(text, notes);
  // A YAML alias leads to the same text again.
  const seen = format === "yaml" ? new Set<unknown>() : undefined;
  const isNew = (part: unknown): boolean => !seen || seen.size < seen.add(part).size;
  const visit = (value: Data, key: string, span: Span): void => {
    if (typeof value === "string" && isNew(span.start)) noteText(text, span, format, notes);
    else if (typeof value === "number" && isNew(span.start)) noteNumber(text, span, key, format, notes);
    else if (typeof value === "object" && value !== null && isNew(value)) {
      const members = layout.of(value);
      value.forEach((item: Data, at: string | number) => {
        const written = members?.get(at);
        if (written) visit(item, typeof at === "string" ? at : key, written.value);
      });
    }
  };
  visit(data, "", layout.whole);
}

function noteText(text: string, span: Span, format: DataFormat, notes: Notes): void {
  const written = text.slice(span.start, span.end);
  if (written.startsWith('"')) notes.path(written, span);
  else if (format === "yaml" && /^(?:yes|no|on|off)$/i.test(written) && !isTagged(text, span)) {
    const message = "This is text in YAML 1.2, and stays text, but YAML 1.1 reads a boolean";
    notes.warn("ambiguous-word", message, span, "Write `true` or `false`, or put it in quotes.");
  } else if (format === "toml" && /^[\dTt :-]*:\d\d\.\d{3}0*[1-9]/.test(written)) {
    notes.warn("lossy-number", "This time is cut to milliseconds", span, KEEP_DIGITS);
  }
}

function noteNumber(text: string, span: Span, key: string, format: DataFormat, notes: Notes): void {
  const written = text.slice(span.start, span.end);
  if (!/^[-+]?0\d|[.eE]/.test(written) || (format === "yaml" && isTagged(text, span))) return;
  if (/^[-+]?0\d/.test(written)) {
    const hint = "Put it in quotes if it is a code. Write `0o755` for octal, or leave the zero out for decimal.";
    notes.warn("lossy-number", "This is read as a number, which drops its leading zeros", span, hint);
  } else if (losesSpelling(text, span, key, format === "yaml")) {
    const hint = "Put it in quotes if it is a version or a code. For a number, write it in its shortest form.";
    notes.warn("lossy-number", "This is read as a number, which does not keep its spelling", span, hint);
  } else if (isRounded(written.replaceAll("_", ""))) {
    notes.warn("lossy-number", "This number is rounded to a 64-bit float", span, KEEP_DIGITS);
  }
}

/** A tag, as in `!!str no`, says what was meant. */
function isTagged(text: string, { start }: Span): boolean {
  return YAML_TAG.test(text.slice(Math.max(0, start - 40), start));
}

/** Many programs print a float with 17 digits, and that loses nothing. */
function isRounded(written: string): boolean {
  // A float holds any 15 digits, unless the exponent is extreme.
  if (written.length <= 15 && !/[eE]/.test(written)) return false;
  if (!/^[-+]?\d*\.?\d*(?:[eE][-+]?\d+)?$/.test(written)) return false;
  const [digits, number] = [digitsOf(written), Number(written)];
  return digits !== digitsOf(String(number)) && digits !== digitsOf(number.toPrecision(17));
}

function digitsOf(number: string): string {
  return /[1-9](?:\d*[1-9])?/.exec(number.replace(/[eE].*|\./g, ""))?.[0] ?? "";
}

/** The comments of text that its reader has accepted. JSON has none. */
export function* commentsOf(text: string, format: DataFormat): Iterable<Span> {
  if (format === "properties") yield* scanProperties(text).comments;
  else if (format === "toml") {
    for (const { 0: token, index } of text.matchAll(TOML_TOKEN))
      if (token.startsWith("#")) yield { start: index, end: index + token.length };
  } else if (format === "yaml") {
    const { CST } = yaml();
    let start = 0;
    let isScalar = false;
    for (const lexeme of lexemesOf(text)) {
      if (!isScalar && lexeme.startsWith("#")) yield { start, end: start + lexeme.length };
      isScalar = lexeme === CST.SCALAR;
      if (!isScalar && lexeme !== CST.DOCUMENT && lexeme !== CST.FLOW_END) start += lexeme.length;
    }
  }
}
