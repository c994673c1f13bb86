/** The versions of OpenAPI. The document is made for 3.1, and its schemas are rewritten for 3.0. */
import { type Diagnostic, warning } from "../../source/diagnostic.js";
import type { Site } from "../../source/source.js";
import type { Schema } from "../routes/json-schema.js";
import { isSettings } from "../settings.js";

const USUAL = "3.1.0";
const SHORT = new Map(Object.entries({ 3: "3.0.3", "3.0": "3.0.3", 3.1: USUAL }));

function known(written: string | number): string | undefined {
  return /^3\.[01]\.\d+$/.test(String(written)) ? String(written) : SHORT.get(String(written));
}

export function versionOf(written: string | number = USUAL): string {
  return known(written) ?? USUAL;
}

export function unsupportedVersion(written: string | number | undefined, site: Site): Diagnostic | undefined {
  if (written === undefined || known(written)) return undefined;
  const message = `The \`openapi_version\` "${written}" is not implemented, so the document follows ${USUAL}`;
  return warning("ignored-setting", message, site, { hint: `Write "${USUAL}" or "3.0.3".` });
}

/** The keywords that mean the same in both versions, and hold no schema. */
const SHARED = new Set(
  `title description format default enum pattern multipleOf minimum maximum minLength maxLength minItems maxItems
   uniqueItems minProperties maxProperties readOnly writeOnly deprecated example`.split(/\s+/),
);

/** What 3.0 cannot say is left out, so the result admits all that the original does. */
export function olderSchema(schema: unknown): Schema {
  if (!isSettings(schema)) return schema === false ? { not: {} } : {};
  const { $ref, type, properties, items, additionalProperties: others, required, examples } = schema as Schema;
  const result: Schema = Object.fromEntries(
    Object.entries(schema).filter(([key]) => SHARED.has(key) || key.startsWith("x-")),
  );
  if ("const" in schema) result.enum = [schema.const];
  if (Array.isArray(examples) && examples.length > 0) result.example = examples[0];
  for (const [exclusive, bound] of [
    ["exclusiveMinimum", "minimum"],
    ["exclusiveMaximum", "maximum"],
  ] as const)
    if (typeof schema[exclusive] === "number") Object.assign(result, { [bound]: schema[exclusive], [exclusive]: true });
  if (required?.length) result.required = required;
  if (properties)
    result.properties = Object.fromEntries(Object.entries(properties).map(([key, own]) => [key, olderSchema(own)]));
  if (others !== undefined && !schema.patternProperties)
    result.additionalProperties = typeof others === "boolean" ? others : olderSchema(others);
  const types = [type ?? []].flat() as string[];
  if (items !== undefined || types.includes("array")) result.items = schema.prefixItems ? {} : olderSchema(items);

  const all = ((schema.allOf ?? []) as unknown[]).map(olderSchema);
  if (typeof $ref === "string") all.push({ $ref });
  // With keywords left out, a value may fit two of `oneOf`.
  for (const options of [schema.anyOf, schema.oneOf])
    if (Array.isArray(options)) all.push({ anyOf: options.map(olderSchema) });
  const kinds = types.filter((each) => each !== "null");
  const nullable = kinds.length < types.length && { nullable: true };
  if (kinds.length === 1) Object.assign(result, { type: kinds[0] }, nullable);
  else if (kinds.length > 1)
    all.push({ anyOf: kinds.map((each) => ({ type: each, ...nullable, ...(each === "array" && { items: {} }) })) });
  else if (nullable) Object.assign(result, { type: "string", enum: [null] }, nullable);

  const [only, second] = all;
  if (!only) return result;
  // In 3.0, whatever stands beside a `$ref` is ignored.
  return !second && (!only.$ref || Object.keys(result).length === 0)
    ? { ...result, ...only }
    : { ...result, allOf: all };
}

/** Rewrites each `schema` in a part of the document. */
export function withOlderSchemas(part: unknown): unknown {
  if (Array.isArray(part)) return part.map(withOlderSchemas);
  if (!isSettings(part)) return part;
  return Object.fromEntries(
    Object.entries(part).map(([key, own]) => [key, key === "schema" ? olderSchema(own) : withOlderSchemas(own)]),
  );
}
