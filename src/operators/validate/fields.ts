/** The short form of a schema: `{ name: "required|string|min:3" }`. */
import { convertText } from "../../evaluate/convert.js";
import type { Call } from "../../evaluate/operator.js";
import type { Step } from "../../evaluate/task.js";
import { type Dict, isDict, isNumeric, show, textOf, unwrap, type Value } from "../../evaluate/value.js";
import { didYouMean } from "../../source/suggest.js";
import { hasLength, inRange, isBlank, TYPE_CHECKS } from "./basic-rules.js";
import { formatRules, matchesPattern } from "./format-rules.js";
import { partOf } from "./parts.js";
import { parseRuleString, type RuleTerm } from "./rule-string.js";
import { type Check, type Problem, problemsOf } from "./rule.js";

type FieldCheck = (value: Value | undefined) => Step<Problem[]>;

const PRESENCE = ["required", "optional", "nullable"];
const FORMATS = new Map(formatRules.filter(({ name }) => name !== "pattern").map((rule) => [rule.name, rule]));

/** Each gives undefined for an argument that it cannot read. */
const WITH_ARGUMENT = new Map<string, (argument: string, call: Call) => Check | undefined>([
  ["min", (argument, call) => limit("min", argument, call)],
  ["max", (argument, call) => limit("max", argument, call)],
  ["in", oneOf],
  ["regex", matchesPattern],
  ["pattern", matchesPattern],
]);

export const RULE_NAMES = [...PRESENCE, ...TYPE_CHECKS.keys(), ...FORMATS.keys(), ...WITH_ARGUMENT.keys()];

/** Limits a number's value, and the length of anything else. */
function limit(end: "min" | "max", argument: string, call: Call): Check | undefined {
  const bound = convertText(argument, "number");
  if (!isNumeric(bound)) return undefined;
  const [ofValue, ofLength] =
    end === "min"
      ? [inRange(bound, undefined, call), hasLength(Number(bound), undefined, call)]
      : [inRange(undefined, bound, call), hasLength(undefined, Number(bound), call)];
  return (value) => (isNumeric(unwrap(value)) ? ofValue(value) : ofLength(value));
}

function oneOf(argument: string): Check {
  const allowed = argument.split(",").map((word) => word.trim());
  return (value) =>
    allowed.some((word) => word === textOf(unwrap(value))) ? [] : [{ requirement: `must be one of ${show(allowed)}` }];
}

function termCheck({ name, argument }: RuleTerm, field: string, call: Call): Check {
  const where = `in the rules for \`${field}\``;
  if (!RULE_NAMES.includes(name)) {
    throw call.fail("argument", `There is no rule ${call.show(name)}, ${where}`, {
      hint: didYouMean(name, RULE_NAMES) ?? `The rules: ${RULE_NAMES.join(", ")}.`,
    });
  }
  const build = WITH_ARGUMENT.get(name);
  if (!build) {
    if (argument === undefined) return TYPE_CHECKS.get(name) ?? FORMATS.get(name)?.prepare({}, call) ?? (() => []);
    throw call.fail("argument", `\`${name}\` takes no argument, ${where}`, { hint: "Separate rules with `|`." });
  }
  const check = argument ? build(argument, call) : undefined;
  if (check) return check;
  throw call.fail("argument", `The argument of \`${name}\` is missing or malformed, ${where}`, {
    hint: "Write it as in `min:3`, `in:a,b` or `regex:^a`.",
  });
}

/** A field that is absent or null fails only `required`. Otherwise its first failure is its only one. */
function ruleStringCheck(text: string, field: string, call: Call): FieldCheck {
  const terms = parseRuleString(text);
  const checks = terms.map((term) => termCheck(term, field, call));
  const isRequired = terms.some(({ name }) => name === "required");
  return function* (value) {
    if (isRequired && isBlank(value)) return [{ requirement: "is required" }];
    if (value === undefined || value === null) return [];
    for (const check of checks) {
      const problems = yield* problemsOf(check, value);
      // A password is never shown.
      if (problems.length > 0) return terms.some(({ name }) => name === "password") ? problems.map(hidden) : problems;
    }
    return [];
  };
}

function hidden(problem: Problem): Problem {
  return { ...problem, part: { keys: [], value: undefined } };
}

function objectCheck(fields: Dict, prefix: string, call: Call): FieldCheck {
  call.charge(fields.size);
  const checks = [...fields].map(([key, rules]): [string, FieldCheck] => {
    if (typeof rules === "string") return [key, ruleStringCheck(rules, prefix + key, call)];
    if (isDict(rules)) return [key, objectCheck(rules, `${prefix}${key}.`, call)];
    throw call.fail("argument", `The rules for \`${prefix}${key}\` must be a string, not ${call.show(rules)}`, {
      hint: 'Write them as in "required|string|min:3". They cannot be mixed with JSON Schema.',
    });
  });
  return function* (whole) {
    if (whole !== undefined && whole !== null && !isDict(unwrap(whole))) return [{ requirement: "must be an object" }];
    const problems: Problem[] = [];
    for (const [key, check] of checks) {
      const value = partOf(whole, key);
      for (const { part = { keys: [], value }, ...problem } of yield* check(value)) {
        problems.push({ ...problem, part: { ...part, keys: [key, ...part.keys] } });
      }
    }
    return problems;
  };
}

export function fieldsCheck(fields: Dict, call: Call): Check {
  const check = objectCheck(fields, "", call);
  return (value) => (value === null ? [{ requirement: "must be an object" }] : check(value));
}
