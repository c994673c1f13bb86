/** Spellings that YAML, TOML and TuskLang share. */
import type { Scalar } from "../syntax/ast.js";

/** What JSON leaves as it is, but other readers refuse or take for a line end. */
const UNPRINTABLE = /[\u007f-\u009f\u2028\u2029\ufeff\ufffe\uffff]/g;

export function unicodeEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

export function doubleQuoted(text: string): string {
  return JSON.stringify(text).replace(UNPRINTABLE, unicodeEscape);
}

/** A float beyond 2^53 takes an exponent, or it would be read back as an exact integer. */
export function literal(scalar: Exclude<Scalar, string>): string {
  const isHuge = typeof scalar === "number" && Math.abs(scalar) > Number.MAX_SAFE_INTEGER;
  return isHuge ? scalar.toExponential() : String(scalar);
}
