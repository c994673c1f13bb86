/** Strings in double quotes, single quotes and backticks. */
import { error, warning } from "../../source/diagnostic.js";
import { watchHeap } from "../../source/heap.js";
import type { Span } from "../../source/source.js";
import type { DollarName, Expression, Literal, Template } from "../ast.js";
import * as T from "../tokens.js";
import {
  Char,
  characterSet,
  codeAt,
  dottedEnd,
  endOfMatch,
  isClosingBracket,
  isIn,
  isLineEnd,
  isNameStartAt,
  isOpeningBracket,
  isQuote,
  lettersEnd,
  lineEnd,
} from "./characters.js";
import { Expect } from "./modes.js";
import type { Scanner } from "./scanner.js";

const ESCAPES = new Map(
  Object.entries({ n: "\n", t: "\t", r: "\r", b: "\b", f: "\f" }).map(([letter, text]) => [letter.charCodeAt(0), text]),
);
const QUOTED_CALLS = new Set([
  "env",
  "file",
  "date",
  "query",
  "Query",
  "cache",
  "metrics",
  "feature",
  "learn",
  "optimize",
]);
const AFTER_STRING = /$|[\s,;)\]}+:]|\.\w+\(/y;
/** The characters that may end a string, or start an escape or an interpolation. `ORDINARY` matches all others. */
const SPECIAL = characterSet("\"'`\\$#\r\n");
const ORDINARY = /[^"'`\\$#\r\n]*/y;
/** Beyond this many characters, the pattern is faster than a loop. */
const SHORT_RUN = 12;
const ESCAPES_ITSELF = characterSet("\"'\\/$#");
/** `${{ matrix.os }}`, as GitHub Actions writes it. An object has a key or a branch in that place. */
const WORKFLOW_EXPRESSION = /^\$\{\{\s*(?!(?:if|for|switch|try)\b)!?[a-z_][\w.*-]*\s*(?:[|&!([<>][^]*|==[^]*)?\}\}$/i;
const WINDOWS_DRIVE = /[A-Za-z]:\\/y;
const CODE_UNIT = /u[\da-fA-F]{4}/y;

/** Skips the characters that stand for themselves in every kind of string. */
function skipOrdinary(text: string, offset: number): number {
  for (let at = offset; at < offset + SHORT_RUN; at++) {
    const code = codeAt(text, at);
    if (isIn(SPECIAL, code) || code === Char.End) return at;
  }
  return endOfMatch(ORDINARY, text, offset + SHORT_RUN);
}

/**
 * The offset after the closing quote, or -1 if the string or an interpolation in it is not closed.
 * @param from an offset before which the string has only ordinary characters
 */
export function stringEnd(s: Scanner, start: number, depth = 0, from: number = start + 1): number {
  const { text } = s;
  const quote = codeAt(text, start);
  const isRaw = quote === Char.Apostrophe;
  let spansLines = false;
  for (let at = from; ; at++) {
    at = skipOrdinary(text, at);
    const code = codeAt(text, at);
    // If a quote is missing, the next string's opening quote looks like the end. The text after it shows that it
    // is not.
    if (code === quote) return spansLines && endOfMatch(AFTER_STRING, text, at + 1) < 0 ? -1 : at + 1;
    if (code === Char.End) return -1;
    if (code === Char.Backslash) {
      if (!isRaw || codeAt(text, at + 1) === quote) at++;
    } else if (isLineEnd(code)) {
      if (isRaw || depth > 0) return -1;
      spansLines = true;
    } else if (!isRaw && isInterpolationAt(text, at, quote === Char.Quote)) {
      at = interpolationEnd(s, at, depth) - 1;
      if (at < 0) return -1;
    }
  }
}

/** True at `${`, and with `allForms` at `#{` too. */
function isInterpolationAt(text: string, offset: number, allForms: boolean): boolean {
  const code = codeAt(text, offset);
  return (code === Char.Dollar || (allForms && code === Char.Hash)) && codeAt(text, offset + 1) === Char.BraceOpen;
}

/** The offset after the `}` of the interpolation at `start`, or -1. It spans lines only inside brackets. */
export function interpolationEnd(s: Scanner, start: number, depth = 0): number {
  const { text } = s;
  s.checkDepth(depth + 1, start, start + 2);
  let open = 0;
  for (let at = start + 2; ; at++) {
    const code = codeAt(text, at);
    if (code === Char.BraceClose && open === 0) return at + 1;
    if (code === Char.End || (isLineEnd(code) && open === 0)) return -1;
    if (code === Char.Backslash) at++;
    else if (isOpeningBracket(code)) open++;
    else if (isClosingBracket(code)) open = Math.max(0, open - 1);
    else if (isQuote(code)) {
      at = stringEnd(s, at, depth + 1) - 1;
      if (at < 0) return -1;
    }
  }
}

export function readString(s: Scanner, start: number): number {
  const ordinaryEnd = skipOrdinary(s.text, start + 1);
  const end = stringEnd(s, start, 0, ordinaryEnd);
  if (end < 0) return unclosed(s, start);
  const isDouble = codeAt(s.text, start) === Char.Quote;
  const call = isDouble && codeAt(s.text, start + 1) === Char.At ? readQuotedCall(s, { start, end }) : undefined;
  return s.emit(T.Value, start, end, Expect.Operator, call ?? stringNode(s, start, end, isDouble, ordinaryEnd));
}

/** `\"text\"`, as people write a string inside an interpolation or a quoted call. */
export function readEscapedString(s: Scanner, start: number): number {
  const close = s.text.indexOf('\\"', start + 2);
  if (close < 0) return unclosed(s, start);
  const node = stringNode(s, start + 1, close + 1, false);
  return s.value({ ...node, start, end: close + 2 });
}

function unclosed(s: Scanner, start: number): number {
  const end = lineEnd(s.text, start);
  const line = s.text.slice(start, end).trimEnd();
  const quote = s.text.charAt(start);
  const opening = quote === "'" ? null : /[$#]\{[^}]*$/.exec(line.slice(-500));
  if (opening) {
    const at = start + line.length - opening[0].length;
    const hint = `Add the \`}\`, or write \`\\${opening[0].slice(0, 2)}\` for the characters themselves.`;
    return s.neverClosed("interpolation", { start: at, end: at + 2 }, hint, end);
  }
  const hint = line.endsWith(`\\${quote}`)
    ? `A backslash escapes the quote after it. To end a string with one, write "…\\\\".`
    : `Add the closing ${quote}${quote === "'" ? " on this line" : ""}.`;
  return s.neverClosed("string", { start, end: start + 1 }, hint, end);
}

/** The key that the string between two offsets stands for. */
export function quotedKey(s: Scanner, start: number, end: number): string | Template {
  if (skipOrdinary(s.text, start + 1) === end - 1) return s.name(start + 1, end - 1);
  const node = stringNode(s, start, end, false);
  return node.kind === "Literal" ? String(node.value) : node;
}

/** @param allForms `$name` and `#{…}` interpolate as well as `${…}` */
export function stringNode(
  s: Scanner,
  start: number,
  end: number,
  allForms: boolean,
  ordinaryEnd: number = skipOrdinary(s.text, start + 1),
): Literal | Template {
  const { text } = s;
  const quote = codeAt(text, start);
  const last = end - 1;
  let at = ordinaryEnd;
  if (at >= last) return { kind: "Literal", start, end, value: text.slice(start + 1, last) };
  if (quote === Char.Apostrophe)
    return { kind: "Literal", start, end, value: text.slice(start + 1, last).replaceAll("\\'", "'") };

  const parts = new TemplateBuilder();
  let hasControlEscape = false;
  /** The start of the text that is not yet in `parts`. */
  let from = start + 1;
  for (; at < last; at = skipOrdinary(text, at)) {
    watchHeap(s.context.source, at);
    const code = codeAt(text, at);
    const next = codeAt(text, at + 1);
    if (code === Char.Backslash) {
      const isUnit = text[at + 1] === "u" && endOfMatch(CODE_UNIT, text, at + 1) >= 0;
      const control = isUnit ? String.fromCharCode(parseInt(text.slice(at + 2, at + 6), 16)) : ESCAPES.get(next);
      if (control !== undefined) {
        hasControlEscape = true;
        parts.addText(text.slice(from, at) + control);
        from = at += isUnit ? 6 : 2;
      } else if (isIn(ESCAPES_ITSELF, next) || next === quote) {
        parts.addText(text.slice(from, at) + String.fromCharCode(next));
        from = at += 2;
      } else at++;
    } else if (isInterpolationAt(text, at, allForms)) {
      parts.addText(text.slice(from, at));
      from = at = parts.addInterpolation(s, at, interpolationEnd(s, at));
    } else if (code === Char.Dollar && allForms && isNameStartAt(text, at + 1)) {
      parts.addText(text.slice(from, at));
      from = at = parts.add(dollarName(text, at));
    } else if (code === Char.Return) {
      parts.addText(text.slice(from, at) + (next === Char.LineFeed ? "" : "\n"));
      from = ++at;
    } else at++;
  }
  parts.addText(text.slice(from, last));
  if (hasControlEscape && endOfMatch(WINDOWS_DRIVE, text, start + 1) >= 0) {
    const hint = "Put a Windows path in single quotes, or double each backslash.";
    s.warn("suspicious-escape", "A backslash in this path starts an escape such as \\n or \\t", { start, end }, hint);
  }
  return parts.toNode(start, end);
}

function dollarName(text: string, start: number): DollarName {
  const nameEnd = lettersEnd(text, start + 1);
  const end = text[nameEnd] === "." ? dottedEnd(text, nameEnd + 1) : nameEnd;
  const keys = end > nameEnd + 1 ? text.slice(nameEnd + 1, end).split(".") : [];
  return {
    kind: "DollarName",
    start,
    end: keys.length > 0 ? end : nameEnd,
    name: text.slice(start + 1, nameEnd),
    keys,
  };
}

/** Collects the parts of a string that may interpolate. */
export class TemplateBuilder {
  private readonly parts: Template["parts"] = [];
  private text = "";

  addText(text: string): void {
    this.text += text;
  }

  add(node: Expression | DollarName): number {
    if (this.text) this.parts.push(this.text);
    this.text = "";
    this.parts.push(node);
    return node.end;
  }

  /** Adds the `${…}` or `#{…}` between two offsets, and returns its end. */
  addInterpolation(s: Scanner, start: number, end: number): number {
    const { context, text } = s;
    const { diagnostics } = context;
    const written = codeAt(text, start + 2) === Char.BraceOpen ? text.slice(start, end) : "";
    if (written && WORKFLOW_EXPRESSION.test(written)) {
      const site = { source: context.source, span: { start, end } };
      const message = "`${{ … }}` is not text here, since `${` starts an expression of this file";
      const hint = "Put the text in single quotes, which keep it as it is, or write `\\${{`.";
      // With a call in it, it is an object that fails only when it is evaluated.
      if (written.includes("(")) diagnostics.push(warning("ambiguous-word", message, site, { hint }));
      else {
        diagnostics.push(error("syntax", message, site, { hint }));
        return this.add({ kind: "Invalid", start, end });
      }
    }
    const earlier = diagnostics.length;
    this.add(context.parseEmbedded(context, { start: start + 2, end: end - 1 }, s.nesting + 1, s.key));
    for (let index = earlier; index < diagnostics.length; index++) {
      const diagnostic = diagnostics[index];
      if (diagnostic?.code !== "syntax") continue;
      const opening = text.slice(start, start + 2);
      diagnostic.hint = `\`${opening}…}\` holds an expression. For the characters themselves, write \`\\${opening}\` or use single quotes.`;
    }
    return end;
  }

  toNode(start: number, end: number): Literal | Template {
    if (this.parts.length === 0) return { kind: "Literal", start, end, value: this.text };
    if (this.text) this.parts.push(this.text);
    return { kind: "Template", start, end, parts: this.parts.slice() };
  }
}

/** `"@env('NAME')"` is the call. Returns undefined when the string is text after all. */
function readQuotedCall(s: Scanner, span: Span): Expression | undefined {
  const { text } = s;
  const calleeEnd = dottedEnd(text, span.start + 2);
  if (calleeEnd === span.start + 2 || text[calleeEnd] !== "(") return undefined;
  const callee = text.slice(span.start + 2, calleeEnd);
  const { context } = s;
  const [diagnostics, comments] = [context.diagnostics.length, context.comments.length];
  const node = context.parseEmbedded(context, { start: span.start + 1, end: span.end - 1 }, s.nesting + 1, s.key);
  // What the attempt reported counts only if the string is a call.
  const reported = context.diagnostics.splice(diagnostics);
  const parses =
    context.comments.splice(comments).length === 0 && reported.every(({ severity }) => severity !== "error");
  const listed = QUOTED_CALLS.has(callee.split(".", 1)[0] ?? "");
  if (parses && listed) {
    for (const diagnostic of reported) context.diagnostics.push(diagnostic);
    return node;
  }
  if (parses || listed) {
    const hint = parses
      ? "Remove the quotes to call it, or use single quotes to keep the text."
      : `Write "\${@${callee}(…)} …" to put its value into text, or use single quotes to keep the text.`;
    s.warn("literal-operator", `\`@${callee}\` is not called here: the string stays text`, span, hint);
  }
  return undefined;
}
