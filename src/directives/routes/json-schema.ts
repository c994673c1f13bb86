/** The JSON Schema that admits what a route's `validate` admits, for OpenAPI 3.1. */
import { fromPlain, toPlain } from "../../evaluate/values/plain.js";
import type { Dict } from "../../evaluate/values/value.js";
import { fieldSchema, type Schema } from "../../operators/validate/field-schema.js";
import { fieldTree } from "../../operators/validate/field-tree.js";
import { portablePattern } from "../../operators/validate/portable-pattern.js";
import { isJsonSchema } from "../../operators/validate/schema.js";
import type { Site } from "../../source/source.js";
import type { AppContext, RequestInput } from "../directive.js";
import { newCallAt } from "../host-handler.js";
import { isSettings } from "../settings.js";
import { type InputRules, loadedNames, rulesFor, type SchemaLookup } from "./named-rules.js";
import { mapSubschemas, referent } from "./schema-refs.js";
import { typeSchema } from "./type-schema.js";
import { uploadRules, uploadsSchema } from "./uploads.js";

export type { Schema };

/** Collects the schemas that have a name. One serves a whole document. */
export interface Components {
  /** Where names are looked up. */
  readonly app: AppContext;
  /** The document's `components.schemas`, to which each `$ref` points. */
  readonly schemas: Record<string, Schema>;
}

/** The name that each schema got, by its content, so that one that several routes use is listed once. */
const given = new WeakMap<Components["schemas"], Map<string, string>>();
/** These would make a `$ref` start from the schema, and not from the document. */
const LOCAL = /^(\$(schema|id|defs|anchor|dynamicAnchor|recursiveAnchor)|definitions)$/;

function namesOf({ app }: Components, site = app.endpoints[0]?.route.site as Site): SchemaLookup {
  return loadedNames(newCallAt(site, app.host));
}

/**
 * Throws a `Fault` for an unknown name.
 * @param written rule strings by field, a JSON Schema, or the name of a schema or of a type
 * @param part for all but `body` the result has its own `properties` and `required`, and is never a `$ref`
 * @param site where it is written
 */
export function jsonSchemaOf(
  written: unknown,
  components: Components,
  part: RequestInput | "files" = "body",
  site?: Site,
): Schema {
  const names = namesOf(components, site);
  if (part === "files") return uploadsSchema(uploadRules(fromPlain(written) as Dict, names.call));
  const rules = rulesFor(written, names) as InputRules;
  const root =
    rules.kind === "type"
      ? typeSchema(rules.type, false).schema
      : isJsonSchema(rules.rules)
        ? (toPlain(rules.rules) as Schema)
        : fieldSchema(fieldTree(rules.rules, names.call, part === "params"));
  const name = rules.kind === "written" ? rules.name : undefined;
  const isOwn = rules.kind === "type" || !isJsonSchema(rules.rules);
  const known = given.get(components.schemas) ?? new Map<string, string>();
  given.set(components.schemas, known);

  function componentOf(target: unknown, wanted: string): string {
    const text = JSON.stringify(target);
    // What a `$ref` in a user's schema means depends on the rest of that schema.
    const key = JSON.stringify([wanted, text, !isOwn && /"\$\w*[rR]ef"/.test(text) ? root : null]);
    let own = known.get(key);
    if (own === undefined) {
      const stem = wanted.replace(/[^\w.-]/g, "_");
      own = stem;
      for (let count = 2; own in components.schemas; count++) own = `${stem}${count}`;
      known.set(key, own);
      components.schemas[own] = {};
      components.schemas[own] = isSettings(target) ? moved(target) : target ? {} : { not: {} };
    }
    return `#/components/schemas/${own}`;
  }

  function moved(schema: Schema): Schema {
    const kept = Object.fromEntries(Object.entries(schema).filter(([key]) => !LOCAL.test(key)));
    const { $ref, $dynamicRef, $recursiveRef, ...rest } = mapSubschemas(kept, moved);
    const result = isOwn ? rest : inDraft2020(rest);
    const ref = $ref ?? $dynamicRef ?? $recursiveRef;
    if (typeof ref !== "string") return result;
    const target = referent(root, ref);
    const wanted = target === root ? (name ?? "Body") : decodeURIComponent(ref.split(/[/#]/).at(-1) || "Schema");
    return { $ref: componentOf(target, wanted), ...result };
  }

  if (part === "body") return name === undefined ? moved(root) : { $ref: componentOf(root, name) };
  const { $ref, ...own } = root;
  const target = typeof $ref === "string" ? referent(root, $ref) : undefined;
  return withoutNull(moved({ ...(isSettings(target) && target), ...own }));
}

/** A path or a query has no way to spell null, and a client leaves such a field out. */
function withoutNull(schema: Schema): Schema {
  const result = mapSubschemas(schema, withoutNull);
  if (!Array.isArray(result.type)) return result;
  const types = (result.type as unknown[]).filter((type) => type !== "null");
  if (types.length === 0) return result;
  if (Array.isArray(result.enum)) result.enum = result.enum.filter((value) => value !== null);
  return { ...result, type: types.length === 1 ? types[0] : types };
}

/** Respells what earlier drafts, and the server's patterns, write in another way. */
function inDraft2020({ additionalItems, dependencies, nullable, pattern, ...schema }: Schema): Schema {
  if (Array.isArray(schema.items)) Object.assign(schema, { prefixItems: schema.items, items: additionalItems ?? true });
  if (nullable === true && schema.type) schema.type = [...new Set([schema.type, "null"].flat())];
  for (const [key, needs] of Object.entries(isSettings(dependencies) ? dependencies : {})) {
    const keyword = Array.isArray(needs) ? "dependentRequired" : "dependentSchemas";
    schema[keyword] = { ...(schema[keyword] as object | undefined), [key]: needs };
  }
  const portable = typeof pattern === "string" ? portablePattern(pattern) : undefined;
  return portable === undefined ? schema : { ...schema, pattern: portable };
}
