/**
 * Sets Ajv up for a user's JSON Schema, and puts its errors into words. zod's `fromJSONSchema` passes data that breaks
 * the schema: it drops `minimum` without `type`, and `required` without `properties`.
 */
import type { Ajv, ErrorObject, Options, ValidateFunction } from "ajv";
import type { ZodType } from "zod";
import { fromPlain } from "../../evaluate/values/plain.js";
import { show } from "../../evaluate/values/value.js";
import { lazyPackage } from "../../source/dependency.js";
import { messageOf } from "../../source/fault.js";
import { type Zod, zod } from "./rule.js";

type JsonSchemaDraft = () => { default: new (options: Options) => Ajv };

export const ajv = lazyPackage("ajv");
const DRAFT_2020 = lazyPackage("ajv/dist/2020");
const DRAFTS = new Map<string, JsonSchemaDraft>([
  ["json-schema.org/draft-07/schema", ajv],
  ["json-schema.org/draft/2019-09/schema", lazyPackage("ajv/dist/2019")],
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

/** Compiling a draft's own schema is slow, so these are kept. They never hold a user's schema. */
const metaValidators = new Map<JsonSchemaDraft, Ajv>();

interface Compilation {
  readonly options: Options;
  /** Told of each part of the schema that has no effect. */
  warn(message: string, hint: string): void;
  /** Changes keywords before the schema is compiled. */
  adapt(instance: Ajv): void;
}

/** Throws for a schema that cannot be used; `whyUnusable` gives the message. */
export function compileSchema(schema: Record<string, unknown>, compilation: Compilation): ValidateFunction {
  const { $schema, ...json } = schema;
  const draft = draftOf($schema);
  if (json.$async) throw new Error("`$async` is not a keyword");
  const meta = metaValidators.get(draft) ?? new (draft().default)({ logger: false });
  metaValidators.set(draft, meta);
  if (!meta.validateSchema(json)) throw new Error(meta.errorsText(meta.errors?.slice(0, 1), { dataVar: "schema" }));

  const warn = (message: unknown): void =>
    compilation.warn(
      `Part of the schema has no effect: ${String(message).replace("strict mode: ", "")}`,
      "Check its spelling, or remove it.",
    );
  const instance = new (draft().default)({
    allErrors: true,
    ownProperties: true,
    validateSchema: false,
    strict: false,
    strictSchema: "log",
    allowMatchingProperties: true,
    // Without it, 0.3 is no multiple of 0.1.
    multipleOfPrecision: 9,
    logger: { log: warn, warn, error: warn },
    ...compilation.options,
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
  compilation.adapt(instance);
  return instance.addKeyword("$anchor").compile(json);
}

function draftOf(uri: unknown): JsonSchemaDraft {
  if (uri === undefined) return DRAFT_2020;
  const draft = typeof uri === "string" ? DRAFTS.get(uri.replace(/^https?:\/\/|#$/g, "")) : undefined;
  if (!draft) throw new Error("`$schema` must name draft 07, 2019-09 or 2020-12");
  return draft;
}

export function whyUnusable(thrown: unknown): string {
  const reason = thrown instanceof RangeError ? "it refers to itself without end" : messageOf(thrown);
  return `The JSON Schema cannot be used: ${reason}`;
}

/** Why one alternative failed is not worth telling, since none of them was required. */
export function isAboutAlternative({ keyword, schemaPath }: ErrorObject): boolean {
  return keyword === "if" || /\/(?:any|one)Of\/\d+\//.test(schemaPath);
}

interface Breach {
  /** The keys that lead to the value, and then to its missing or extra key. */
  readonly steps: readonly string[];
  readonly kind: "missing" | "extra" | "value";
  /** For the kind `value`. */
  readonly requirement: string;
}

export function breachOf({ keyword, params, instancePath, message }: ErrorObject): Breach {
  const path = instancePath.split("/").map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
  const missing = params.missingProperty as string | undefined;
  const key = missing ?? ((params.additionalProperty ?? params.unevaluatedProperty) as string | undefined);
  const allowed = keyword === "const" ? [params.allowedValue] : (params.allowedValues as unknown[] | undefined);
  const words = keyword === "type" ? message?.replaceAll(",", " or ") : message?.replace("NOT", "not");
  const requirement = allowed ? `must be one of ${show(fromPlain(allowed))}` : words;
  return {
    steps: key === undefined ? path.slice(1) : [...path.slice(1), key],
    kind: key === undefined ? "value" : missing === undefined ? "extra" : "missing",
    requirement: requirement ?? `must satisfy \`${keyword}\``,
  };
}
