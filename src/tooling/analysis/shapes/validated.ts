/** Narrows a shape by a validation rule that the value has passed. */
import { convertText } from "../../../evaluate/values/from-text.js";
import { isDict, isList, textOf, type Value } from "../../../evaluate/values/value.js";
import { parseRuleString } from "../../../operators/validate/rule-string.js";
import type { Bounds, KeyShape, ValueShape } from "../types.js";
import { alternativesIn, ANY, exactly, NULL, NUMBER, SHAPE_BY_NAME, STRING, union } from "./index.js";

/** The value of a rule's argument, by the name of its parameter. Undefined if it is absent or not known. */
export type ArgumentLookup = (parameter: string) => Value | undefined;

const INTEGER = SHAPE_BY_NAME.integer ?? ANY;
const TYPES = new Map(
  Object.entries({ ...SHAPE_BY_NAME, int: INTEGER, float: NUMBER, bool: SHAPE_BY_NAME.boolean ?? ANY }),
);
const TEXT_RULES = new Set("pattern email url host ip uuid cron password".split(" "));

/** @param rule its name without `validate.` */
export function afterRule(rule: string, shape: ValueShape, given: ArgumentLookup): ValueShape {
  const numberAt = (parameter: string): number | undefined => numberOf(given(parameter));
  const bounds = { min: numberAt("min"), max: numberAt("max") };
  switch (rule) {
    case "required":
      return keep(shape, ({ kind }) => kind !== "null");
    case "type":
      return ofType(shape, TYPES.get(textOf(given("name") ?? null) ?? ""));
    case "port":
      return bounded(ofType(shape, INTEGER), { min: 1, max: 65_535 });
    case "range":
      return bounded(ofType(shape, NUMBER), bounds);
    case "length":
      return bounded(ofType(shape, STRING, SHAPE_BY_NAME.array), bounds);
    case "duration":
      return ofType(shape, STRING, NUMBER);
    case "enum":
      return oneOfValues(given("list")) ?? shape;
    case "schema":
      return afterSchema(shape, given("schema"));
    default:
      return ofType(shape, TEXT_RULES.has(rule) ? STRING : TYPES.get(rule));
  }
}

function numberOf(value: Value | undefined): number | undefined {
  return typeof value === "number" ? value : undefined;
}

/** Keeps the options that pass. If none does, the shape is unchanged, and the failure is reported elsewhere. */
function keep(shape: ValueShape, passes: (option: ValueShape) => boolean): ValueShape {
  const options = alternativesIn(shape).filter(passes);
  return options.length === 0 ? shape : unionOfAll(options);
}

function unionOfAll(options: readonly ValueShape[]): ValueShape {
  return options.length === 1 ? (options[0] ?? ANY) : { kind: "union", options };
}

/** Narrows a shape to its options of the given types. If it has none, the result is those types. */
function ofType(shape: ValueShape, ...types: (ValueShape | undefined)[]): ValueShape {
  const wanted = types.filter((type) => type !== undefined);
  if (wanted.length === 0) return shape;
  const options = alternativesIn(shape).flatMap((option): ValueShape[] => {
    if (wanted.some(({ kind }) => kind === option.kind)) return [option];
    if (option.kind === "integer" && wanted.includes(NUMBER)) return [option];
    return option.kind === "number" && wanted.includes(INTEGER) ? [{ ...option, kind: "integer" }] : [];
  });
  return unionOfAll(options.length > 0 ? options : wanted);
}

function bounded(shape: ValueShape, { min, max }: Bounds): ValueShape {
  if (min === undefined && max === undefined) return shape;
  const tighter = (pick: typeof Math.min, a?: number, b?: number): number | undefined =>
    a === undefined || b === undefined ? (a ?? b) : pick(a, b);
  return unionOfAll(
    alternativesIn(shape).map((option) => {
      if (option.kind === "object" || option.kind === "union" || "literal" in option) return option;
      if (!/^(number|integer|string|array)$/.test(option.kind)) return option;
      const { bounds } = option;
      return {
        ...option,
        bounds: { min: tighter(Math.max, bounds?.min, min), max: tighter(Math.min, bounds?.max, max) },
      };
    }),
  );
}

/** Undefined unless the list is known, and holds only plain values that are no secrets. */
function oneOfValues(list: Value | undefined): ValueShape | undefined {
  if (!isList(list) || list.length === 0) return undefined;
  const values = [...new Set(list)];
  const options = values.flatMap((value): ValueShape[] => {
    if (value === null) return [NULL];
    if (typeof value === "object" || typeof value === "bigint") return [];
    return [{ kind: exactly(value).shape.kind, literal: value } as ValueShape];
  });
  return options.length === values.length ? unionOfAll(options) : undefined;
}

/** Narrows an object's keys by a schema: either rule strings for each field, or the simple keywords of JSON Schema. */
function afterSchema(shape: ValueShape, schema: Value | undefined): ValueShape {
  if (shape.kind !== "object" || shape.name !== undefined || !isDict(schema)) return shape;
  const properties = schema.get("properties");
  const isJson = isDict(properties);
  if (!isJson && [...schema.values()].some((rules) => typeof rules !== "string" && !isDict(rules))) return shape;
  const required = schema.get("required");
  const keys = new Map<string, KeyShape>(shape.keys);
  for (const [name, rules] of isJson ? properties : schema) {
    const key = keys.get(name);
    if (!key) continue;
    const isRequired = isJson
      ? isList(required) && required.includes(name)
      : typeof rules === "string" && /(^|\|)\s*required\s*(\||$)/.test(rules);
    const held = isJson ? afterKeywords(key.shape, rules) : afterTerms(key.shape, rules, isRequired);
    keys.set(name, { ...key, shape: held, optional: key.optional && !isRequired });
  }
  return { ...shape, keys };
}

function afterKeywords(shape: ValueShape, schema: Value): ValueShape {
  if (!isDict(schema)) return shape;
  const type = schema.get("type");
  const typed = ofType(shape, typeof type === "string" ? TYPES.get(type) : undefined);
  if (typed.kind === "object") return schema.has("properties") ? afterSchema(typed, schema) : typed;
  const measure = { string: "Length", array: "Items" }[typed.kind as string] ?? "imum";
  const bounds = { min: numberOf(schema.get(`min${measure}`)), max: numberOf(schema.get(`max${measure}`)) };
  return oneOfValues(schema.get("enum")) ?? (typed.kind === "union" ? typed : bounded(typed, bounds));
}

/** Narrows a field by a rule string such as `"integer|min:1"`. Null passes unless the field is required. */
function afterTerms(shape: ValueShape, rules: Value, isRequired: boolean): ValueShape {
  if (typeof rules !== "string") return afterSchema(shape, rules);
  let result = keep(shape, ({ kind }) => kind !== "null");
  for (const { name, argument = "" } of parseRuleString(rules)) {
    if (name === "min" || name === "max")
      result = bounded(result, { [name]: numberOf(convertText(argument, "number")) });
    else if (name !== "in") result = afterRule(name === "regex" ? "pattern" : name, result, () => undefined);
    else if (result.kind === "string") result = oneOfValues(argument.split(",").map((word) => word.trim())) ?? result;
  }
  const mayBeNull = !isRequired && alternativesIn(shape).some(({ kind }) => kind === "null" || kind === "unknown");
  return mayBeNull ? union([result, NULL]) : result;
}
