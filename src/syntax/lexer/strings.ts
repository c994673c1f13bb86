/** Strings in double quotes, single quotes and backticks. */
import { type Diagnostic, error, warning } from "../../source/diagnostic.js";
import { watchHeap } from "../../source/heap.js";
import type { Span } from "../../source/source.js";
import type { DollarName, Expression, Literal, Template } from "../ast.js";
import * as T from "../tokens.js";
import {
  dottedEnd,
  endOfMatch,
  isLineEnd,
  isNameStartAt,
  isQuoteAt,
  lettersEnd,
  lineEnd,
  matchAt,
} from "./characters.js";
import { referenceAt, SIMPLE_HOLE } from "./references.js";
import { Expect, type Reading, type Scanner } from "./scanner.js";

const ESCAPES: Readonly<Record<string, string>> = { n: "\n", t: "\t", r: "\r", b: "\b", f: "\f" };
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
const ORDINARY = /[^\\$#\r"`]*/y;
/** `${{ matrix.os }}`, as GitHub Actions writes it. An object has a key or a branch in that place. */
const WORKFLOW_EXPRESSION = /^\$\{\{\s*(?!(?:if|for|switch|try)\b)!?[a-z_][\w.*-]*\s*(?:[|&!([<>][^]*|==[^]*)?\}\}$/i;
const HOLE = new RegExp(SIMPLE_HOLE, "y");
const CODE_UNIT = /u[\da-fA-F]{4}/y;

/** The offset after the closing quote, or -1 if the string or an interpolation in it is not closed. */
export function stringEnd(s: Scanner, start: number, depth = 0): number {
  const { text } = s;
  const quote = text.charCodeAt(start);
  const literal = quote === 0x27;
  let spansLines = false;
  for (let at = start + 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    // A missing quote makes the next string's opening one look like the end. What follows it gives that away.
    if (code === quote) return spansLines && !matchAt(AFTER_STRING, text, at + 1) ? -1 : at + 1;
    if (code === 0x5c) {
      if (!literal || text[at + 1] === "'") at++;
    } else if (isLineEnd(code)) {
      if (literal || depth > 0) return -1;
      spansLines = true;
    } else if (!literal && (code === 0x24 || (code === 0x23 && quote === 0x22)) && text[at + 1] === "{") {
      at = holeEnd(s, at, depth) - 1;
      if (at < 0) return -1;
    }
  }
  return -1;
}

/** The offset after the `}` of the interpolation at `start`, or -1. It spans lines only inside brackets. */
export function holeEnd(s: Scanner, start: number, depth = 0): number {
  const { text } = s;
  s.checkDepth(depth + 1, { start, end: start + 2 });
  let open = 0;
  for (let at = start + 2; at < text.length; at++) {
    const character = text.charAt(at);
    if (character === "}" && open === 0) return at + 1;
    if (character === "\\") at++;
    else if ("([{".includes(character)) open++;
    else if (")]}".includes(character)) open = Math.max(0, open - 1);
    else if (isLineEnd(text.charCodeAt(at)) && open === 0) return -1;
    else if (isQuoteAt(text, at)) {
      at = stringEnd(s, at, depth + 1) - 1;
      if (at < 0) return -1;
    }
  }
  return -1;
}

export function readString(s: Scanner, start: number): number {
  const end = stringEnd(s, start);
  if (end < 0) return unclosed(s, start);
  const span = { start, end };
  const quotedCall = s.text[start + 1] === "@" && s.text[start] === '"' ? readQuotedCall(s, span) : undefined;
  return s.emit(T.Value, start, end, Expect.Operator, quotedCall ?? stringNode(s, span, s.text[start] === '"'));
}

/** `\"text\"`, as people write a string inside an interpolation or a quoted call. */
export function readEscapedString(s: Scanner, start: number): number {
  const close = s.text.indexOf('\\"', start + 2);
  if (close < 0) return unclosed(s, start);
  const node = stringNode(s, { start: start + 1, end: close + 1 }, false);
  return s.value({ ...node, start, end: close + 2 });
}

function unclosed(s: Scanner, start: number): number {
  const end = lineEnd(s.text, start);
  const line = s.text.slice(start, end).trimEnd();
  const quote = s.text.charAt(start);
  const hole = quote === "'" ? null : /[$#]\{[^}]*$/.exec(line.slice(-500));
  if (hole) {
    const at = start + line.length - hole[0].length;
    const hint = `Add the \`}\`, or write \`\\${hole[0].slice(0, 2)}\` for the characters themselves.`;
    return s.neverClosed("interpolation", { start: at, end: at + 2 }, hint, end);
  }
  const hint = line.endsWith(`\\${quote}`)
    ? `A backslash escapes the quote after it. To end a string with one, write "…\\\\".`
    : `Add the closing ${quote}${quote === "'" ? " on this line" : ""}.`;
  return s.neverClosed("string", { start, end: start + 1 }, hint, end);
}

/** @param allForms `$name` and `#{…}` interpolate as well as `${…}` */
export function stringNode(s: Scanner, { start, end }: Span, allForms: boolean): Literal | Template {
  const { text } = s;
  const raw = text.slice(start + 1, end - 1);
  if (text[start] === "'") return { kind: "Literal", start, end, value: raw.replaceAll("\\'", "'") };
  if (!/[\\$#\r]/.test(raw)) return { kind: "Literal", start, end, value: raw };

  const parts = new Parts();
  let hasControlEscape = false;
  for (let at = start + 1; at < end - 1;) {
    watchHeap(s.reading.source, at);
    const character = text.charAt(at);
    const next = text.charAt(at + 1);
    if (character === "\\") {
      const unit = matchAt(CODE_UNIT, text, at + 1)?.[0];
      const control = unit ? String.fromCharCode(parseInt(unit.slice(1), 16)) : ESCAPES[next];
      const plain = `"'\\/$#`.includes(next) || next === text[start];
      hasControlEscape ||= control !== undefined;
      parts.addText(control ?? (plain ? next : "\\"));
      at += unit ? 6 : control !== undefined || plain ? 2 : 1;
    } else if (next === "{" && (character === "$" || (character === "#" && allForms))) {
      at = parts.addHole(s, at);
    } else if (character === "$" && allForms && isNameStartAt(text, at + 1)) {
      at = parts.add(dollarName(text, at));
    } else {
      const stop = Math.min(endOfMatch(ORDINARY, text, at + 1), end - 1);
      parts.addText(character !== "\r" ? text.slice(at, stop) : (next === "\n" ? "" : "\n") + text.slice(at + 1, stop));
      at = stop;
    }
  }
  if (hasControlEscape && /^[A-Za-z]:\\/.test(raw)) {
    const hint = "Put a Windows path in single quotes, or double each backslash.";
    s.warn("suspicious-escape", "A backslash in this path starts an escape such as \\n or \\t", { start, end }, hint);
  }
  return parts.toNode({ start, end });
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
export class Parts {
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

  /** @param knownEnd after the `}` */
  addHole(s: Scanner, start: number, knownEnd?: number): number {
    if (endOfMatch(HOLE, s.text, start) > 0) return this.add(referenceAt(s, start + 2)) + 1;
    const end = knownEnd ?? holeEnd(s, start);
    const written = s.text.charAt(start + 2) === "{" ? s.text.slice(start, end) : "";
    if (WORKFLOW_EXPRESSION.test(written)) {
      const site = { source: s.reading.source, span: { start, end } };
      const message = "`${{ … }}` is not text here, since `${` starts an expression of this file";
      const hint = "Put the text in single quotes, which keep it as it is, or write `\\${{`.";
      // With a call in it, it is an object that fails only when it is evaluated.
      if (written.includes("(")) s.reading.diagnostics.push(warning("ambiguous-word", message, site, { hint }));
      else {
        s.reading.diagnostics.push(error("syntax", message, site, { hint }));
        return this.add({ kind: "Invalid", start, end });
      }
    }
    const diagnostics: Diagnostic[] = [];
    this.add(
      s.reading.embedded({ ...s.reading, diagnostics }, { start: start + 2, end: end - 1 }, s.nesting + 1, s.key),
    );
    for (const diagnostic of diagnostics) {
      const opening = s.text.slice(start, start + 2);
      if (diagnostic.code === "syntax") {
        diagnostic.hint = `\`${opening}…}\` holds an expression. For the characters themselves, write \`\\${opening}\` or use single quotes.`;
      }
      s.reading.diagnostics.push(diagnostic);
    }
    return end;
  }

  toNode({ start, end }: Span): Literal | Template {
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
  const trial: Reading = { ...s.reading, diagnostics: [], comments: [] };
  const node = s.reading.embedded(trial, { start: span.start + 1, end: span.end - 1 }, s.nesting + 1, s.key);
  const parses = trial.comments.length === 0 && trial.diagnostics.every(({ severity }) => severity !== "error");
  const listed = QUOTED_CALLS.has(callee.split(".", 1)[0] ?? "");
  if (parses && listed) {
    for (const diagnostic of trial.diagnostics) s.reading.diagnostics.push(diagnostic);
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
