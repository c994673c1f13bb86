/** Turns the words that were given for a parameter into its value, or says which rule they break. */
import { accessSync, constants, existsSync } from "node:fs";
import { dirname } from "node:path";
import type { Call } from "../../evaluate/host/operator.js";
import { runSync } from "../../evaluate/run/scheduler.js";
import { conceal } from "../../evaluate/values/secrets.js";
import { show, type Value } from "../../evaluate/values/value.js";
import { fieldsCheck } from "../../operators/validate/fields.js";
import type { RuleTerm } from "../../operators/validate/rule-string.js";
import { problemsOf } from "../../operators/validate/rule.js";
import { type CommandParameter, spelling } from "./parameters.js";
import { convertWord } from "./rules.js";

export class BrokenRule extends Error {
  /** @param word what was given, unless it is secret */
  constructor(
    readonly parameter: CommandParameter,
    readonly rule: string,
    readonly requirement: string,
    readonly word?: string,
  ) {
    super(
      `${spelling(parameter)} ${requirement}${word === undefined ? "" : `, but is ${show(word)}`} (rule \`${rule}\`)`,
    );
  }
}

const TYPE_NAMES = { integer: "an integer", number: "a number", boolean: "true or false", array: "a list" };

/** Throws a `BrokenRule`. */
export function parameterValue(parameter: CommandParameter, given: readonly string[] | undefined, call: Call): Value {
  const { isRequired, isMultiple, isSecret, fallback, kind } = parameter;
  const words = given ?? (fallback === undefined ? [] : isMultiple ? fallback.split(",").filter(Boolean) : [fallback]);
  if (isRequired && words.every((word) => word === "")) throw new BrokenRule(parameter, "required", "is required");
  if (words.length > 1 && !isMultiple && kind !== "flag")
    throw new BrokenRule(parameter, "multiple", "may be given only once");
  const values = words.map((word) => checked(parameter, word, call));
  const value = isMultiple ? values : (values.at(-1) ?? (kind === "flag" ? false : null));
  return isSecret ? conceal(value) : value;
}

function checked(parameter: CommandParameter, word: string, call: Call): Value {
  const { type, checks, isSecret } = parameter;
  const shown = isSecret ? undefined : word;
  const value = convertWord(word, type);
  if (value === undefined) throw new BrokenRule(parameter, type ?? "", `must be ${type && TYPE_NAMES[type]}`, shown);
  const choices = parameter.prompt?.choices?.map((choice) => choice.trim());
  if (choices?.includes(word) === false)
    throw new BrokenRule(parameter, "choices", `must be one of ${show(choices)}`, shown);
  for (const term of checks) {
    const rule = term.argument === undefined ? term.name : `${term.name}:${term.argument}`;
    const requirement = unmet(term, rule, value, call);
    if (requirement !== undefined) throw new BrokenRule(parameter, rule, requirement, shown);
  }
  return value;
}

function unmet({ name }: RuleTerm, rule: string, value: Value, call: Call): string | undefined {
  const path = typeof value === "string" ? value : "";
  if (name === "exclusive" || name === "requires") return undefined;
  if (name === "exists") return path === "-" || existsSync(path) ? undefined : "must be a path that exists";
  if (name === "writable") return path === "-" || isWritable(path) ? undefined : "must be a path that can be written";
  const check = fieldsCheck(new Map([["value", rule]]), call);
  return runSync(problemsOf(check, new Map([["value", value]])))[0]?.requirement;
}

function isWritable(path: string): boolean {
  try {
    accessSync(existsSync(path) ? path : dirname(path), constants.W_OK);
    return path !== "";
  } catch {
    return false;
  }
}

/** `exclusive` and `requires`, which concern what was given and not the defaults. Throws a `BrokenRule`. */
export function checkTogether(parameters: readonly CommandParameter[], given: ReadonlyMap<string, unknown>): void {
  for (const parameter of parameters.filter(({ name }) => given.has(name))) {
    for (const { name: rule, argument = "" } of parameter.checks) {
      if (rule !== "exclusive" && rule !== "requires") continue;
      const others = parameters.filter(({ name }) => argument.split(",").some((each) => each.trim() === name));
      const wrong = others.find(({ name }) => given.has(name) === (rule === "exclusive"));
      const requirement = rule === "exclusive" ? "cannot be given with" : "must be given with";
      if (wrong) throw new BrokenRule(parameter, `${rule}:${argument}`, `${requirement} ${spelling(wrong)}`);
    }
  }
}
