/** A JSON Schema as a rule. Its work counts against the limits, and its patterns cannot backtrack without end. */
import type { Ajv, CodeKeywordDefinition, ErrorObject, ValidateFunction } from "ajv";
import type { Call } from "../../evaluate/host/operator.js";
import { type Dict, Handle, isDict, isList, Secret, type Value } from "../../evaluate/values/value.js";
import { MissingPart } from "../../source/dependency.js";
import { Fault } from "../../source/fault.js";
import { matches } from "../regex.js";
import { ajv, breachOf, compileSchema, isAboutAlternative, whyUnusable } from "./ajv.js";
import { partOf } from "./parts.js";
import type { Problem } from "./rule.js";

/** The steps charged for the keywords whose work can outgrow the schema and the data. */
const COSTS: Readonly<Record<string, (data: unknown) => number>> = {
  $ref: () => 50,
  $dynamicRef: () => 50,
  $recursiveRef: () => 50,
  uniqueItems: (data) => Math.ceil((data as unknown[]).length ** 2 / 20),
};
const STEPS_TO_COMPILE = 5000;

/** As JSON would hold it. */
function toJson(value: Value, call: Call): unknown {
  call.charge(1);
  if (value instanceof Secret) return toJson(value.value, call);
  if (value instanceof Handle) return toJson(value.toData(), call);
  if (isList(value)) return value.map((item) => toJson(item, call));
  if (isDict(value)) return Object.fromEntries([...value].map(([key, item]) => [key, toJson(item, call)]));
  return typeof value === "bigint" ? Number(value) : typeof value === "object" ? null : value;
}

function meter(instance: Ajv, current: () => Call): void {
  for (const [keyword, cost] of Object.entries(COSTS)) {
    const definition = instance.getKeyword(keyword) as CodeKeywordDefinition | false;
    if (!definition) continue;
    const ref = (data: unknown): void => current().charge(cost(data));
    instance.removeKeyword(keyword).addKeyword({
      ...definition,
      code(context, type) {
        context.gen.code(ajv()._`${context.gen.scopeValue("keyword", { ref })}(${context.data})`);
        definition.code(context, type);
      },
    });
  }
}

function compile(schema: Dict, current: () => Call): ValidateFunction {
  const call = current();
  call.charge(STEPS_TO_COMPILE);
  const regExp = (pattern: string) => {
    matches(call, pattern, "");
    // Ajv tells patterns apart by their text.
    return { test: (text: string) => matches(current(), pattern, text), toString: () => pattern };
  };
  return compileSchema(toJson(schema, call) as Record<string, unknown>, {
    options: { meta: false, code: { regExp: Object.assign(regExp, { code: "matches" }) } },
    warn: (message, hint) => call.warn("ignored-setting", message, { hint }),
    adapt: (instance) => meter(instance, current),
  });
}

function problemOf(error: ErrorObject, whole: Value, words: string): Problem {
  const { steps, kind, requirement } = breachOf(error);
  const keys: string[] = [];
  let value: Value | undefined = whole;
  for (const key of steps) {
    // The keys of a secret are part of it, unless the schema spells them out.
    const isHidden = value instanceof Secret && isDict(value.value) && !words.includes(JSON.stringify(key));
    keys.push(isHidden ? "[secret]" : key);
    value = partOf(value, key);
  }
  if (kind === "value") return { requirement, part: { keys, value } };
  const part = { keys, value: undefined };
  return { requirement: kind === "missing" ? "is required" : "is not allowed by the schema", part };
}

export function jsonSchemaCheck(schema: Dict, preparing: Call): (value: Value, user?: Call) => Problem[] {
  // Ajv runs without a pause, so one variable can tell its keywords whom to charge.
  let call = preparing;
  function guarded<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (thrown) {
      if (thrown instanceof Fault || thrown instanceof MissingPart) throw thrown;
      throw call.fail("argument", whyUnusable(thrown), {
        hint: 'Write JSON Schema that refers to no other file, or rules for each field: `{ name: "required|string" }`.',
      });
    }
  }
  const validate = guarded(() => compile(schema, () => call));
  return (value, user = preparing) => {
    call = user;
    if (guarded(() => validate(toJson(value, call)))) return [];
    const all = validate.errors ?? [];
    const main = all.filter((error) => !isAboutAlternative(error));
    const words = JSON.stringify(validate.schema);
    return (main.length > 0 ? main : all).map((error) => problemOf(error, value, words));
  };
}
