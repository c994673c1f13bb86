/** Finds the parts of a JSON Schema: its subschemas, and what a `$ref` points to. */
import type { Schema } from "../../operators/validate/field-schema.js";
import { isSettings } from "../settings.js";

const HOLDS_SCHEMAS =
  /^(items|prefixItems|contains|not|if|then|else|(all|any|one)Of|propertyNames|(additional|unevaluated)(Items|Properties))$/;
const HOLDS_BY_NAME = /^(properties|patternProperties|dependentSchemas|dependencies|\$defs|definitions)$/;

/** A copy with each direct subschema changed. What stands under `const`, `enum` or `default` is data, and is left. */
export function mapSubschemas(schema: Schema, change: (inner: Schema) => unknown): Schema {
  const one = (inner: unknown): unknown => (isSettings(inner) ? change(inner) : inner);
  const entries = Object.entries(schema).map(([key, value]): [string, unknown] => {
    if (HOLDS_SCHEMAS.test(key)) return [key, Array.isArray(value) ? value.map(one) : one(value)];
    if (!HOLDS_BY_NAME.test(key) || !isSettings(value)) return [key, value];
    return [key, Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, one(inner)]))];
  });
  return Object.fromEntries(entries);
}

function find(schema: Schema, test: (each: Schema) => boolean): Schema | undefined {
  let found = test(schema) ? schema : undefined;
  if (!found) mapSubschemas(schema, (inner) => (found ??= find(inner, test)));
  return found;
}

/** Follows a JSON pointer, an anchor or an `$id`. */
export function referent(root: Schema, ref: string): unknown {
  const [id = "", fragment = ""] = ref.split("#");
  const hasId = ({ $id }: Schema): boolean => typeof $id === "string" && `/${$id.replace(/#$/, "")}`.endsWith(`/${id}`);
  const start = id === "" ? root : find(root, hasId);
  if (!start || fragment === "") return start;
  if (!fragment.startsWith("/"))
    return find(
      start,
      ({ $anchor, $dynamicAnchor, $id }) => ($anchor ?? $dynamicAnchor) === fragment || $id === `#${fragment}`,
    );
  return fragment
    .split("/")
    .slice(1)
    .map((step) => decodeURIComponent(step).replaceAll("~1", "/").replaceAll("~0", "~"))
    .reduce<unknown>((outer, key) => (typeof outer === "object" && outer ? Reflect.get(outer, key) : undefined), start);
}
