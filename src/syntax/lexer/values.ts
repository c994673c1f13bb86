/** Where a value starts: unquoted text, and the literals that are spelled like it. */
import { namesSecret } from "../../source/secret-names.js";
import type { Span } from "../../source/source.js";
import type { Expression, Literal, Range, Scalar } from "../ast.js";
import { losesSpelling } from "../lossy-numbers.js";
import { parseNumber } from "../numbers.js";
import * as T from "../tokens.js";
import { isHeredocAt, readLiteralBlock, refuseOtherHeredoc } from "./block-strings.js";
import {
  dottedEnd,
  isBlank,
  isCommentAt,
  isDigit,
  isLineEnd,
  isNameStartAt,
  isSpaceAt,
  matchAt,
  nameEnd,
  restIsEmpty,
  skipBlanks,
  skipSpace,
} from "./characters.js";
import { isDirectiveAt } from "./comments.js";
import { isEntryAt } from "./keys.js";
import type { Scanner } from "./scanner.js";

const NEVER_STARTS_TEXT = "@$!\"'`[{()]},;“”‘’„";
export const SPACED_OPERATOR = /(?:[=!]==?|[<>]=?|&&|\|\||\?\??|=>|[-+*/%])(?=\s|$)/y;
const RANGE = /^(0|[1-9]\d{0,14})-(0|[1-9]\d{0,14})$/;
const RETURN = /return(?![\w-])/y;
const TRY_BLOCK = /try[ \t]*\{/y;
const WORDS = new Map<string, Scalar>([
  ["true", true],
  ["false", false],
  ["null", null],
  ["nil", null],
]);

/** Reads a value that is not written as an expression. Returns undefined for one that is. */
export function readUnquoted(s: Scanner, start: number): number | undefined {
  const { text } = s;
  const first = text.charAt(start);
  if (s.lastType === T.Key || s.lastType === T.Dash) {
    if (first === "|" && restIsEmpty(text, start + (text[start + 1] === "-" ? 2 : 1)))
      return readLiteralBlock(s, start);
    if (first === ">" && foldsLines(s, start)) return refuseFolded(s, start);
  }
  const refused = first === "<" ? refuseOtherHeredoc(s, start) : undefined;
  if (refused !== undefined) return refused;
  if (!s.frame.data || NEVER_STARTS_TEXT.includes(first) || startsExpression(s, start)) return undefined;
  if (first === "t" && matchAt(TRY_BLOCK, text, start)) {
    const hint = "Write `@try(value, fallback)`. If it is text, put it in quotes.";
    return s.broken("`try` with a block is not a value", { start, end: start + 3 }, hint);
  }
  const end = textEnd(s, start, true);
  return end < 0 ? undefined : s.value(unquotedNode(s, { start, end }));
}

function startsExpression(s: Scanner, start: number): boolean {
  const { text } = s;
  if (isNameStartAt(text, start)) {
    if (s.frame.variables.length > 0 && s.frame.variables.includes(text.slice(start, nameEnd(text, start))))
      return true;
    const end = dottedEnd(text, start);
    return text[end] === "(" || text[end] === "[" || text.startsWith("=>", end);
  }
  if (text[start] === "-") return "@$(".includes(text[start + 1] ?? " ");
  return (
    isHeredocAt(text, start) ||
    (s.frame.kind === "list" && text.startsWith("...", start) && !isSpaceAt(text, start + 3))
  );
}

/** Where unquoted text ends. With `mayBeCode`, -1 if an operator or a reference shows that it is an expression. */
export function textEnd(s: Scanner, start: number, mayBeCode: boolean): number {
  const { text, frame } = s;
  let depth = 0;
  let isFirstWord = true;
  let at = start;
  for (; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (isLineEnd(code)) break;
    if (isBlank(code)) {
      const next = skipBlanks(text, at);
      if (isSpaceAt(text, next) || isCommentAt(text, next) || (depth === 0 && endsText(s, next))) break;
      if (isFirstWord && frame.kind === "braces" && isScalar(text.slice(start, at)) && startsMember(s, next)) break;
      if (mayBeCode && isCodeAt(text, next)) return -1;
      isFirstWord = false;
      at = next - 1;
    } else if (code === 0x28 || code === 0x5b || code === 0x7b) depth++;
    else if (depth > 0) depth -= code === 0x29 || code === 0x5d || code === 0x7d ? 1 : 0;
    else if (at > start && (code === 0x2c || code === 0x3b || code === 0x5d || code === 0x7d) && endsText(s, at)) break;
  }
  return at;
}

function endsText(s: Scanner, at: number): boolean {
  const character = s.text[at];
  if (character !== "," && character !== ";") return s.frame.bracketed && (character === "]" || character === "}");
  return s.frame.bracketed || restIsEmpty(s.text, at + 1) || isEntryAt(s, skipBlanks(s.text, at + 1), true);
}

function isCodeAt(text: string, at: number): boolean {
  return text[at] === "@" || text[at] === "$"
    ? isNameStartAt(text, at + 1)
    : matchAt(SPACED_OPERATOR, text, at) !== null;
}

/** True where a member may follow another on its line, inside braces. */
export function startsMember(s: Scanner, at: number): boolean {
  const { text } = s;
  return text[at] === "@" || isEntryAt(s, at) || matchAt(RETURN, text, at) !== null || isDirectiveAt(s, at);
}

export function isScalar(word: string): boolean {
  return keyword(word) !== undefined || parseNumber(word) !== undefined;
}

/** The value of `true`, `false`, `null` or `nil`. */
export function keyword(word: string): Scalar | undefined {
  return word.length <= 5 ? WORDS.get(word.toLowerCase()) : undefined;
}

export function unquotedNode(s: Scanner, span: Span): Expression {
  const { start, end } = span;
  const value = s.text.slice(start, end);
  const numeric = isDigit(value.charCodeAt(0)) || value.startsWith("-") ? numericNode(s, value, span) : undefined;
  if (numeric) return numeric;
  const word = keyword(value);
  if (word !== undefined) return { kind: "Literal", start, end, value: word };
  warnIfAmbiguous(s, value, span);
  return { kind: "Text", start, end, value };
}

/** The number or range that is written, if one is. */
export function numericNode(s: Scanner, written: string, span: Span): Literal | Range | undefined {
  const { start, end } = span;
  const value = parseNumber(written);
  if (value === Infinity || value === -Infinity)
    s.report("This number is too large", span, "If it is text, put it in quotes.");
  if (value !== undefined) {
    if ((written.includes(".") ? written.endsWith("0") : written.includes("e")) && losesSpelling(s.text, span, s.key)) {
      const [text, number] = namesSecret(s.key) ? ["This", "a number"] : [written, `the number ${value}`];
      const hint = namesSecret(s.key)
        ? "Put it in quotes to keep every digit."
        : `Write "${written}" to keep every digit, or ${value} for the number.`;
      s.warn("lossy-number", `${text} is ${number}`, span, hint);
    }
    return { kind: "Literal", start, end, value };
  }
  const [, min, max] = RANGE.exec(written)?.map(Number) ?? [];
  if (min === undefined || max === undefined || min > max) return undefined;
  if (!/range|port/i.test(s.key)) {
    const hint = `Write "${written}" for text, or {min: ${min}, max: ${max}} for the bounds.`;
    s.warn("ambiguous-word", `${written} is read as a range of numbers`, span, hint);
  }
  return { kind: "Range", start, end, min, max };
}

function warnIfAmbiguous(s: Scanner, text: string, span: Span): void {
  if (!/[*+$ ]/.test(text)) return;
  if (/^[\d.]+(?:[*+][\d.]+)+$/.test(text)) {
    const hint = `Write \`${text.replace(/[*+]/g, " $& ")}\` to calculate it, or put it in quotes.`;
    s.warn("ambiguous-word", "This is text, not arithmetic", span, hint);
  } else if (/^[\d.]+ (?:\*\*|\^) [\d.]+$/.test(text)) {
    s.warn(
      "ambiguous-word",
      "This is text, not arithmetic",
      span,
      "Write `@pow(base, exponent)`, or put it in quotes.",
    );
  } else if (text.startsWith("= ") && s.text[span.start - 1] === ":") {
    s.warn("ambiguous-word", "The `=` of `:=` is read as part of the text", span, "Write `key = value`.");
  } else if (/^if ?\(.* else /.test(text.slice(0, 200))) {
    s.warn("ambiguous-word", "This is text, not a condition", span, "Write `condition ? a : b`, or put it in quotes.");
  } else if (s.frame.kind === "list" && /^[\d.]+(?: +[\d.]+)+$/.test(text)) {
    s.warn("ambiguous-word", "These numbers are one text", span, "Put commas between them, or put the text in quotes.");
  } else if (/\$\{?[A-Za-z_]/.test(text)) {
    const hint = "Put it in double quotes to insert the value, or in single quotes to keep the `$`.";
    s.warn("ambiguous-word", "A `$name` in unquoted text is not replaced", span, hint);
  } else if (/ [\w-]+: /.test(text) && (s.frame.kind === "braces" || isScalar(text.slice(0, text.indexOf(" "))))) {
    const hint = "Put a comma before the next key, or put the text in quotes.";
    s.warn("ambiguous-word", "All of this is one text, though it seems to hold another entry", span, hint);
  }
}

function foldsLines(s: Scanner, start: number): boolean {
  const { text } = s;
  const end = start + (text[start + 1] === "-" ? 2 : 1);
  const next = skipSpace(text, end);
  if (!isSpaceAt(text, skipBlanks(text, end)) || next >= text.length) return false;
  let lineStart = next;
  while (isBlank(text.charCodeAt(lineStart - 1))) lineStart--;
  return next - lineStart > s.column;
}

function refuseFolded(s: Scanner, start: number): number {
  const hint = "Write `key: |` for a block of text, or `key >` … `<` for a block of entries.";
  s.report("`>` after a colon does not open a block", { start, end: start + 1 }, hint);
  return readLiteralBlock(s, start);
}
