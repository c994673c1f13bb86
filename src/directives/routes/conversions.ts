/** Paths, queries and forms hold only text. It becomes the type that its rules ask for, where it spells one. */
import { type Conversion, convertText } from "../../evaluate/values/from-text.js";
import { type Dict, isDict, isList, type List, type Value } from "../../evaluate/values/value.js";
import type { Schema } from "../../operators/validate/field-schema.js";
import type { FieldRules } from "../../operators/validate/field-tree.js";
import { AliasedDict } from "./dicts.js";
import { referent } from "./schema-refs.js";

export type Converter = (value: Value) => Value;

/** What the rules ask of one value. */
interface WantedType {
  readonly scalars: readonly Conversion[];
  /** Empty text is a field that was left blank. */
  readonly blankIsNull: boolean;
  /** `list` turns any value into a list. `either` does too, except for an object whose keys are not numbers. */
  readonly shape: "list" | "either" | undefined;
  readonly fields: ReadonlyMap<string, Converter>;
  readonly each: Converter | undefined;
}

const SCALARS = new Map<unknown, Conversion>([
  ["integer", "integer"],
  ["int", "integer"],
  ["port", "integer"],
  ["number", "number"],
  ["float", "number"],
  ["boolean", "boolean"],
  ["bool", "boolean"],
]);

/** `items[0][qty]=1&items[1][qty]=2` arrives as an object whose keys are numbers. */
function numbered(fields: Dict): List | undefined {
  if (fields.size === 0 || ![...fields.keys()].every((key) => /^\d+$/.test(key))) return undefined;
  return [...fields].sort(([a], [b]) => Number(a) - Number(b)).map(([, item]) => item);
}

function converted(value: Value, { scalars, blankIsNull, shape, fields, each }: WantedType): Value {
  if (shape === "list" || shape === "either") {
    const list = isList(value) ? value : isDict(value) ? numbered(value) : [value];
    const items = list ?? (shape === "list" ? [value] : undefined);
    if (items) {
      return items.map((item, at) => {
        const convert = fields.get(String(at)) ?? each;
        return convert ? convert(item) : item;
      });
    }
  }
  if (typeof value === "string") {
    if (value === "" && blankIsNull) return null;
    for (const to of scalars) {
      const result = convertText(value, to);
      if (result !== undefined) return result;
    }
  }
  if (!isDict(value) || (fields.size === 0 && !each)) return value;
  const result = new AliasedDict(value);
  if (value instanceof AliasedDict) for (const [name, item] of value.aliases) result.aliases.set(name, item);
  if (each) for (const [name, item] of value) if (!fields.has(name)) result.set(name, each(item));
  for (const [name, convert] of fields) {
    const item = value.get(name);
    if (item !== undefined) result.set(name, convert(item));
  }
  return result;
}

export function fieldConverter(field: FieldRules): Converter {
  const scalars = field.terms.flatMap(({ name }) => SCALARS.get(name) ?? []).slice(0, 1);
  const isEither = field.each && field.holder !== "object" && !field.has("object") && field.path !== "";
  const wanted: WantedType = {
    scalars,
    blankIsNull: scalars.length > 0,
    shape: field.has("array") ? "list" : isEither ? "either" : undefined,
    fields: new Map([...field.fields, ...field.dotted].map(([key, inner]) => [key, fieldConverter(inner)])),
    each: field.each && fieldConverter(field.each),
  };
  return (value) => converted(value, wanted);
}

/** A schema may refer to itself, so each part is read when a value first reaches it. */
export function schemaConverter(root: Schema, schemas: readonly unknown[] = [root]): Converter {
  let wanted: WantedType | undefined;
  return (value) => converted(value, (wanted ??= wantedBy(root, schemas)));
}

function wantedBy(root: Schema, schemas: readonly unknown[]): WantedType {
  const all = new Set<Schema>();
  const add = (schema: unknown): void => {
    if (typeof schema !== "object" || schema === null || all.has(schema as Schema)) return;
    const { $ref, allOf, anyOf, oneOf, else: otherwise } = schema as Schema;
    all.add(schema as Schema);
    [typeof $ref === "string" && referent(root, $ref), allOf, anyOf, oneOf, otherwise].flat().forEach(add);
  };
  schemas.forEach(add);
  const each = (pick: (schema: Schema) => unknown): unknown[] =>
    [...all].flatMap(pick).filter((found) => found !== undefined);
  const types = each(({ type }) => type);
  // Text that one alternative takes as it is stays text.
  const staysText = each(({ type }) => (type === "string" ? type : undefined)).length > 0;
  const names = new Set(each(({ properties = {} }) => Object.keys(properties)) as string[]);
  const isListed = types.includes("array") && !staysText;
  const rest = each((schema) => (isListed ? schema.items : schema.additionalProperties)).filter(
    (one) => typeof one === "object",
  );
  return {
    scalars: staysText ? [] : types.flatMap((type) => SCALARS.get(type) ?? []),
    blankIsNull: types.includes("null") && !types.includes("string"),
    shape: isListed ? "list" : undefined,
    fields: new Map(
      [...names].map((name) => [
        name,
        schemaConverter(
          root,
          each(({ properties }) => properties?.[name]),
        ),
      ]),
    ),
    each: rest.length > 0 ? schemaConverter(root, rest) : undefined,
  };
}
