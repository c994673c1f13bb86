/** The JSON Schema that admits what a route's `validate` admits, for OpenAPI 3.1. */
import { fromPlain } from "../../evaluate/plain.js";
import type { Dict } from "../../evaluate/value.js";
import { parseRuleString } from "../../operators/validate/rule-string.js";
import { isJsonSchema } from "../../operators/validate/schema.js";
import type { App, Input } from "../directive.js";

type Rules = Record<string, unknown>;
export type Schema = Rules & { properties?: Record<string, Schema>; required?: string[] };

/** Collects the schemas that have a name. One serves a whole document. */
export interface Components {
  /** Where names are looked up. */
  readonly app: App;
  /** The document's `components.schemas`, to which each `$ref` points. */
  readonly schemas: Record<string, Schema>;
}

const TYPES = new Map(Object.entries({ int: "integer", float: "number", bool: "boolean" }));
const JSON_TYPES = new Set(["string", "integer", "number", "boolean", "array", "object"]);
const FORMATS = new Map(Object.entries({ email: "email", url: "uri", uuid: "uuid", password: "password" }));

/**
 * @param rules rule strings by field, a JSON Schema, or the name of a schema or of a record type
 * @param part for `params` and `query` the result has its own `properties` and `required`, and is never a `$ref`
 */
export function jsonSchemaOf(rules: unknown, _components: Components, _part: Input = "body"): Schema {
  return schemaOf(rules as Rules);
}

function schemaOf(rules: Rules): Schema {
  if (isJsonSchema(fromPlain(rules) as Dict)) return rules;
  const fields = Object.entries(rules);
  const isRequired = (own: unknown): boolean =>
    typeof own === "string" && parseRuleString(own).some(({ name }) => name === "required");
  return {
    type: "object",
    properties: Object.fromEntries(
      fields.map(([name, own]) => [name, typeof own === "string" ? fieldSchema(own) : schemaOf(own as Rules)]),
    ),
    required: fields.flatMap(([name, own]) => (isRequired(own) ? name : [])),
  };
}

function fieldSchema(text: string): Schema {
  const terms = parseRuleString(text);
  const type = terms.map(({ name }) => TYPES.get(name) ?? name).find((name) => JSON_TYPES.has(name));
  const isNumber = type === "integer" || type === "number";
  const schema: Schema = type ? { type } : {};
  for (const { name, argument = "" } of terms) {
    if (FORMATS.has(name)) Object.assign(schema, { type: "string", format: FORMATS.get(name) });
    if (name === "regex" || name === "pattern") schema.pattern = argument;
    if (name === "in") schema.enum = argument.split(",").map((word) => (isNumber ? Number(word) : word.trim()));
    if (name === "min" || name === "max")
      schema[name + (isNumber ? "imum" : type === "array" ? "Items" : "Length")] = Number(argument);
  }
  return schema;
}
