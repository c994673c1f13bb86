/** The unquoted words that are literals, and not text. */
import type { Scalar } from "../ast.js";
import { parseNumber } from "../numbers.js";
import { characterSet, codeAt, isIn } from "./characters.js";

const KEYWORDS = new Map<string, Scalar>([
  ["true", true],
  ["false", false],
  ["null", null],
  ["nil", null],
]);
const STARTS_KEYWORD = characterSet("tfnTFN");

/** The value of `true`, `false`, `null` or `nil`, in any case. */
export function keyword(word: string): Scalar | undefined {
  if (!isIn(STARTS_KEYWORD, codeAt(word, 0)) || word.length > "false".length) return undefined;
  return KEYWORDS.get(word.toLowerCase());
}

export function isScalar(word: string): boolean {
  return keyword(word) !== undefined || parseNumber(word) !== undefined;
}
