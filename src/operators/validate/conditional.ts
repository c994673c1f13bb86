import { type Call, type Lazy, operator, type Operator } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import {
  describeType,
  type Dict,
  isDict,
  isTruthy,
  show,
  typeOf,
  unwrap,
  type Value,
} from "../../evaluate/values/value.js";
import { didYouMean } from "../../source/suggest.js";
import { apply, type PreparedRule, prepareRule } from "./apply.js";
import { readEntries } from "./arguments.js";
import type { ValidationRule } from "./rule.js";
import { findSubject } from "./subject.js";

const SETTINGS = { condition: "any", rule: "string", options: "object", message: "string" };
const SHAPE = 'Write `{ condition: @tls, rule: "required" }`.';

/** Evaluates the entries one by one, since a condition in quotes is code and must not be interpolated. */
function* settingsOf(argument: Lazy, call: Call): Step<Dict> {
  const { node } = argument;
  if (node.kind !== "Object") return settingsFromElsewhere(yield* argument.value(), argument, call);
  const settings = new Map<string, Value>();
  for (const member of node.members) {
    if (member.kind !== "Entry" || typeof member.key !== "string") {
      throw call.fail("argument", "Only plain entries can stand in a conditional rule", { at: member, hint: SHAPE });
    }
    const { key, value } = member;
    const isQuoted = value.kind === "Template" || (value.kind === "Literal" && typeof value.value === "string");
    const lazy = argument.sibling(value);
    settings.set(key, yield* (key === "condition" && isQuoted ? lazy.asCode() : lazy).value());
  }
  return settings;
}

function settingsFromElsewhere(value: Value, { node }: Lazy, call: Call): Dict {
  if (!isDict(value)) {
    throw call.fail("argument", `A conditional rule takes an object, not ${describeType(value)}`, {
      at: node,
      hint: SHAPE,
    });
  }
  if (typeOf(value.get("condition") ?? null) !== "string") return value;
  throw call.fail("argument", "A condition in quotes is an expression only when it is written in the call", {
    at: node,
    hint: "Take the quotes away.",
  });
}

function preparedRuleOf(
  settings: Dict,
  rules: readonly ValidationRule[],
  fallback: Value | undefined,
  call: Call,
): PreparedRule {
  const { rule: name, options, message, condition = null } = readEntries(settings, SETTINGS, "conditional", call);
  if (name === undefined || !settings.has("condition")) {
    throw call.fail("argument", "A conditional rule needs a `condition` and a `rule`", { hint: SHAPE });
  }
  if (typeOf(condition) === "function") {
    throw call.fail("argument", "The condition is a function, which is always true", { hint: "Call it." });
  }
  const rule = rules.find((candidate) => candidate.name === unwrap(name));
  if (!rule) {
    const names = rules.map((candidate) => candidate.name);
    throw call.fail("argument", `There is no rule ${show(name)}`, {
      hint: (typeof name === "string" && didYouMean(name, names)) || `The rules: ${names.join(", ")}.`,
    });
  }
  if (options !== undefined && !isDict(options)) {
    throw call.fail("argument", "`options` cannot be secret as a whole", { hint: "Mark only the option that is." });
  }
  const args = readEntries(
    options ?? new Map(),
    { ...rule.params, ...rule.options, message: "string" },
    rule.name,
    call,
  );
  const [missing] = Object.entries(rule.params).find(([key, type]) => !type.endsWith("?") && !(key in args)) ?? [];
  if (missing !== undefined) {
    throw call.fail("argument", `The rule \`${rule.name}\` needs \`${missing}\``, {
      hint: `Add \`options: { ${missing}: … }\`.`,
    });
  }
  return prepareRule(rule, { ...args, message: message ?? args.message ?? fallback }, call);
}

export function conditionalOperator(rules: readonly ValidationRule[]): Operator {
  return operator({
    name: "validate.conditional",
    help: "Applies the named `rule`, with its `options`, only when the `condition` holds.",
    example: 'tls: false\ncert: @validate.conditional("cert", { condition: @tls, rule: "required" })',
    params: { subject: "lazy", settings: "lazy", message: "string?" },
    secrets: "sees",
    rule: {},
    *run({ subject, settings: argument, message }, call) {
      const settings = yield* settingsOf(argument, call);
      const prepared = preparedRuleOf(settings, rules, message, call);
      if (isTruthy(settings.get("condition") ?? null)) return yield* apply(prepared, subject, call);
      return (yield* findSubject(subject, undefined, call)).value ?? null;
    },
  });
}
