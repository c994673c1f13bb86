/** The short form of a schema: `{ name: "required|string|min:3" }`. */
import type { Call } from "../../evaluate/host/operator.js";
import { convertText } from "../../evaluate/values/from-text.js";
import { type Dict, isDict, isList, isNumeric, show, textOf, unwrap, type Value } from "../../evaluate/values/value.js";
import { didYouMean } from "../../source/suggest.js";
import { hasLength, inRange, isNullOrEmpty, TYPE_CHECKS } from "./basic-rules.js";
import { type FieldRules, fieldTree } from "./field-tree.js";
import { formatRules, matchesPattern } from "./format-rules.js";
import { partOf } from "./parts.js";
import type { RuleTerm } from "./rule-string.js";
import type { Check, Problem, ReusableCheck } from "./rule.js";

/** No rule of a rule string waits, so its result is never a `Step`. */
type TermCheck = (value: Value, call: Call) => ReturnType<Check>;
type FieldCheck = (value: Value | undefined, walk: FieldWalk) => void;

/** One pass over a value. */
interface FieldWalk {
  readonly call: Call;
  readonly most: number;
  readonly problems: Problem[];
  /** What leads to the part at hand. */
  readonly keys: (string | number)[];
  /** The fields that were given under their dotted keys, and so need not be nested too. */
  given: readonly FieldRules[];
}

const PRESENCE = ["required", "optional", "nullable"];
const FOR_UPLOADS = /^(file|image|mime|extension|max_(size|file))/;
const FORMATS = new Map(formatRules.filter(({ name }) => name !== "pattern").map((rule) => [rule.name, rule]));

/** Each gives undefined for an argument that it cannot read. */
const WITH_ARGUMENT = new Map<string, (argument: string, call: Call) => TermCheck | undefined>([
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

function termCheck({ name, argument }: RuleTerm, field: string, call: Call): TermCheck {
  const where = `in the rules for \`${field}\``;
  if (!RULE_NAMES.includes(name)) {
    throw call.fail("argument", `There is no rule ${call.show(name)}, ${where}`, {
      hint: FOR_UPLOADS.test(name)
        ? 'Rules for uploads stand under `files` of a route\'s `validate`: `files: { photo: "required|max_size:2MB" }`.'
        : (didYouMean(name, RULE_NAMES) ?? `The rules: ${RULE_NAMES.join(", ")}.`),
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

function report(walk: FieldWalk, problem: Problem, value: Value | undefined): void {
  walk.problems.push(walk.keys.length === 0 ? problem : { ...problem, part: { keys: walk.keys.map(String), value } });
}

function visit(check: FieldCheck, key: string | number, value: Value | undefined, walk: FieldWalk): void {
  walk.keys.push(key);
  check(value, walk);
  walk.keys.pop();
}

/** A field that is absent or null fails only `required`. Otherwise its first failure is its only one. */
function fieldCheck(field: FieldRules, call: Call): FieldCheck {
  const checks = field.terms.flatMap((term) => {
    const check = termCheck(term, field.path, call);
    return PRESENCE.includes(term.name) ? [] : check;
  });
  const { skipsNull, holder } = field;
  const [isRequired, isPassword] = [field.has("required"), field.has("password")];
  const parts = holder && partsCheck(field, call);
  return (value, walk) => {
    if (isRequired && isNullOrEmpty(value) && !walk.given.includes(field))
      return report(walk, { requirement: "is required" }, value);
    if (value === undefined || (value === null && skipsNull)) return parts?.(undefined, walk);
    for (const check of checks) {
      const problem = (check(value, walk.call) as Problem[])[0];
      // A password is never shown.
      if (problem) return report(walk, problem, isPassword ? undefined : value);
    }
    if (!parts) return;
    const plain = unwrap(value);
    if (isDict(plain) || (holder !== "object" && isList(plain))) parts(value, walk);
    else report(walk, { requirement: holder === "object" ? "must be an object" : "must be a list" }, value);
  };
}

function partsCheck(field: FieldRules, call: Call): FieldCheck {
  const named = [...field.fields].map(([key, inner]) => ({ key, check: fieldCheck(inner, call) }));
  const dotted = [...field.dotted].map(([key, inner]) => ({ key, inner, check: fieldCheck(inner, call) }));
  const each = field.each && fieldCheck(field.each, call);
  return (whole, walk) => {
    const { given } = walk;
    const plain = whole === undefined ? undefined : unwrap(whole);
    for (const { key, inner, check } of dotted) {
      if (!isDict(plain) || !plain.has(key)) continue;
      visit(check, key, partOf(whole, key), walk);
      walk.given = [...walk.given, inner];
    }
    for (const { key, check } of named) visit(check, key, partOf(whole, key), walk);
    walk.given = given;
    if (!each || !(isList(plain) || isDict(plain))) return;
    walk.call.charge(isList(plain) ? plain.length : plain.size);
    for (const [key, item] of plain.entries()) {
      if (walk.problems.length >= walk.most) return;
      visit(each, key, plain === whole ? item : partOf(whole, String(key)), walk);
    }
  };
}

/** @param most it stops going through items once it has this many problems */
export function treeCheck(tree: FieldRules, preparing: Call, most = Infinity): ReusableCheck {
  const check = fieldCheck(tree, preparing);
  return (value, call) => {
    if (value === null) return [{ requirement: "must be an object" }];
    const walk: FieldWalk = { call, most, problems: [], keys: [], given: [] };
    check(value, walk);
    return walk.problems;
  };
}

export function fieldsCheck(fields: Dict, call: Call): Check {
  const check = treeCheck(fieldTree(fields, call), call);
  return (value) => check(value, call);
}
