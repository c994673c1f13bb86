/** Rules about a value's presence, type and size. */
import type { Call } from "../../evaluate/host/operator.js";
import { reveal } from "../../evaluate/values/secrets.js";
import { equals, Handle, isDict, isList, isNumeric, show, unwrap, type Value } from "../../evaluate/values/value.js";
import { didYouMean } from "../../source/suggest.js";
import { type Check, plainRule, predicateCheck, rule, type ValidationRule } from "./rule.js";

type RangeEnd = number | bigint | undefined;

const TYPES = {
  string: predicateCheck("must be a string", (value) => typeof value === "string"),
  number: predicateCheck("must be a number", isNumeric),
  integer: predicateCheck("must be an integer", (value) => Number.isInteger(value) || typeof value === "bigint"),
  boolean: predicateCheck("must be a boolean", (value) => typeof value === "boolean"),
  array: predicateCheck("must be a list", isList),
  object: predicateCheck("must be an object", (value) => isDict(value) || value instanceof Handle),
};

/** Every name of a type, with the short ones that a typed entry takes. */
export const TYPE_CHECKS: ReadonlyMap<string, Check> = new Map(
  Object.entries({ ...TYPES, int: TYPES.integer, float: TYPES.number, bool: TYPES.boolean, any: () => [] }),
);

export function isNullOrEmpty(value: Value | undefined): boolean {
  return value === undefined || unwrap(value) === null || unwrap(value) === "";
}

export const required = plainRule(
  {
    name: "required",
    help: "Requires a value that is neither null nor empty text; a list in brackets names several.",
    example: 'name: "shop"\n@validate.required("name")',
  },
  (value) => (isNullOrEmpty(value) ? [{ requirement: "is required" }] : []),
);

/** "between 1 and 5", "at least 1" or "at most 5" */
function describeBounds(min: RangeEnd, max: RangeEnd, call: Call): string {
  if (min === undefined && max === undefined) {
    throw call.fail("argument", "The rule needs a `min`, a `max` or both", { hint: "Write null for an open end." });
  }
  if (min === undefined) return `at most ${max}`;
  if (max === undefined) return `at least ${min}`;
  if (min <= max) return min < max ? `between ${min} and ${max}` : `exactly ${min}`;
  throw call.fail("argument", "No value can pass, since `min` is greater than `max`", { hint: "Put `min` first." });
}

export function isWithin(size: number | bigint, min: RangeEnd = -Infinity, max: RangeEnd = Infinity): boolean {
  return size >= min && size <= max;
}

export function inRange(min: RangeEnd, max: RangeEnd, call: Call): Check {
  const requirement = `must be a number that is ${describeBounds(min, max, call)}`;
  return predicateCheck(requirement, (value) => isNumeric(value) && isWithin(value, min, max));
}

/** Text is measured in code points. */
export function codePointLength(text: string): number {
  return text.replace(/[\ud800-\udbff][\udc00-\udfff]/g, ".").length;
}

export function hasLength(min: number | undefined, max: number | undefined, call: Call): Check {
  const bounds = describeBounds(min, max, call);
  const text = predicateCheck(
    `must be text of ${bounds} characters`,
    (value) => typeof value === "string" && isWithin(codePointLength(value), min, max),
  );
  const list = predicateCheck(
    `must have ${bounds} items`,
    (value) => isList(value) && isWithin(value.length, min, max),
  );
  return (value) => (isList(unwrap(value)) ? list(value) : text(value));
}

function typeRule(
  name: keyof typeof TYPES,
  what: string,
  value: string,
  convertsEnvTo?: ValidationRule["convertsEnvTo"],
): ValidationRule {
  const help = `Requires ${what}${convertsEnvTo ? ", and converts text that comes straight from `@env`" : ""}.`;
  const example = `setting: @validate.${name}(${value})`;
  return plainRule({ name, help, example, ...(convertsEnvTo && { convertsEnvTo }) }, TYPES[name]);
}

export const basicRules: readonly ValidationRule[] = [
  required,
  rule({
    name: "type",
    help: "Requires the named type, and converts nothing.",
    example: 'workers: @validate.type(4, "integer")',
    params: { name: "string" },
    prepare({ name }, call) {
      const check = TYPE_CHECKS.get(name);
      if (check) return check;
      throw call.fail("argument", `There is no type ${call.show(name)}`, {
        hint: didYouMean(name, TYPE_CHECKS.keys()) ?? `The types: ${Object.keys(TYPES).join(", ")}.`,
      });
    },
  }),
  typeRule("string", "a string", '@env("REGION", "eu")'),
  typeRule("number", "a number", '@env("RATIO") || 0.5', "number"),
  typeRule("integer", "an integer", '@env("WORKERS") || 4', "integer"),
  typeRule("boolean", "a boolean", '@env("DEBUG") || false', "boolean"),
  typeRule("array", "a list", "[80, 443]"),
  typeRule("object", "an object", "{ size: 5 }"),
  rule({
    name: "range",
    help: "Requires a number from `min` to `max`, and converts text that comes straight from `@env`.",
    example: 'workers: @validate.range(@env("WORKERS") || 4, 1, 64)',
    params: { min: "numeric?", max: "numeric?" },
    convertsEnvTo: "number",
    prepare: ({ min, max }, call) => inRange(min, max, call),
  }),
  rule({
    name: "length",
    help: "Requires a string or a list whose length is from `min` to `max`.",
    example: 'title: @validate.length("Spring sale", 1, 40)',
    params: { min: "integer?", max: "integer?" },
    prepare: ({ min, max }, call) => hasLength(min, max, call),
  }),
  rule({
    name: "enum",
    help: "Requires one of the listed values.",
    example: 'level: @validate.enum(@env("LEVEL") || "info", ["debug", "info"])',
    params: { list: "list" },
    takesAsText: () => true,
    prepare:
      ({ list }, call) =>
      (value) => {
        call.charge(list.length);
        if (list.some((allowed) => equals(allowed, value))) return [];
        const words = list.filter((allowed) => typeof allowed === "string");
        const given = reveal(value);
        const hint = typeof given === "string" ? didYouMean(given, words) : undefined;
        return [{ requirement: `must be one of ${show(list)}`, hint }];
      },
  }),
];
