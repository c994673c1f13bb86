/** The `parameters` and the `requestBody` of an operation. */
import type { RequestInput, PageSizes } from "../directive.js";
import { type Components, jsonSchemaOf, type Schema } from "../routes/json-schema.js";
import { LAST_PAGE } from "../routes/pagination.js";
import { JSON_TYPE } from "../routes/reply.js";
import type { OperationAddress } from "./addresses.js";
import type { HandlerSummary } from "./handler-summary.js";
import type { NotedRules } from "./notes.js";

const TEXT = { type: "string" };
const FILE = { type: "string", format: "binary" };
const REST = "The rest of the path. It may hold slashes, which must not be percent-encoded.";

/** What a route takes from a request. */
export interface Taken {
  readonly inferred: HandlerSummary;
  /** Its own rules, and those of middleware. */
  readonly validations: readonly NotedRules[];
  readonly pagination: PageSizes | undefined;
}

function schemasOf(part: RequestInput | "files", { validations }: Taken, components: Components): Schema[] {
  return validations.flatMap(({ rules: { [part]: rules }, site }): Schema[] =>
    rules === undefined ? [] : [jsonSchemaOf(rules, components, part, site)],
  );
}

export function operationParameters({ parameters }: OperationAddress, taken: Taken, components: Components): object[] {
  const { inferred, pagination } = taken;
  const params = joined(schemasOf("params", taken, components));
  const query = joined(schemasOf("query", taken, components));
  const inPath = [...parameters].map(([own, name]) => {
    const schema = withoutNull(params.properties?.[own] ?? TEXT);
    return { name, in: "path", required: true, ...(own === "*" && { description: REST }), schema };
  });
  const fields: Record<string, Schema> = {
    ...Object.fromEntries([...inferred.query].map((name) => [name, TEXT])),
    ...(pagination && pageParameters(pagination)),
    ...query.properties,
  };
  const inQuery = Object.entries(fields).map(([name, schema]) => ({
    name,
    in: "query",
    required: query.required?.includes(name) ?? false,
    // The server reads `filter[state]=open`.
    ...([resolved(schema, components).type].flat().includes("object") && { style: "deepObject", explode: true }),
    schema: withoutNull(schema),
  }));
  return [...inPath, ...inQuery];
}

/** A URL has no null. A client leaves the parameter out instead. */
function withoutNull(schema: Schema): Schema {
  const types = [schema.type ?? []].flat().filter((type) => type !== "null");
  return {
    ...schema,
    ...(types.length > 0 && { type: types.length === 1 ? types[0] : types }),
    ...(Array.isArray(schema.enum) && { enum: schema.enum.filter((value) => value !== null) }),
  };
}

function pageParameters({ usual, most }: PageSizes): Record<string, Schema> {
  return {
    page: { type: "integer", minimum: 1, maximum: LAST_PAGE, default: 1 },
    per_page: { type: "integer", minimum: 1, default: usual, description: `A size above ${most} is cut down to that.` },
  };
}

export function requestBodyOf({ method }: OperationAddress, taken: Taken, components: Components): object | undefined {
  if (method === "get" || method === "head") return undefined;
  const bodies = schemasOf("body", taken, components);
  const ruled = schemasOf("files", taken, components);
  const { properties = {}, required = [] } = joined(ruled);
  const unruled = [...taken.inferred.files].filter((name) => !(name in properties || `${name}[]` in properties));
  const files = [...ruled, ...unruled.map((name): Schema => ({ properties: { [name]: FILE } }))];
  if (files.length > 0) {
    // Generators make a form only of an object whose fields are written in place.
    const schema = joined([...bodies.map((body) => resolved(body, components)), ...files]);
    const form = { "multipart/form-data": { schema } };
    // A client that has no file to send may still send JSON.
    const json = required.length === 0 && bodies.length > 0 && { [JSON_TYPE]: { schema: allOf(bodies) } };
    return { required: required.length + bodies.length > 0, content: { ...form, ...json } };
  }
  const isSpared =
    method === "delete" && taken.validations.every(({ rules, sparesBodiless }) => sparesBodiless || !rules.body);
  if (bodies.length > 0) return { required: !isSpared, content: { [JSON_TYPE]: { schema: allOf(bodies) } } };
  // With no body in the document, a generated client could not send one.
  return ["post", "put", "patch"].includes(method) ? { content: { [JSON_TYPE]: { schema: {} } } } : undefined;
}

function allOf(schemas: readonly Schema[]): Schema {
  const [only, second] = schemas;
  return only && !second ? only : { allOf: schemas };
}

function resolved(schema: Schema, { schemas }: Components): Schema {
  return (typeof schema.$ref === "string" && schemas[schema.$ref.replace("#/components/schemas/", "")]) || schema;
}

/** One object with the fields of all. Of two schemas for a field, the later holds. */
function joined(schemas: readonly Schema[]): Schema {
  return {
    type: "object",
    properties: Object.fromEntries(schemas.flatMap(({ properties = {} }) => Object.entries(properties))),
    required: [...new Set(schemas.flatMap(({ required = [] }) => required))],
  };
}
