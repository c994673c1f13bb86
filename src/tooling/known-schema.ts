/** JSON Schema on a document that is known only in part. What is merely unknown never fails. */
import type { Ajv, CodeKeywordDefinition, ErrorObject, Options, ValidateFunction } from "ajv";
import { Callable, Handle, isDict, isList, Secret, type Value } from "../evaluate/value.js";
import { printKeyPath } from "../resolve/key-path.js";
import { onFirstUse } from "../source/dependency.js";
import { type Diagnostic, error, warning } from "../source/diagnostic.js";
import { Fault, messageOf } from "../source/fault.js";
import type { Site } from "../source/source.js";
import { didYouMean } from "../source/suggest.js";
import type { Known } from "./analysis/index.js";

type Draft = () => { default: new (options: Options) => Ajv };
type Keys = readonly (string | number)[];

const ajv = onFirstUse<typeof import("ajv")>("ajv");
const zod = onFirstUse<typeof import("zod")>("zod");
const DRAFTS = new Map<string, Draft>([
  ["json-schema.org/draft-07/schema", onFirstUse("ajv")],
  ["json-schema.org/draft/2019-09/schema", onFirstUse("ajv/dist/2019.js")],
  ["json-schema.org/draft/2020-12/schema", onFirstUse("ajv/dist/2020.js")],
]);
const FORMATS = ["email", "hostname", "ipv4", "ipv6", "uri", "uuid", "date", "date-time", "duration"];

/** These judge a value as a whole, so they say nothing about one that has an unknown part. */
const ON_THE_WHOLE = `anyOf oneOf not if enum const contains uniqueItems minProperties maxProperties dependencies
  dependentRequired dependentSchemas unevaluatedProperties unevaluatedItems`.split(/\s+/);

export class KnownSchema {
  /** Parts of the schema that have no effect. */
  readonly warnings: Diagnostic[] = [];
  private readonly validate: ValidateFunction;
  private readonly unknown = new WeakSet<object>();
  private readonly partial = new WeakSet<object>();
  private readonly open = new WeakSet<object>();

  /** Throws a `Fault` at `site` for a schema that cannot be used. */
  constructor(
    schema: Value,
    private readonly site: Site,
  ) {
    this.validate = this.guarded(() => this.compile(schema));
  }

  /** @param siteOf where a value is written. Default: what `document` says. */
  problems(document: Known, siteOf = (keys: Keys): Site => siteIn(document, keys)): Diagnostic[] {
    const data = this.fromKnown(document);
    if (this.guarded(() => this.validate(data))) return [];
    return (this.validate.errors ?? [])
      .filter((each) => this.isCertain(each))
      .map((each) => describe(each, data, siteOf));
  }

  private guarded<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (thrown) {
      const reason = thrown instanceof RangeError ? "it refers to itself without end" : messageOf(thrown);
      throw Fault.at("argument", `The JSON Schema cannot be used: ${reason}`, this.site, {
        hint: "Write JSON Schema of draft 07, 2019-09 or 2020-12 that refers to no other file.",
      });
    }
  }

  private compile(schema: Value): ValidateFunction {
    if (!isDict(schema)) throw new Error("it is not an object");
    const { $schema = "json-schema.org/draft/2020-12/schema", ...json } = this.fromValue(schema) as Record<
      string,
      unknown
    >;
    const draft = typeof $schema === "string" && DRAFTS.get($schema.replace(/^https?:\/\/|#$/g, ""));
    if (!draft) throw new Error("`$schema` names another draft");
    if (json.$async) throw new Error("`$async` is not a keyword");
    const warn = (message: unknown): void => {
      const text = `Part of the schema has no effect: ${String(message).replace("strict mode: ", "")}`;
      this.warnings.push(warning("ignored-setting", text, this.site, { hint: "Check its spelling, or remove it." }));
    };
    const instance = new (draft().default)({
      allErrors: true,
      verbose: true,
      ownProperties: true,
      strict: false,
      strictSchema: "log",
      allowMatchingProperties: true,
      multipleOfPrecision: 9,
      logger: { log: warn, warn, error: warn },
    });
    JSON.stringify(json, (key, format: unknown) => {
      if (key !== "format" || typeof format !== "string" || Object.hasOwn(instance.formats, format)) return format;
      const type = FORMATS.includes(format) ? zod().fromJSONSchema({ type: "string", format }) : undefined;
      if (!type) warn(`unknown format ${JSON.stringify(format)}`);
      instance.addFormat(format, (text) => type?.safeParse(text).success ?? true);
      return format;
    });
    for (const keyword of ON_THE_WHOLE)
      this.excusePartial(instance.getKeyword(keyword) as CodeKeywordDefinition | false);
    return instance.addKeyword("$anchor").compile(json);
  }

  /** Takes back the errors that a keyword, and all below it, finds in a partial value. The definition is this instance's copy. */
  private excusePartial(definition: CodeKeywordDefinition | false): void {
    if (!definition) return;
    const original = { ...definition };
    definition.trackErrors = true;
    definition.code = (context, type) => {
      original.code(context, type);
      const partial = context.gen.scopeValue("keyword", { ref: this.partial });
      context.gen.if(ajv()._`${partial}.has(${context.data})`, () => context.reset());
    };
  }

  /** Why each alternative failed is left out, since none of them was required. */
  private isCertain({ keyword, data, schemaPath }: ErrorObject): boolean {
    if (keyword === "if" || /\/(?:any|one)Of\/\d+\//.test(schemaPath) || this.unknown.has(data as object)) return false;
    return keyword !== "required" || !this.open.has(data as object);
  }

  private fromKnown({ value, keys, open }: Known): unknown {
    if (!keys) return value === undefined ? this.placeholder() : this.fromValue(value);
    const object = Object.fromEntries([...keys].map(([key, known]) => [key, this.fromKnown(known)]));
    const isPartial = [...keys].some(([key, { optional }]) => optional || this.partial.has(object[key] as object));
    if (open || isPartial) this.partial.add(object);
    if (open) this.open.add(object);
    return object;
  }

  private fromValue(value: Value): unknown {
    if (typeof value === "bigint") return Number(value);
    if (typeof value !== "object" || value === null) return value;
    if (value instanceof Handle) return this.fromValue(value.toData());
    if (value instanceof Callable) return null;
    // A message would name the keys of a secret, which are part of it.
    if (value instanceof Secret)
      return typeof value.value === "object" ? this.placeholder() : this.fromValue(value.value);
    const container = isList(value)
      ? value.map((item) => this.fromValue(item))
      : Object.fromEntries(
          [...value].flatMap(([key, item]) => (item instanceof Callable ? [] : [[key, this.fromValue(item)]])),
        );
    if (Object.values(container).some((item) => this.partial.has(item as object))) this.partial.add(container);
    return container;
  }

  private placeholder(): object {
    const placeholder = {};
    this.unknown.add(placeholder);
    this.partial.add(placeholder);
    return placeholder;
  }
}

function siteIn(known: Known, [key, ...rest]: Keys): Site {
  const inner = key === undefined ? undefined : known.keys?.get(String(key));
  return inner ? siteIn(inner, rest) : known.site;
}

function describe(problem: ErrorObject, document: unknown, siteOf: (keys: Keys) => Site): Diagnostic {
  const { keyword, params, instancePath, message = `must satisfy \`${keyword}\``, parentSchema } = problem;
  const keys: (string | number)[] = [];
  let data = document;
  for (const step of instancePath.split("/").slice(1)) {
    const key = step.replaceAll("~1", "/").replaceAll("~0", "~");
    keys.push(Array.isArray(data) ? Number(key) : key);
    data = (data as Record<string, unknown>)[key];
  }
  const missing = params.missingProperty as string | undefined;
  const extra = (params.additionalProperty ?? params.unevaluatedProperty) as string | undefined;
  const allowed = keyword === "const" ? [params.allowedValue] : (params.allowedValues as unknown[] | undefined);
  let requirement = allowed ? `must be one of ${JSON.stringify(allowed)}` : message.replace("NOT", "not");
  let hint: string | undefined;
  if (missing !== undefined) {
    keys.push(missing);
    requirement = "is required";
  } else if (extra !== undefined) {
    keys.push(extra);
    requirement = "is not allowed";
    hint = didYouMean(extra, Object.keys((parentSchema?.properties ?? {}) as object));
  }
  const path = printKeyPath(keys);
  const label = path ? `\`${path}\`` : "The document";
  return error("validation", `${label} does not fit the schema: it ${requirement}`, siteOf(keys), { path, hint });
}
