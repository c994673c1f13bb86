/** `validate: { params, query, body }` */
import { type Conversion, convertText } from "../../evaluate/convert.js";
import type { Call } from "../../evaluate/operator.js";
import { fromPlain } from "../../evaluate/plain.js";
import type { Step } from "../../evaluate/task.js";
import { type Dict, isDict, isList, type Value } from "../../evaluate/value.js";
import { parseRuleString } from "../../operators/validate/rule-string.js";
import { problemsOf } from "../../operators/validate/rule.js";
import { isJsonSchema, schema } from "../../operators/validate/schema.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import type { App, Declared, Exchange, Input, Route, Wrap } from "../directive.js";
import { newCallAt } from "../host-handler.js";
import { AliasedDict } from "./dicts.js";
import { type Problem, problemResponse } from "./responses.js";
import type { Validation } from "./validation-schema.js";

const MOST_ERRORS = 100;
const CONVERSIONS: Readonly<Record<string, Conversion>> = {
  integer: "integer",
  int: "integer",
  number: "number",
  float: "number",
  boolean: "boolean",
  bool: "boolean",
  array: "array",
};

/** Throws a `Fault` for rules that make no sense. */
export function validating(app: App, settings: Validation, site: Site): Wrap {
  const parts = Object.entries(settings).map(([name, rules]) => [name as Input, fromPlain(rules) as Dict] as const);
  for (const [, rules] of parts) schema.prepare({ schema: rules }, newCallAt(site, app.host));

  function* errorsIn(exchange: Exchange, call: Call): Step<NonNullable<Problem["errors"]>> {
    const errors = [];
    for (const [name, rules] of parts) {
      const given = exchange.input(name);
      const value = given instanceof AliasedDict || name === "params" ? typed(given, rules) : given;
      exchange.setInput(name, value);
      for (const { part, requirement } of yield* problemsOf(schema.prepare({ schema: rules }, call), value))
        errors.push({ in: name, field: part?.keys.join(".") || name, message: requirement });
    }
    return errors.slice(0, MOST_ERRORS);
  }

  return (next) => async (exchange) => {
    await exchange.body();
    const errors = await app.perform(site, (call) => errorsIn(exchange, call), exchange);
    if (errors.length === 0) return next(exchange);
    const problem = { status: 400, detail: "The request is not valid.", requestId: exchange.id, errors };
    return problemResponse(problem, exchange.kind);
  };
}

/** A rule for a parameter that the path lacks would leave the one that was meant unchecked. */
export function checkParameterNames({ path }: Route, { params = {} }: Validation, siteOf: Declared["siteOf"]): void {
  const rules = fromPlain(params) as Dict;
  for (const name of isJsonSchema(rules) ? [] : rules.keys()) {
    if (
      path
        .replaceAll("?", "")
        .split("/")
        .includes(name === "*" ? name : `{${name}}`)
    )
      continue;
    throw Fault.at("directive", `\`${path}\` has no parameter \`${name}\``, siteOf("validate", "params", name));
  }
}

/** Paths, queries and forms hold only text. It becomes the type that its rules ask for, where it spells one. */
function typed(fields: Value, rules: Dict): Value {
  const isSchema = isJsonSchema(rules);
  const byField = isSchema ? rules.get("properties") : rules;
  if (!isDict(fields) || !isDict(byField)) return fields;
  const result = new AliasedDict(fields);
  if (fields instanceof AliasedDict) for (const [name, value] of fields.aliases) result.aliases.set(name, value);
  for (const [name, own] of byField) {
    const value = fields.get(name);
    if (value !== undefined) result.set(name, typedField(value, own, isSchema));
  }
  return result;
}

function typedField(value: Value, rules: Value, isSchema: boolean): Value {
  if (isDict(value) && isDict(rules)) return typed(value, rules);
  const types = typeof rules === "string" ? parseRuleString(rules).map(({ name }) => name) : [];
  if (isSchema && isDict(rules)) types.push(...[rules.get("type")].flat().filter((type) => typeof type === "string"));
  const [to] = types.flatMap((type) => (Object.hasOwn(CONVERSIONS, type) ? (CONVERSIONS[type] ?? []) : []));
  if (to === "array") {
    const items = isDict(rules) ? (rules.get("items") ?? null) : null;
    return (isList(value) ? value : [value]).map((item) => typedField(item, items, isSchema));
  }
  if (to === undefined || typeof value !== "string") return value;
  return value === "" && !isSchema ? null : (convertText(value, to) ?? value);
}
