/** The rules of one part of a request, made ready at start-up. */
import { scopeOfCall } from "../../evaluate/calls/call.js";
import type { Call } from "../../evaluate/host/operator.js";
import { type Step, waitFor } from "../../evaluate/run/task.js";
import { conform, type TypeAnnotation } from "../../evaluate/types/declared-types.js";
import { fromPlain, toPlain } from "../../evaluate/values/plain.js";
import type { Dict, Value } from "../../evaluate/values/value.js";
import type { Schema } from "../../operators/validate/field-schema.js";
import { fieldTree } from "../../operators/validate/field-tree.js";
import { treeCheck } from "../../operators/validate/fields.js";
import { jsonSchemaCheck } from "../../operators/validate/json-schema.js";
import type { Problem, ReusableCheck } from "../../operators/validate/rule.js";
import { isJsonSchema, warnOfVariables } from "../../operators/validate/schema.js";
import { Fault } from "../../source/fault.js";
import type { RequestInput } from "../directive.js";
import { type Converter, fieldConverter, schemaConverter } from "./conversions.js";
import { defaultsFiller } from "./defaults.js";
import type { InputRules } from "./named-rules.js";
import { typeSchema } from "./type-schema.js";

export const MOST_ERRORS = 100;

export interface InputValidator {
  readonly convert: Converter;
  readonly check: ReusableCheck;
  /** Gives a value that has passed `check` its type's literal defaults. */
  readonly fill?: Converter;
  /** Applies a type's defaults and rules to a value that has passed `check`. */
  readonly complete?: (value: Value, call: Call) => Step<{ value: Value; problems: Problem[] }>;
}

/** Throws a `Fault` for rules that make no sense. */
export function inputValidator(rules: InputRules, part: RequestInput, call: Call): InputValidator {
  if (rules.kind === "type") {
    const { schema, hasDefaults, needsEvaluating, isExact } = typeSchema(rules.type, true);
    return {
      convert: schemaConverter(schema),
      check: jsonSchemaCheck(fromPlain(schema) as Dict, call),
      ...(hasDefaults && !needsEvaluating && { fill: defaultsFiller(schema) }),
      ...(needsEvaluating && { complete: (value, user) => completed(value, rules.declaration, isExact, user) }),
    };
  }
  warnOfVariables(call);
  if (isJsonSchema(rules.rules))
    return { check: jsonSchemaCheck(rules.rules, call), convert: schemaConverter(toPlain(rules.rules) as Schema) };
  const tree = fieldTree(rules.rules, call, part === "params");
  return { check: treeCheck(tree, call, MOST_ERRORS), convert: fieldConverter(tree) };
}

function* completed(
  value: Value,
  declaration: TypeAnnotation,
  isExact: boolean,
  call: Call,
): Step<{ value: Value; problems: Problem[] }> {
  const node = { kind: "Invalid", start: call.span.start, end: call.span.end } as const;
  try {
    return { value: yield* waitFor(conform(value, node, declaration, scopeOfCall(call))), problems: [] };
  } catch (thrown) {
    if (!(thrown instanceof Fault)) throw thrown;
    const { diagnostics } = thrown;
    // If the JSON Schema has checked every field, a wrong type or key here is a mistake in the file, and not the
    // client's.
    const clients = isExact ? ["validation"] : ["validation", "type", "unknown-key"];
    if (!diagnostics.every(({ code }) => clients.includes(code))) throw thrown;
    const problems = diagnostics.map(({ path = "", message }) => {
      const keys = path.split(/[.[\]]/).filter(Boolean);
      return { requirement: message, part: { keys, value: undefined } };
    });
    return { value, problems };
  }
}
