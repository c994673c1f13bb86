/** Declared types: after a key, and in the definition of a type. */
import { didYouMean } from "../../source/suggest.js";
import type { DeclaredType, TypeName } from "../ast.js";
import { parseNumber } from "../numbers.js";
import {
  Char,
  characterSet,
  codeAt,
  endOfMatch,
  isCommentAt,
  isIn,
  isNameStartAt,
  lettersEnd,
  lineEnd,
  matchAt,
  restIsEmpty,
  skipBlanks,
  skipSpace,
} from "./characters.js";
import { skipComment } from "./comments.js";
import type { Scanner } from "./scanner.js";
import { stringEnd, stringNode } from "./strings.js";

/** Outside a record type, `key: a | b = c` is unquoted text, so a union there starts with a quote or a parenthesis. */
const MAY_BE_TYPED = /[A-Za-z]\w*(?:\[\]|\?)*[ \t]+=|(?:"[^"\n]*"|'[^'\n]*')(?:\[\]|\?)*[ \t]*[|=]|\(/y;
const FOLLOWS_TYPE = characterSet("[?|=");
const EQUALS = /[ \t]+=(?![=>])/y;
const SUFFIX = /\[\]|\?(?!\?)/y;
const NUMBER = /-?\d[\w.]*/y;
const LITERALS = new Map([
  ["true", true],
  ["false", false],
  ["null", null],
]);
const TYPE_NAMES = new Map<string, TypeName>([
  ["string", "string"],
  ["number", "number"],
  ["integer", "integer"],
  ["boolean", "boolean"],
  ["object", "object"],
  ["array", "array"],
  ["any", "any"],
  ["secret", "secret"],
  ["int", "integer"],
  ["float", "number"],
  ["bool", "boolean"],
]);

export const BUILT_IN_TYPES: readonly string[] = [...TYPE_NAMES.keys()];

export function isTypeName(word: string): boolean {
  const first = word.charAt(0);
  return first !== first.toLowerCase();
}

interface ScannedType {
  /** Undefined if it was reported as wrong. */
  readonly type: DeclaredType | undefined;
  /** Where the key's token ends. */
  readonly end: number;
  /**
   * `default` is `port: integer = 80`. In a record type, `bare` is `port: integer`, and `constant` is `kind: "db"`, whose
   * literal is both the type and the value.
   */
  readonly form: "default" | "bare" | "constant";
}

/** Reads what stands after `key:`, if that is a type. */
export function readTypeAfterKey(s: Scanner, start: number): ScannedType | undefined {
  const { text, mode } = s;
  if (!mode.holdsFields && !mayBeTyped(text, start)) return undefined;
  const type = readType(s, start);
  if (!type) return undefined;
  const end = endOfMatch(EQUALS, text, type.end);
  if (end >= 0) return { type: acceptType(s, type), end, form: "default" };
  const next = skipBlanks(text, type.end);
  if (!mode.holdsFields || !(restIsEmpty(text, type.end) || ",;}".includes(text.charAt(next)))) return undefined;
  const isConstant = type.name === "literal" && type.suffixes.length === 0;
  return { type: acceptType(s, type), end: isConstant ? start : type.end, form: isConstant ? "constant" : "bare" };
}

/** Most values are ruled out by the character after their first word or string, which is cheaper than the pattern. */
function mayBeTyped(text: string, start: number): boolean {
  const first = codeAt(text, start);
  if (first === Char.ParenOpen) return true;
  const isQuoted = first === Char.Quote || first === Char.Apostrophe;
  const end = isQuoted ? text.indexOf(first === Char.Quote ? '"' : "'", start + 1) + 1 : lettersEnd(text, start);
  return (
    end > start && isIn(FOLLOWS_TYPE, codeAt(text, skipBlanks(text, end))) && endOfMatch(MAY_BE_TYPED, text, start) >= 0
  );
}

/**
 * Reads a type, and reports nothing, since the text may turn out to be a value. A union may have line ends and
 * comments around each `|`.
 */
export function readType(s: Scanner, start: number, depth = 0): DeclaredType | undefined {
  const { text } = s;
  const isBarAt = (at: number): boolean => text[at] === "|" && text[at + 1] !== "|";
  const options: DeclaredType[] = [];
  let at = isBarAt(start) ? skipBlanks(text, start + 1) : start;
  for (;;) {
    const option = readOption(s, at, depth);
    if (!option) return undefined;
    options.push(option);
    const next = skipLineComments(text, option.end);
    if (!isBarAt(next))
      return options.length > 1 ? { start, end: option.end, name: "union", options, suffixes: [] } : option;
    at = skipLineComments(text, next + 1);
  }
}

/** Skips space and line comments. */
export function skipLineComments(text: string, start: number): number {
  let at = skipSpace(text, start);
  while (isCommentAt(text, at) && text[at + 1] !== "*") at = skipSpace(text, lineEnd(text, at));
  return at;
}

/** Records the comments in text that holds no quotes. */
export function recordComments(s: Scanner, start: number, end: number): void {
  for (let at = start; at < end;) at = isCommentAt(s.text, at) ? skipComment(s, at, false) : at + 1;
}

function readOption(s: Scanner, start: number, depth: number): DeclaredType | undefined {
  const bare = readBare(s, start, depth);
  if (!bare || endOfMatch(SUFFIX, s.text, bare.end) < 0) return bare;
  const suffixes = [...bare.suffixes];
  let { end } = bare;
  for (let suffix; (suffix = matchAt(SUFFIX, s.text, end)?.[0]); end += suffix.length) {
    s.checkDepth(suffixes.push(suffix as "[]" | "?"), start, end);
  }
  return { ...bare, end, suffixes };
}

function readBare(s: Scanner, start: number, depth: number): DeclaredType | undefined {
  const { text } = s;
  const first = text[start];
  const suffixes = [] as const;
  if (first === "(") {
    const inner =
      s.nesting + depth < s.context.limits.nesting ? readType(s, skipSpace(text, start + 1), depth + 1) : undefined;
    const close = inner && skipSpace(text, inner.end);
    if (!inner || close === undefined || text[close] !== ")") return undefined;
    return {
      start,
      end: close + 1,
      name: "union",
      options: inner.name === "union" && inner.suffixes.length === 0 ? inner.options : [inner],
      suffixes,
    };
  }
  if (first === '"' || first === "'") {
    const end = stringEnd(s, start);
    const isFixed = end > start && (first === "'" || !/[$#]|^"@/.test(text.slice(start, end)));
    const node = isFixed ? stringNode(s, start, end, false) : undefined;
    return node?.kind === "Literal" ? { start, end, name: "literal", value: node.value, suffixes } : undefined;
  }
  if (!isNameStartAt(text, start)) {
    const digits = matchAt(NUMBER, text, start)?.[0] ?? "";
    const value = parseNumber(digits);
    return value === undefined ? undefined : { start, end: start + digits.length, name: "literal", value, suffixes };
  }
  const end = lettersEnd(text, start);
  const word = text.slice(start, end);
  const [name, value] = [TYPE_NAMES.get(word), LITERALS.get(word)];
  if (name) return { start, end, name, suffixes };
  return value === undefined
    ? { start, end, name: "named", reference: word, suffixes }
    : { start, end, name: "literal", value, suffixes };
}

/** Takes the text as a type, and records its comments. Undefined, with an error, if a word in it cannot be a type. */
export function acceptType(s: Scanner, type: DeclaredType): DeclaredType | undefined {
  if (type.name === "union") {
    const areTypes = type.options.every((option, index) => {
      recordComments(s, type.options[index - 1]?.end ?? option.start, option.start);
      return acceptType(s, option);
    });
    return areTypes ? type : undefined;
  }
  if (type.name !== "named" || isTypeName(type.reference)) return type;
  const quoting = s.mode.holdsFields
    ? `For a default, write \`string = "${type.reference}"\`.`
    : "If this is text, put it in quotes.";
  const hint =
    didYouMean(type.reference, BUILT_IN_TYPES) ??
    `The types are string, number, integer, boolean, secret, object, array, any, and your own, which start with a capital. ${quoting}`;
  s.report(`\`${type.reference}\` is not a type`, type, hint);
  return undefined;
}
