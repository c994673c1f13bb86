/**
 * JSON Schema, on Ajv. zod's `fromJSONSchema` passes data that breaks the schema (it drops `minimum` without `type`,
 * and `required` without `properties`), and its patterns can backtrack without end.
 */
import type { Ajv, CodeKeywordDefinition, ErrorObject, Options, ValidateFunction } from "ajv";
import type { ZodType } from "zod";
import type { Call } from "../../evaluate/operator.js";
import { fromPlain } from "../../evaluate/plain.js";
import { type Dict, Handle, isDict, isList, Secret, show, type Value } from "../../evaluate/value.js";
import { onFirstUse } from "../../source/dependency.js";
import { Fault, messageOf } from "../../source/fault.js";
import { matches } from "../regex.js";
import { partOf } from "./parts.js";
import { type Check, type Problem, type Zod, zod } from "./rule.js";

type Draft = () => { default: new (options: Options) => Ajv };

const ajv = onFirstUse<typeof import("ajv")>("ajv");
const DRAFT_07 = onFirstUse("ajv") as Draft;
const DRAFT_2020 = onFirstUse("ajv/dist/2020.js") as Draft;
const DRAFTS = new Map([
  ["json-schema.org/draft-07/schema", DRAFT_07],
  ["json-schema.org/draft/2019-09/schema", onFirstUse("ajv/dist/2019.js") as Draft],
  ["json-schema.org/draft/2020-12/schema", DRAFT_2020],
]);

const FORMATS: Readonly<Record<string, (z: Zod) => ZodType>> = {
  email: (z) => z.string().max(254).pipe(z.email()),
  hostname: (z) => z.hostname(),
  ipv4: (z) => z.ipv4(),
  ipv6: (z) => z.ipv6(),
  uri: (z) => z.url(),
  url: (z) => z.url(),
  uuid: (z) => z.guid(),
  date: (z) => z.iso.date(),
  "date-time": (z) => z.iso.datetime({ offset: true }),
  duration: (z) => z.iso.duration(),
};

/** The steps charged for the keywords whose work can outgrow the schema and the data. */
const COSTS: Readonly<Record<string, (data: unknown) => number>> = {
  $ref: () => 50,
  $dynamicRef: () => 50,
  $recursiveRef: () => 50,
  uniqueItems: (data) => Math.ceil((data as unknown[]).length ** 2 / 20),
};
const STEPS_TO_COMPILE = 5000;

/** Compiling a draft's own schema is slow, so these are kept. They never hold a user's schema. */
const metaValidators = new Map<Draft, Ajv>();

/** As JSON would hold it. */
function toJson(value: Value, call: Call): unknown {
  call.charge(1);
  if (value instanceof Secret) return toJson(value.value, call);
  if (value instanceof Handle) return toJson(value.toData(), call);
  if (isList(value)) return value.map((item) => toJson(item, call));
  if (isDict(value)) return Object.fromEntries([...value].map(([key, item]) => [key, toJson(item, call)]));
  return typeof value === "bigint" ? Number(value) : typeof value === "object" ? null : value;
}

function draftOf(schema: Dict): Draft {
  const uri = schema.get("$schema");
  if (uri === undefined) return DRAFT_2020;
  const draft = typeof uri === "string" ? DRAFTS.get(uri.replace(/^https?:\/\/|#$/g, "")) : undefined;
  if (!draft) throw new Error("`$schema` must name draft 07, 2019-09 or 2020-12");
  return draft;
}

function meter(instance: Ajv, call: Call): void {
  for (const [keyword, cost] of Object.entries(COSTS)) {
    const definition = instance.getKeyword(keyword) as CodeKeywordDefinition | false;
    if (!definition) continue;
    const ref = (data: unknown): void => call.charge(cost(data));
    instance.removeKeyword(keyword).addKeyword({
      ...definition,
      code(context, type) {
        context.gen.code(ajv()._`${context.gen.scopeValue("keyword", { ref })}(${context.data})`);
        definition.code(context, type);
      },
    });
  }
}

function compile(schema: Dict, call: Call): ValidateFunction {
  call.charge(STEPS_TO_COMPILE);
  const draft = draftOf(schema);
  const json = toJson(schema, call) as Record<string, unknown>;
  delete json.$schema;
  if (json.$async) throw new Error("`$async` is not a keyword");
  const meta = metaValidators.get(draft) ?? new (draft().default)({ logger: false });
  metaValidators.set(draft, meta);
  if (!meta.validateSchema(json)) throw new Error(meta.errorsText(meta.errors?.slice(0, 1), { dataVar: "schema" }));

  const regExp = (pattern: string) => {
    matches(call, pattern, "");
    // Ajv tells patterns apart by their text.
    return { test: (text: string) => matches(call, pattern, text), toString: () => pattern };
  };
  const warn = (message: unknown): void =>
    call.warn("ignored-setting", `Part of the schema has no effect: ${String(message).replace("strict mode: ", "")}`, {
      hint: "Check its spelling, or remove it.",
    });
  const instance = new (draft().default)({
    allErrors: true,
    ownProperties: true,
    meta: false,
    validateSchema: false,
    strict: false,
    strictSchema: "log",
    allowMatchingProperties: true,
    // Without it, 0.3 is no multiple of 0.1.
    multipleOfPrecision: 9,
    logger: { log: warn, warn, error: warn },
    code: { regExp: Object.assign(regExp, { code: "matches" }) },
  });
  for (const [name, build] of Object.entries(FORMATS)) {
    let format: ZodType | undefined;
    instance.addFormat(name, (text) => (format ??= build(zod())).safeParse(text).success);
  }
  JSON.stringify(json, (key, name: unknown) => {
    if (key !== "format" || typeof name !== "string" || Object.hasOwn(instance.formats, name)) return name;
    warn(`unknown format ${show(name)}`);
    instance.addFormat(name, true);
    return name;
  });
  meter(instance, call);
  return instance.addKeyword("$anchor").compile(json);
}

function problemOf({ keyword, params, instancePath, message }: ErrorObject, whole: Value, words: string): Problem {
  const steps = instancePath.split("/").map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
  const missing = params.missingProperty as string | undefined;
  const extra = (params.additionalProperty ?? params.unevaluatedProperty) as string | undefined;
  const keys: string[] = [];
  let value: Value | undefined = whole;
  for (const key of [...steps.slice(1), missing ?? extra].filter((step) => step !== undefined)) {
    // The keys of a secret are part of it, unless the schema spells them out.
    const isHidden = value instanceof Secret && isDict(value.value) && !words.includes(JSON.stringify(key));
    keys.push(isHidden ? "[secret]" : key);
    value = partOf(value, key);
  }
  if (missing !== undefined) return { requirement: "is required", part: { keys, value: undefined } };
  if (extra !== undefined) return { requirement: "is not allowed by the schema", part: { keys, value: undefined } };
  const allowed = keyword === "const" ? [params.allowedValue] : (params.allowedValues as unknown[] | undefined);
  const requirement = allowed ? `must be one of ${show(fromPlain(allowed))}` : message?.replace("NOT", "not");
  return { requirement: requirement ?? `must satisfy \`${keyword}\``, part: { keys, value } };
}

/** Leaves out why each alternative failed, since none of them was required. */
function withoutAlternatives(errors: readonly ErrorObject[]): ErrorObject[] {
  return errors.filter(({ keyword, schemaPath }) => keyword !== "if" && !/\/(any|one)Of\/\d+\//.test(schemaPath));
}

export function jsonSchemaCheck(schema: Dict, call: Call): Check {
  function guarded<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (thrown) {
      if (thrown instanceof Fault) throw thrown;
      const reason = thrown instanceof RangeError ? "it refers to itself without end" : messageOf(thrown);
      throw call.fail("argument", `The JSON Schema cannot be used: ${reason}`, {
        hint: 'Write JSON Schema that refers to no other file, or rules for each field: `{ name: "required|string" }`.',
      });
    }
  }
  const validate = guarded(() => compile(schema, call));
  return (value) => {
    if (guarded(() => validate(toJson(value, call)))) return [];
    const all = validate.errors ?? [];
    const main = withoutAlternatives(all);
    const words = JSON.stringify(validate.schema);
    return (main.length > 0 ? main : all).map((error) => problemOf(error, value, words));
  };
}
