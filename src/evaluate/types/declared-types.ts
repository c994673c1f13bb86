/** Checks a value against its declared type, as in `key: type = value`. */
import type { Definition } from "../../resolve/block.js";
import { spellingOf } from "../../resolve/data-nodes.js";
import { givenFor } from "../../resolve/given.js";
import { builtInType, holdsSecrets, optionsOf, resolveType, type Type, type TypePlace } from "../../resolve/types.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import { didYouMean } from "../../source/suggest.js";
import type { DeclaredType, Expression } from "../../syntax/ast.js";
import { spellType } from "../../syntax/types.js";
import { entriesOf, recordTypesOf, type WrittenAt, writtenBehind, writtenItems } from "../blocks/copies.js";
import { variableBehind } from "../environment/variables.js";
import { isCatchable } from "../errors/faults.js";
import { andThen, type Eventual, Pending, start, type Step } from "../run/task.js";
import { search } from "../scope/lookup.js";
import type { Scope } from "../scope/scope.js";
import { conceal, derivedFromSecret } from "../values/secrets.js";
import {
  describeType,
  equals,
  isInteger,
  isList,
  type List,
  Secret,
  show,
  typeOf,
  unwrap,
  type Value,
} from "../values/value.js";
import { buildRecord, evaluateWith, holdsRecord } from "./typed-records.js";
import { fromText, fromVariable, isNamedLikeSecret, readSwitches } from "./typed-text.js";

/** A type, and where it is written. */
export interface TypeAnnotation extends TypePlace {
  readonly type: DeclaredType;
  /**
   * The type with its names already looked up. The checker sets it, since a load's search must not run on its blocks.
   */
  readonly resolved?: Type;
}

export function annotationOf({ node: { type }, block, origin }: Definition): TypeAnnotation | undefined {
  return type && { type, block, unit: origin.unit };
}

export function declaredType(declaration: TypeAnnotation, scope: Scope): Eventual<Type> {
  return declaration.resolved ?? builtInType(declaration.type) ?? lookUp(declaration, scope);
}

function lookUp(declaration: TypeAnnotation, scope: Scope): Eventual<Type> {
  return search<Type>(scope, (searcher) => resolveType(declaration.type, declaration, searcher));
}

/** A value that does not fit its type. `conform` turns it into an error, since only it knows the declaration. */
class Misfit {
  constructor(
    readonly value: Value,
    readonly type: Type,
    readonly written: WrittenAt,
  ) {}
}

/**
 * The value with its type's defaults, and converted if it is text from the environment or an unquoted `yes`. Throws if it
 * does not fit.
 * @param behind where the value is written, if not in `node` or what that names
 */
export function conform(
  given: Value,
  node: Expression,
  declaration: TypeAnnotation,
  scope: Scope,
  behind?: WrittenAt,
): Eventual<Value> {
  return start(conforming(given, node, declaration, scope, behind));
}

function* conforming(
  given: Value,
  node: Expression,
  declaration: TypeAnnotation,
  scope: Scope,
  behind: WrittenAt | undefined,
): Step<Value> {
  const found = declaredType(declaration, scope);
  const type = found instanceof Pending ? yield* found : found;
  const source = variableBehind(node, scope);
  const variable = source instanceof Pending ? yield* source : source;
  const isPlain = typeof unwrap(given) !== "object";
  const written = isPlain ? { node, unit: scope.unit } : (behind ?? writtenBehind(node, scope));
  const value = variable ? fromVariable(given, type, variable, node, scope) : readSwitches(given, node, type);
  let result = yield* fit(value, type, written, scope, undefined);
  const spelling = spellingOf(node);
  if (result instanceof Misfit && spelling !== undefined) {
    const other = yield* fit(fromText(spelling, type) ?? spelling, type, written, scope, undefined);
    if (!(other instanceof Misfit)) result = other;
  }
  if (!(result instanceof Misfit)) return result;

  const misfit = result.value;
  const label = scope.inFunction || !scope.path ? "The value" : `\`${scope.path}\``;
  const isHidden = typeof unwrap(misfit) === "object" || holdsSecrets(type) || isNamedLikeSecret(node, scope);
  const shown = isHidden ? describeType(misfit) : `${describeType(misfit)}: ${show(misfit)}`;
  const declared = declaration.unit.site(declaration.type);
  const site = result.written.unit.site(result.written.node);
  const setter = scope.host.lastLayer?.variableAt(node);
  const verb = setter ? `the environment variable ${setter} gives` : misfit === value ? "is" : "holds";
  const message = `${label} is declared \`${spellType(declaration.type)}\`, but ${verb} ${shown}`;
  throw scope.failAt("type", message, site, {
    mark: "declared-type",
    hint: hintFor(result, declaration.type, variable, isHidden),
    related: [
      ...(isBeside(declared, scope.unit.site(node)) ? [] : [{ ...declared, message: "the declared type" }]),
      ...(result.written.unit === scope.unit ? givenFor(result.written.node, scope) : []),
    ],
  });
}

/** The value of `node`. A record that is written in it is built with its type, so that its entries see the defaults. */
export function evaluateAs(node: Expression, declaration: TypeAnnotation, scope: Scope): Eventual<Value> {
  return andThen(declaredType(declaration, scope), (type) =>
    holdsRecord(type) ? start(evaluateWith(node, type, scope, undefined)) : scope.run(node),
  );
}

function isBeside(type: Site, value: Site): boolean {
  return (
    type.source === value.source &&
    /^\s*=\s*$/.test(type.source.text.slice(type.span.end, value.span.start).slice(0, 80))
  );
}

function hintFor(
  { value, type }: Misfit,
  declared: DeclaredType,
  variable: string | undefined,
  isHidden: boolean,
): string | undefined {
  if (value === null) {
    if (variable) return `Set the environment variable ${variable}, or give it a default.`;
    return declared.name === "union"
      ? "Add `| null` to allow null."
      : `Write \`${spellType({ ...declared, suffixes: [] })}?\` to allow null.`;
  }
  const options = optionsOf(type);
  if (options.some(({ kind }) => kind === "string" || kind === "secret") && typeof value !== "object")
    return "Put it in quotes.";
  const literals = options.flatMap((option) =>
    option.kind === "literal" && option.value !== null ? [option.value] : [],
  );
  if (literals.length === 0) return undefined;
  const near = typeof value === "string" && !isHidden ? didYouMean(value, literals.map(String)) : undefined;
  const isConstant = declared.name === "literal";
  return (
    near ??
    (isConstant
      ? "To make it a default, give the field a type: `name: string = value`."
      : `It may be one of ${show(literals)}.`)
  );
}

/**
 * Gives the value as the type has it, or a `Misfit`. The errors inside a record are thrown instead, each at its own
 * place.
 */
function* fit(
  value: Value,
  type: Type,
  written: WrittenAt,
  scope: Scope,
  index: number | undefined,
): Step<Value | Misfit> {
  const plain = unwrap(value);
  switch (type.kind) {
    case "union":
      return yield* fitOne(value, type, written, scope, index);
    case "record":
      if (recordTypesOf(value).some(({ node }) => node === type.node)) return value;
      return entriesOf(value)
        ? yield* buildRecord(type, [], written, scope, index, value)
        : new Misfit(value, type, written);
    case "list":
      return isList(plain) ? yield* fitItems(value, type.items, written, scope) : new Misfit(value, type, written);
    default:
      if (!fitsPlainly(plain, type)) return new Misfit(value, type, written);
      return type.kind === "secret" ? conceal(value) : value;
  }
}

function fitsPlainly(value: Value, type: Type): boolean {
  if (type.kind === "literal") return equals(value, type.value);
  if (type.kind === "integer") return isInteger(value);
  return type.kind === "any" || typeOf(value) === (type.kind === "secret" ? "string" : type.kind);
}

function* fitItems(value: Value, type: Type, written: WrittenAt, scope: Scope): Step<Value | Misfit> {
  const list = unwrap(value) as List;
  const places = writtenItems(written, list.length);
  const items: Value[] = [];
  const faults: Fault[] = [];
  scope.chargeBulk(list.length, written.node);
  for (const [index, item] of list.entries()) {
    try {
      const result = yield* fit(
        value instanceof Secret ? derivedFromSecret(item) : item,
        type,
        places[index] as WrittenAt,
        scope,
        index,
      );
      if (result instanceof Misfit && faults.length === 0) return result;
      if (!(result instanceof Misfit)) items.push(result);
    } catch (thrown) {
      if (!isCatchable(thrown)) throw thrown;
      faults.push(thrown);
    }
  }
  Fault.throwAny(faults);
  if (value instanceof Secret) return conceal(items);
  return items.every((item, index) => item === list[index]) ? value : items;
}

/** The first option that fits. If none does, the errors are those of the record that comes nearest. */
function* fitOne(
  value: Value,
  type: Type,
  written: WrittenAt,
  scope: Scope,
  index: number | undefined,
): Step<Value | Misfit> {
  let nearest: Fault | Misfit | undefined;
  for (const option of optionsOf(type)) {
    try {
      const result = yield* fit(value, option, written, scope, index);
      if (!(result instanceof Misfit)) return result;
      if (result.written !== written) nearest ??= result;
    } catch (thrown) {
      if (!isCatchable(thrown)) throw thrown;
      if (!(nearest instanceof Fault) || thrown.diagnostics.length < nearest.diagnostics.length) nearest = thrown;
    }
  }
  if (nearest instanceof Fault) throw nearest;
  return nearest ?? new Misfit(value, type, written);
}
