/** What the operators on text share. They count in Unicode code points, so none of them cuts a character in two. */
import type { Call } from "../evaluate/host/operator.js";
import { countCharacters } from "../evaluate/values/members.js";
import { describeType, textOf, type Value } from "../evaluate/values/value.js";

const CHARACTERS_PER_STEP = 32;
const SURROGATE = /[\ud800-\udbff]/;

/** Counts a pass over text of this length. */
export function chargeText(call: Call, length: number): void {
  call.charge(Math.ceil(length / CHARACTERS_PER_STEP));
}

/** To be called before text of this length is built. */
export function reserveText(call: Call, length: number): void {
  call.reserve("stringSize", length);
  chargeText(call, length);
}

export function requireText(call: Call, value: Value, at?: string): string {
  const text = textOf(value);
  if (text !== undefined) return text;
  throw call.fail("type", `Cannot put ${describeType(value)} into a string`, {
    at,
    hint: value === null ? 'Give it a default with `?? ""`.' : "Turn it into text with `@join` or `@json.stringify`.",
  });
}

export function joinText(call: Call, parts: readonly string[], separator = ""): string {
  const separators = separator.length * Math.max(0, parts.length - 1);
  call.charge(parts.length);
  reserveText(
    call,
    parts.reduce((length, part) => length + part.length, separators),
  );
  return parts.join(separator);
}

/** As `slice`: negative positions count from the end. */
export function sliceCharacters(text: string, from: number, to = Infinity): string {
  if (!SURROGATE.test(text)) return text.slice(from, to);
  const offsetOf = (position: number): number => {
    let offset = 0;
    let remaining = position < 0 ? countCharacters(text) + position : position;
    for (; remaining > 0 && offset < text.length; remaining--) offset += widthAt(text, offset);
    return offset;
  };
  return text.slice(offsetOf(from), offsetOf(to));
}

function widthAt(text: string, offset: number): number {
  return (text.codePointAt(offset) ?? 0) > 0xffff ? 2 : 1;
}
