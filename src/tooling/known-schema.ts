/** Checks a partly known document against a JSON Schema. An unknown value never causes an error. */
import type { CodeKeywordDefinition, ErrorObject, ValidateFunction } from "ajv";
import { Callable, Handle, isDict, isList, Secret, type Value } from "../evaluate/values/value.js";
import { ajv, breachOf, compileSchema, isAboutAlternative, whyUnusable } from "../operators/validate/ajv.js";
import type { KeyPath } from "../output/data.js";
import type { Block } from "../resolve/block.js";
import { givenBehind } from "../resolve/given.js";
import { printKeyPath } from "../resolve/key-path.js";
import { type Diagnostic, error, inSourceOrder, warning } from "../source/diagnostic.js";
import { Fault } from "../source/fault.js";
import type { Site } from "../source/source.js";
import { didYouMean } from "../source/suggest.js";
import type { PartialValue } from "./analysis/index.js";
import { below } from "./rules/settings/below.js";

/** These keywords judge a value as a whole, so their errors are dropped for a value that has an unknown part. */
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

  /** @param siteOf where a value is written. By default, the sites in `document` are used. */
  problems(document: PartialValue, siteOf = (keys: KeyPath): Site => below(document, keys).site): Diagnostic[] {
    const found = this.problemsIn(document, siteOf);
    for (let round = 0, variant; (variant = withPossible(document, round)); round++) {
      const tried = variant;
      found.push(...this.problemsIn(tried, (keys) => below(tried, keys).site, true));
    }
    return inSourceOrder(found);
  }

  /**
   * @param isVariant its values come from different branches and may never occur together, so no block is judged as a
   * whole
   */
  private problemsIn(document: PartialValue, siteOf: (keys: KeyPath) => Site, isVariant = false): Diagnostic[] {
    const data = this.fromKnown(document, isVariant);
    if (this.guarded(() => this.validate(data))) return [];
    return (this.validate.errors ?? [])
      .filter((each) => this.isCertain(each))
      .map((each) => describe(each, data, siteOf, document.root));
  }

  private guarded<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (thrown) {
      throw Fault.at("argument", whyUnusable(thrown), this.site, {
        hint: "Write JSON Schema of draft 07, 2019-09 or 2020-12 that refers to no other file.",
      });
    }
  }

  private compile(schema: Value): ValidateFunction {
    if (!isDict(schema)) throw new Error("it is not an object");
    return compileSchema(this.fromValue(schema) as Record<string, unknown>, {
      options: { verbose: true },
      warn: (message, hint) => this.warnings.push(warning("ignored-setting", message, this.site, { hint })),
      adapt: (instance) => {
        for (const keyword of ON_THE_WHOLE)
          this.excusePartial(instance.getKeyword(keyword) as CodeKeywordDefinition | false);
      },
    });
  }

  /**
   * Makes a keyword drop its errors, and those of its subschemas, for a partly known value. Only this Ajv instance is
   * affected.
   */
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

  private isCertain(problem: ErrorObject): boolean {
    if (isAboutAlternative(problem) || this.unknown.has(problem.data as object)) return false;
    return problem.keyword !== "required" || !this.open.has(problem.data as object);
  }

  private fromKnown({ value, keys, open }: PartialValue, isVariant: boolean): unknown {
    if (!keys) return value === undefined ? this.placeholder() : this.fromValue(value);
    const object = Object.fromEntries([...keys].map(([key, known]) => [key, this.fromKnown(known, isVariant)]));
    const isPartial = [...keys].some(([key, { optional }]) => optional || this.partial.has(object[key] as object));
    if (open || isPartial || isVariant) this.partial.add(object);
    if (open) this.open.add(object);
    return object;
  }

  private fromValue(value: Value): unknown {
    if (typeof value === "bigint") return Number(value);
    if (typeof value !== "object" || value === null) return value;
    if (value instanceof Handle) return this.fromValue(value.toData());
    if (value instanceof Callable) return null;
    // A secret object counts as unknown, since a message could name its keys, which are secret too.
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

/**
 * The document with each key's possible value number `round`. Undefined if no key has that many. A secret's default is
 * left out, since a deployment replaces it.
 */
function withPossible(known: PartialValue, round: number): PartialValue | undefined {
  if (!known.keys) {
    const possible = known.possible?.filter(({ value, variable }) => !variable || !(value instanceof Secret))[round];
    return possible && { ...known, value: possible.value, site: possible.unit.site(possible.node) };
  }
  let keys: Map<string, PartialValue> | undefined;
  for (const [key, inner] of known.keys) {
    const variant = withPossible(inner, round);
    if (variant) (keys ??= new Map(known.keys)).set(key, variant);
  }
  return keys && { ...known, keys };
}

function describe(
  problem: ErrorObject,
  document: unknown,
  siteOf: (keys: KeyPath) => Site,
  root: Block | undefined,
): Diagnostic {
  const breach = breachOf(problem);
  const keys: (string | number)[] = [];
  let data = document;
  for (const key of breach.steps) {
    keys.push(Array.isArray(data) ? Number(key) : key);
    data = (data as Record<string, unknown>)[key];
  }
  const requirement = { missing: "is required", extra: "is not allowed", value: breach.requirement }[breach.kind];
  const allowedKeys = Object.keys((problem.parentSchema?.properties ?? {}) as object);
  const hint = breach.kind === "extra" ? didYouMean(String(keys.at(-1)), allowedKeys) : undefined;
  const path = printKeyPath(keys);
  const label = path ? `\`${path}\`` : "The document";
  const site = siteOf(keys);
  const related = root && breach.kind === "value" ? givenBehind(root, keys, site) : [];
  return error("validation", `${label} does not fit the schema: it ${requirement}`, site, { path, hint, related });
}
