/** Warnings for an unquoted value that its author may have meant as something else. */
import { namesSecret } from "../../source/secret-names.js";
import { losesSpelling } from "../lossy-numbers.js";
import { Char, characterSet, codeAt, isDigit, isIn, skipDigits } from "./characters.js";
import { isScalar } from "./scalars.js";
import type { Scanner } from "./scanner.js";

/** Every text that deserves a warning holds one of these. */
const SUSPICIOUS = characterSet("*+$ ");

/** Warns of a number such as the version `3.10`, whose spelling matters and is lost. */
export function warnIfLossy(s: Scanner, value: number | bigint, start: number, end: number): void {
  const { text, key } = s;
  const mark = codeAt(text, skipDigits(text, start));
  const mayLose = mark === Char.Dot ? codeAt(text, end - 1) === Char.Zero : mark === Char.LowerE;
  if (!mayLose || !losesSpelling(text, { start, end }, key)) return;
  const written = text.slice(start, end);
  const [subject, number] = namesSecret(key) ? ["This", "a number"] : [written, `the number ${value}`];
  const hint = namesSecret(key)
    ? "Put it in quotes to keep every digit."
    : `Write "${written}" to keep every digit, or ${value} for the number.`;
  s.warn("lossy-number", `${subject} is ${number}`, { start, end }, hint);
}

/** Warns of unquoted text that looks like code, or like several values. */
export function warnIfAmbiguous(s: Scanner, text: string, start: number, end: number): void {
  let at = start;
  while (at < end && !isIn(SUSPICIOUS, codeAt(s.text, at))) at++;
  const advice = at < end ? adviceFor(s, text, start) : undefined;
  if (advice) s.warn("ambiguous-word", advice[0], { start, end }, advice[1]);
}

function adviceFor(s: Scanner, text: string, start: number): [message: string, hint: string] | undefined {
  const first = codeAt(text, 0);
  if (isDigit(first) || first === Char.Dot) {
    if (/^[\d.]+(?:[*+][\d.]+)+$/.test(text)) {
      const hint = `Write \`${text.replace(/[*+]/g, " $& ")}\` to calculate it, or put it in quotes.`;
      return ["This is text, not arithmetic", hint];
    }
    if (/^[\d.]+ (?:\*\*|\^) [\d.]+$/.test(text))
      return ["This is text, not arithmetic", "Write `@pow(base, exponent)`, or put it in quotes."];
    if (s.mode.kind === "list" && /^[\d.]+(?: +[\d.]+)+$/.test(text))
      return ["These numbers are one text", "Put commas between them, or put the text in quotes."];
  }
  if (first === Char.Equals && text[1] === " " && s.text[start - 1] === ":")
    return ["The `=` of `:=` is read as part of the text", "Write `key = value`."];
  if (text.startsWith("if") && /^if ?\(.* else /.test(text.slice(0, 200)))
    return ["This is text, not a condition", "Write `condition ? a : b`, or put it in quotes."];
  if (text.includes("$") && /\$\{?[A-Za-z_]/.test(text)) {
    const hint = "Put it in double quotes to insert the value, or in single quotes to keep the `$`.";
    return ["A `$name` in unquoted text is not replaced", hint];
  }
  const holdsKey = text.includes(":") && / [\w-]+: /.test(text);
  if (holdsKey && (s.mode.kind === "braces" || isScalar(text.slice(0, text.indexOf(" "))))) {
    const hint = "Put a comma before the next key, or put the text in quotes.";
    return ["All of this is one text, though it seems to hold another entry", hint];
  }
  return undefined;
}
