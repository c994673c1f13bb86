/** Records each read of an environment variable, and infers the type that its text is converted to. */
import { conversionFor } from "../../../evaluate/environment/variables.js";
import { literalValue } from "../../../evaluate/values/literal.js";
import { conceal } from "../../../evaluate/values/secrets.js";
import type { Definition } from "../../../resolve/block.js";
import { allowsNull, holdsSecrets, type Type } from "../../../resolve/types.js";
import type { Site, Span } from "../../../source/source.js";
import type { Expression } from "../../../syntax/ast.js";
import type { Inferred, ProgramPoint } from "../points.js";
import { ANY, NULL, SHAPE_BY_NAME, STRING, union } from "../shapes/index.js";
import type { ValueShape } from "../types.js";
import type { AnalysisWalk, NullGuard } from "../walk.js";
import { whenUnset } from "./possible-values.js";

export interface EnvRead {
  /** Undefined if it is computed. */
  readonly name: string | undefined;
  readonly span: Span;
  readonly guard: NullGuard | undefined;
  readonly fallback?: { readonly node: Expression; readonly known: Inferred } | undefined;
  readonly required?: boolean;
  readonly secret?: boolean;
}

export function inferEnvRead(walk: AnalysisWalk, read: EnvRead, point: ProgramPoint): Inferred {
  const { name, fallback } = read;
  const known = { ...noteRead(walk, read, point), envVariable: name };
  return name && fallback ? { ...known, possible: whenUnset(name, fallback.known, fallback.node, point.unit) } : known;
}

function noteRead(walk: AnalysisWalk, read: EnvRead, { unit, caught, abstract, item }: ProgramPoint): Inferred {
  const { name, span, guard, fallback, required = false } = read;
  const secret = read.secret === true || fallback?.known.secret === true;
  const node = fallback?.node ?? (typeof guard === "object" && !required ? guard.fallback : undefined);
  if (name !== undefined) {
    const value = fallback ? fallback.known.value : node && literalValue(node);
    const given = node && { value: secret && value !== undefined ? conceal(value) : value, site: unit.site(node) };
    // A variable is not required where a load never reads it: in an unused template, or in a value that a literal
    // replaces.
    const isSkipped = abstract === true || (item !== undefined && walk.structure.overridden.has(item));
    walk.environment.push({
      name,
      site: unit.site(span),
      default: given,
      required: required && !caught && !isSkipped,
      secret,
    });
  }
  const other = fallback?.known.shape ?? (required ? STRING : NULL);
  const value = fallback?.known.value;
  const to = value === undefined ? other.kind : conversionFor(value);
  if (to === "array")
    return { shape: union([{ kind: "array", items: itemsLike(other) }, other]), value: undefined, secret };
  if (to === "object") return { shape: SHAPE_BY_NAME.object ?? ANY, value: undefined, secret };
  if (to === "number" || to === "boolean" || to === "integer") {
    return { shape: SHAPE_BY_NAME[to === "boolean" ? to : "number"] ?? ANY, value: undefined, secret };
  }
  const isText = (other === STRING || other === NULL) && value !== "";
  return { shape: union([STRING, other]), value: undefined, secret, envText: isText ? name : undefined };
}

/** The item type of a list read from a variable: that of the default's items, or else text. */
function itemsLike(fallback: ValueShape): ValueShape {
  const kind = fallback.kind === "array" ? fallback.items.kind : "string";
  if (kind === "number" || kind === "integer") return SHAPE_BY_NAME.number ?? ANY;
  return kind === "boolean" || kind === "object" || kind === "array" ? (SHAPE_BY_NAME[kind] ?? ANY) : STRING;
}

/**
 * Marks as secret the reads that lie inside a site, such as a call of `@secret`.
 * @param from the index of the first read to look at
 */
export function markSecret({ environment }: AnalysisWalk, from: number, { source, span }: Site): void {
  environment.slice(from).forEach((read, at) => {
    const { site, default: given } = read;
    if (site.source !== source || site.span.start < span.start || site.span.end > span.end) return;
    const value = given?.value === undefined ? undefined : conceal(given.value);
    environment[from + at] = { ...read, secret: true, default: given && { ...given, value } };
  });
}

/**
 * Applies a key's declared type to the variables that its value reads. Under `secret` they are secret. A variable that
 * is the whole value is required, unless the type allows null.
 */
export function markTyped(walk: AnalysisWalk, from: number, { valueSite, node }: Definition, type: Type): void {
  if (holdsSecrets(type)) markSecret(walk, from, valueSite);
  const read = walk.environment.length > from ? walk.environment.at(-1) : undefined;
  if (!read || read.default || allowsNull(type) || type.kind === "any" || read.site.source !== valueSite.source) return;
  const { start, end } = read.site.span;
  if (start === node.value.start && end === node.value.end) walk.environment.splice(-1, 1, { ...read, required: true });
}
