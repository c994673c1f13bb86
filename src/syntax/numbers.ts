const DECIMAL = String.raw`(?:0|[1-9]\d*(?:_\d+)*)(?:\.\d+(?:_\d+)*)?(?:[eE][+-]?\d+)?`;
const PREFIXED = String.raw`0[xX][\da-fA-F]+(?:_[\da-fA-F]+)*|0o[0-7]+(?:_[0-7]+)*|0b[01]+(?:_[01]+)*`;

/** A number as the language spells it, without a sign. */
export const UNSIGNED_NUMBER = `(?:${PREFIXED}|${DECIMAL})`;
const NUMBER = new RegExp(`^-?${UNSIGNED_NUMBER}$`);
const SHORT_DECIMAL = /^(?:0|[1-9]\d{0,14})(?:\.\d+)?$/;

/** The number that the whole of `text` spells, or undefined. One that is too large for a float is infinite. */
export function parseNumber(text: string): number | bigint | undefined {
  if (SHORT_DECIMAL.test(text)) return Number(text);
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
