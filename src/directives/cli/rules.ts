/** Reads the rule string of an argument, such as `"string|required|in:a,b|default:a|help:…"`. */
import { type Conversion, convertText } from "../../evaluate/values/from-text.js";
import type { Value } from "../../evaluate/values/value.js";
import { patternProblem } from "../../operators/pattern.js";
import { RULE_NAMES } from "../../operators/validate/fields.js";
import { parseRuleString, type RuleTerm } from "../../operators/validate/rule-string.js";
import { didYouMean } from "../../source/suggest.js";

type WordType = Exclude<Conversion, "object">;

export interface ParameterRules {
  /** Undefined for text. */
  readonly type: WordType | undefined;
  readonly isRequired: boolean;
  readonly isMultiple: boolean;
  readonly isSecret: boolean;
  readonly fallback: string | undefined;
  readonly help: string | undefined;
  readonly short: string | undefined;
  /** What a value must meet. */
  readonly checks: readonly RuleTerm[];
}

const TYPES: readonly [RegExp, WordType | undefined][] = [
  [/^(string|path)$/, undefined],
  [/^(integer|int|[iu](8|16|32|64|size))$/, "integer"],
  [/^(number|float|f32|f64)$/, "number"],
  [/^(boolean|bool)$/, "boolean"],
];
const SWITCHES = ["required", "optional", "multiple", "secret", "exists", "writable"];
const WITH_ARGUMENT = ["default", "help", "short", "exclusive", "requires", "min", "max", "in", "regex", "pattern"];
const FORMATS = RULE_NAMES.filter((name) => !/^(nullable|array|object|any|null)$/.test(name));
const NOT_CHECKS = new Set(["required", "optional", "multiple", "secret", "default", "help", "short"]);

/** The rules, or else what is wrong with them. */
export function parseRules(text: string): ParameterRules | string {
  const terms = parseRuleString(text);
  const problem = terms.map(problemWith).find(Boolean);
  if (problem) return problem;
  const typeOf = ({ name }: RuleTerm): (typeof TYPES)[number] | undefined => TYPES.find(([names]) => names.test(name));
  const types = new Set(terms.flatMap((term) => (typeOf(term) ? [typeOf(term)?.[1]] : [])));
  if (types.size > 1) return "it names two types";
  const has = (rule: string): boolean => terms.some(({ name }) => name === rule);
  const argumentOf = (rule: string): string | undefined => terms.findLast(({ name }) => name === rule)?.argument;
  const rules: ParameterRules = {
    type: [...types][0],
    isRequired: has("required"),
    isMultiple: has("multiple"),
    isSecret: has("secret") || has("password"),
    fallback: argumentOf("default"),
    help: argumentOf("help"),
    short: argumentOf("short")?.replace(/^-/, ""),
    checks: [...terms.flatMap(boundsOf), ...terms.filter((term) => !typeOf(term) && !NOT_CHECKS.has(term.name))],
  };
  const { fallback, type, isMultiple } = rules;
  if (fallback === undefined || isMultiple) return rules;
  if (convertWord(fallback, type) === undefined) return `its default \`${fallback}\` is no ${type}`;
  const allowed = argumentOf("in")?.split(",");
  return allowed?.every((word) => word.trim() !== fallback)
    ? `its default \`${fallback}\` is not among those of \`in\``
    : rules;
}

/**
 * The `min` and `max` that a type such as `u8` or `i16` implies. Types wider than 32 bits have only their sign checked.
 */
function boundsOf({ name }: RuleTerm): RuleTerm[] {
  const [, sign, bits] = /^([iu])(8|16|32|64|size)$/.exec(name) ?? [];
  const count = Number(bits) <= 32 ? 2 ** Number(bits) : undefined;
  const min = sign === "u" ? 0 : count && -count / 2;
  const max = count && (min ?? 0) + count - 1;
  return Object.entries({ min, max }).flatMap(([rule, bound]) =>
    bound === undefined ? [] : { name: rule, argument: String(bound) },
  );
}

function problemWith({ name, argument }: RuleTerm): string | undefined {
  const isType = TYPES.some(([names]) => names.test(name));
  const known = [...new Set([...SWITCHES, ...WITH_ARGUMENT, ...FORMATS])];
  if (!isType && !known.includes(name))
    return `there is no rule \`${name}\`. ${didYouMean(name, known) ?? `The rules: ${known.join(", ")}.`}`;
  if (!WITH_ARGUMENT.includes(name)) return argument === undefined ? undefined : `\`${name}\` takes no argument`;
  if (argument === undefined || (argument === "" && name !== "default"))
    return `\`${name}\` needs an argument after a colon`;
  if ((name === "min" || name === "max") && convertText(argument, "number") === undefined)
    return `\`${name}\` needs a number`;
  if (name === "regex" || name === "pattern") return patternProblem(argument);
  return name === "short" && !/^-?[a-gi-zA-Z]$/.test(argument) ? "`short` is one letter, and not `h`" : undefined;
}

export function convertWord(text: string, type: WordType | undefined): Value | undefined {
  return type ? convertText(text, type) : text;
}
