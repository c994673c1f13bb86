/** Turns rule strings into a JSON Schema that admits the same values. A property test checks that the two agree. */
import { convertText } from "../../evaluate/values/from-text.js";
import { textOf } from "../../evaluate/values/value.js";
import { type FieldRules, isIndex } from "./field-tree.js";
import { LONGEST } from "./format-rules.js";
import { portablePattern } from "./portable-pattern.js";
import { zod } from "./rule.js";

export type Schema = Record<string, unknown> & { properties?: Record<string, Schema>; required?: string[] };
/** What one rule asks. Without `type`, it admits every type. */
type TermSchema = Schema & { type?: readonly string[] };

const ALL = ["string", "number", "integer", "boolean", "array", "object", "null"];
const NUMBER = ["number", "integer"];
/** The keywords that say nothing about other types. */
const ONLY_FOR: Readonly<Record<string, RegExp>> = {
  string: /^(m..Length|pattern|format)$/,
  integer: /^m..imum$/,
  array: /^(m..Items|items|prefixItems)$/,
  object: /^(required|properties|\w+Properties)$/,
};

const text = (more: Schema = {}): TermSchema => ({ type: ["string"], ...more });
const only =
  (...type: string[]) =>
  (): TermSchema => ({ type });
const bare = ({ source }: RegExp): string => source.slice(1, -1);
const address = (): string =>
  `${bare(zod().regexes.ipv4)}|${bare(zod().regexes.ipv6)}|[\\da-fA-F:]*:[\\da-fA-F]*:${bare(zod().regexes.ipv4)}`;

export const TERM_SCHEMAS: Readonly<Record<string, (argument: string) => TermSchema>> = {
  required: () => ({ type: ALL.filter((type) => type !== "null"), minLength: 1 }),
  optional: () => ({}),
  nullable: () => ({}),
  any: () => ({}),
  string: only("string"),
  number: only(...NUMBER),
  float: only(...NUMBER),
  integer: only("integer"),
  int: only("integer"),
  boolean: only("boolean"),
  bool: only("boolean"),
  array: only("array"),
  object: only("object"),
  email: () => text({ format: "email", maxLength: LONGEST, pattern: portablePattern(zod().regexes.email.source) }),
  url: () => text({ format: "uri", pattern: String.raw`^[A-Za-z][A-Za-z\d+.-]*://\S*$` }),
  uuid: () => text({ format: "uuid", pattern: zod().regexes.uuid().source }),
  ip: () => text({ pattern: `^(?:${address()})$` }),
  host: () =>
    text({ maxLength: LONGEST, pattern: `^(?:(?!(?:.*\\.)?\\d+\\.?$)${bare(zod().regexes.hostname)}|${address()})$` }),
  port: () => ({ type: ["integer"], minimum: 1, maximum: 65_535 }),
  duration: () => ({
    type: ["string", ...NUMBER],
    minimum: 0,
    pattern: String.raw`^(?:\d+(?:\.\d+)?|(?:\d+(?:\.\d+)?(?:ms|[smhdw]))+)$`,
  }),
  cron: () => text({ maxLength: LONGEST, pattern: String.raw`^\s*(?:@\w+|\S+(?:\s+\S+){4,5})\s*$` }),
  password: () => text({ format: "password", minLength: 8 }),
  min: (argument) => bound("min", Number(argument)),
  max: (argument) => bound("max", Number(argument)),
  in: (argument) => ({ enum: argument.split(",").flatMap((word) => spelledBy(word.trim())) }),
  regex: matching,
  pattern: matching,
};

function bound(end: "min" | "max", limit: number): TermSchema {
  if (end === "max" && limit < 0) return { type: NUMBER, maximum: limit };
  const length = Math.max(0, end === "min" ? Math.ceil(limit) : Math.floor(limit));
  const type = ["string", ...NUMBER, "array"];
  return { type, [`${end}imum`]: limit, [`${end}Length`]: length, [`${end}Items`]: length };
}

/** `in` compares values as text, so `in:1` admits the number too. */
function spelledBy(word: string): unknown[] {
  const others = [convertText(word, "number"), convertText(word, "boolean")];
  return [
    word,
    ...others.filter((value) => value !== undefined && typeof value !== "bigint" && textOf(value) === word),
  ];
}

function matching(written: string): TermSchema {
  const pattern = portablePattern(written);
  return text(pattern === undefined ? { description: `Must match ${written}` } : { pattern });
}

function typeOfJson(value: unknown): string {
  return Number.isInteger(value) ? "integer" : typeof value;
}

/** True if leaving it out is a failure: it is required, or a field below it is. */
function isNeeded(field: FieldRules): boolean {
  return field.has("required") || [...field.fields.values()].some(isNeeded);
}

function partsSchema({ holder, fields, each }: FieldRules): TermSchema {
  if (!holder) return {};
  const named = [...fields].map(([key, inner]) => [key, fieldSchema(inner)] as const);
  const required = [...fields].flatMap(([key, inner]) => (isNeeded(inner) ? key : []));
  const items = each && fieldSchema(each);
  const demand: TermSchema = {
    type: holder === "object" ? ["object"] : ["array", "object"],
    ...((named.length > 0 || !items) && { properties: Object.fromEntries(named) }),
    ...(required.length > 0 && { required }),
    ...(items && {
      items,
      ...(named.length > 0 ? { patternProperties: { "": items } } : { additionalProperties: items }),
    }),
  };
  if (named.length === 0 || !named.every(([key]) => isIndex(key))) return demand;
  const lengthFor = (keys: Iterable<string>): number => Math.max(0, ...Array.from(keys, (key) => Number(key) + 1));
  const prefixItems = Array.from({ length: lengthFor(fields.keys()) }, (_, at) => ({
    allOf: [demand.properties?.[at] ?? {}, items ?? {}],
  }));
  return { ...demand, prefixItems, minItems: lengthFor(required) };
}

export function fieldSchema(field: FieldRules): Schema {
  const demands = [
    ...field.terms.map(({ name, argument = "" }) => TERM_SCHEMAS[name]?.(argument) ?? {}),
    partsSchema(field),
  ];
  let types = ALL;
  let choices: unknown[] | undefined;
  const schema: Schema = {};
  const further: Schema[] = [];
  for (const { type = ALL, enum: listed, ...keywords } of demands) {
    types = types.filter((each) => type.includes(each));
    if (Array.isArray(listed)) choices = (choices ?? [...new Set(listed)]).filter((each) => listed.includes(each));
    for (const [key, value] of Object.entries(keywords)) {
      if (!(key in schema)) schema[key] = value;
      else if (/^m(in|ax)/.test(key))
        schema[key] = Math[key.startsWith("min") ? "max" : "min"](Number(schema[key]), Number(value));
      else further.push({ [key]: value });
    }
  }
  choices = choices?.filter((each) => types.includes(typeOfJson(each)));
  if (choices) types = types.filter((type) => choices.some((each) => typeOfJson(each) === type));
  for (const [type, keywords] of Object.entries(ONLY_FOR)) {
    if (types.includes(type) || (type === "integer" && types.includes("number"))) continue;
    for (const key of Object.keys(schema)) if (keywords.test(key)) Reflect.deleteProperty(schema, key);
  }
  if (field.path !== "" && field.skipsNull && !isNeeded(field) && !types.includes("null")) {
    types = [...types, "null"];
    choices?.push(null);
  }
  if (types.length === 0) return { not: {} };
  const named = types.filter((type) => type !== "integer" || !types.includes("number"));
  return {
    ...(types.length < ALL.length && { type: named.length === 1 ? named[0] : named }),
    ...(choices && { enum: choices }),
    ...schema,
    ...(further.length > 0 && { allOf: further }),
  };
}
