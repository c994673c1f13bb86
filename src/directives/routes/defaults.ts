/** Fills in the defaults of a type that has only literal ones. The evaluator gives the same, but takes far longer. */
import { isDict, isList, type Value } from "../../evaluate/values/value.js";
import type { Schema } from "../../operators/validate/field-schema.js";
import { isSettings } from "../settings.js";
import type { Converter } from "./conversions.js";
import { referent } from "./schema-refs.js";

/** @param root from `typeSchema`, which the value has passed */
export function defaultsFiller(root: Schema): Converter {
  const targets = new Map<string, unknown>();
  function filled(value: Value, schema: unknown): Value {
    if (!isSettings(schema) || !(isList(value) || isDict(value))) return value;
    const { $ref, else: unlessNull, items, properties, additionalProperties } = schema as Schema;
    if (unlessNull) return filled(value, unlessNull);
    if (typeof $ref === "string") {
      if (!targets.has($ref)) targets.set($ref, referent(root, $ref));
      return filled(value, targets.get($ref));
    }
    if (isList(value)) return items ? value.map((item) => filled(item, items)) : value;
    if (!properties) return value;
    const result = new Map<string, Value>();
    for (const [key, field] of Object.entries(properties)) {
      const given = value.get(key);
      if (given !== undefined) result.set(key, filled(given, field));
      else if ("default" in field) result.set(key, field.default as Value);
    }
    for (const [key, item] of value) if (!result.has(key)) result.set(key, filled(item, additionalProperties));
    return result;
  }
  return (value) => filled(value, root);
}
