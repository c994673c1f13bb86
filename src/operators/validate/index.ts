/** The `@validate.*` operators: one for each rule, and `@validate.conditional`. */

import type { Call, Lazy, Operator } from "../../evaluate/host/operator.js";
import { isDict, typeOf, type Value } from "../../evaluate/values/value.js";
import { apply, prepareRule } from "./apply.js";
import { readEntries } from "./arguments.js";
import { basicRules } from "./basic-rules.js";
import { conditionalOperator } from "./conditional.js";
import { custom } from "./custom.js";
import { formatRules } from "./format-rules.js";
import type { ValidationRule } from "./rule.js";
import { schema } from "./schema.js";

type RuleArguments = Record<string, Value | undefined>;

const RULES: readonly ValidationRule[] = [...basicRules, ...formatRules, custom, schema];

/** A rule with options takes an object of them where others take the message. Those given by name win. */
function withOptions(rule: ValidationRule, { options, ...named }: RuleArguments, call: Call): RuleArguments {
  if (options === undefined) return named;
  if (!isDict(options) && typeOf(options) !== "string") {
    throw call.fail("argument", "The options cannot be secret as a whole", { hint: "Mark only the option that is." });
  }
  const signature = { ...rule.options, message: "string" };
  const given: RuleArguments = isDict(options)
    ? readEntries(options, signature, rule.name, call)
    : { message: options };
  for (const [name, value] of Object.entries(named)) given[name] = value ?? given[name];
  return given;
}

function ruleOperator(rule: ValidationRule): Operator {
  const { name, help, example, params, options, convertsEnvTo } = rule;
  return {
    name: `validate.${name}`,
    help,
    example,
    params: { subject: "lazy", ...params, ...(options && { options: "object|string?" }), message: "string?" },
    ...(options && { options }),
    // The subject comes back as it was, so an object with one secret in it does not become secret as a whole.
    secrets: "sees",
    rule: convertsEnvTo ? { convertsEnvTo } : {},
    run: ({ subject, ...given }, call) =>
      apply(prepareRule(rule, withOptions(rule, given as RuleArguments, call), call), subject as Lazy, call),
  };
}

export const validationOperators: readonly Operator[] = [...RULES.map(ruleOperator), conditionalOperator(RULES)];
