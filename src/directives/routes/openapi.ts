/** An OpenAPI 3.1 document for the `#api` routes. */
import { fromPlain } from "../../evaluate/plain.js";
import type { Dict } from "../../evaluate/value.js";
import { parseRuleString } from "../../operators/validate/rule-string.js";
import { isJsonSchema } from "../../operators/validate/schema.js";
import type { Route } from "../directive.js";
import type { RouteSettings } from "./route-schema.js";

type Rules = Record<string, unknown>;
type Schema = Rules & { properties?: Record<string, Schema>; required?: string[] };

export interface Documented {
  readonly route: Route;
  readonly settings: Pick<RouteSettings, "description" | "validate">;
  /** The names of the directives around it. */
  readonly wrappers: readonly string[];
}

const TYPES = new Map(Object.entries({ int: "integer", float: "number", bool: "boolean" }));
const JSON_TYPES = new Set(["string", "integer", "number", "boolean", "array", "object"]);
const FORMATS = new Map(Object.entries({ email: "email", url: "uri", uuid: "uuid", password: "password" }));

export function openApiDocument(title: string, version: string, routes: readonly Documented[]): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const documented of routes) {
    const path = documented.route.path.replace(/\*$/, "{*}");
    for (const method of documented.route.methods)
      (paths[path] ??= {})[method.toLowerCase()] = operationOf(path, documented);
  }
  return { openapi: "3.1.0", info: { title, version }, paths };
}

function operationOf(path: string, { settings: { description, validate }, wrappers }: Documented): object {
  const [params, query] = [validate?.params, validate?.query].map((rules = {}) => schemaOf(rules));
  const inPath = [...path.matchAll(/\{(.+?)\}/g)].map(([, name = ""]) => {
    return { name, in: "path", required: true, schema: params?.properties?.[name] ?? { type: "string" } };
  });
  const inQuery = Object.entries(query?.properties ?? {}).map(([name, schema]) => {
    return { name, in: "query", required: query?.required?.includes(name) ?? false, schema };
  });
  const body = validate?.body && { content: { "application/json": { schema: schemaOf(validate.body) } } };
  const problem = (text: string): object => ({ description: text, content: { "application/problem+json": {} } });
  const responses = {
    "2XX": { description: "Success", content: { "application/json": {} } },
    ...(validate && { 400: problem("The request is not valid") }),
    ...(wrappers.includes("auth") && { 401: problem("No valid credentials"), 403: problem("No right") }),
    ...(wrappers.includes("rate_limit") && { 429: problem("Too many requests") }),
  };
  return { description, parameters: [...inPath, ...inQuery], requestBody: body, responses };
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
