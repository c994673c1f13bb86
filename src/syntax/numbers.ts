import { Char, codeAt, isDigit } from "./lexer/characters.js";

const DECIMAL = String.raw`(?:0|[1-9]\d*(?:_\d+)*)(?:\.\d+(?:_\d+)*)?(?:[eE][+-]?\d+)?`;
const PREFIXED = String.raw`0[xX][\da-fA-F]+(?:_[\da-fA-F]+)*|0o[0-7]+(?:_[0-7]+)*|0b[01]+(?:_[01]+)*`;

/** A number as the language spells it, without a sign. */
export const UNSIGNED_NUMBER = `(?:${PREFIXED}|${DECIMAL})`;
const NUMBER = new RegExp(`^-?${UNSIGNED_NUMBER}$`);
/** A float holds every integer of this many digits exactly. */
const EXACT_DIGITS = 15;

/**
 * The value of `80` or `0.25`, if it has few digits. Both sides of the division are exact, so it rounds as `Number`
 * does.
 */
function shortDecimal(text: string): number | undefined {
  let digits = 0;
  let scale = 0;
  for (let at = 0; at <= EXACT_DIGITS; at++) {
    const code = codeAt(text, at);
    if (isDigit(code)) {
      if (at === 1 && digits === 0) return undefined;
      digits = digits * 10 + (code - Char.Zero);
      scale *= 10;
    } else if (at === 0 || scale === 1) return undefined;
    else if (code === Char.Dot && scale === 0) scale = 1;
    else if (code !== Char.End) return undefined;
    else return scale === 0 ? digits : digits / scale;
  }
  return undefined;
}

/** The number that the whole of `text` spells, or undefined. One that is too large for a float is infinite. */
export function parseNumber(text: string): number | bigint | undefined {
  const short = shortDecimal(text);
  if (short !== undefined) return short;
  if (!NUMBER.test(text)) return undefined;
  const negative = text.startsWith("-");
  const unsigned = negative ? text.slice(1) : text;
  const digits = unsigned.includes("_") ? unsigned.replaceAll("_", "") : unsigned;
  const value = Number(digits);
  if (value <= Number.MAX_SAFE_INTEGER || !/^(?:\d+$|0[xXob])/.test(digits)) return negative ? 0 - value : value;
  return negative ? -BigInt(digits) : BigInt(digits);
}

/** An integer in its one representation: a `bigint` only beyond 2^53. */
export function exactInteger(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}
