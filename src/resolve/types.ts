/** What the names in a declared type mean. */
import { Fault } from "../source/fault.js";
import type { Site } from "../source/source.js";
import { didYouMean } from "../source/suggest.js";
import type { DeclaredType, Scalar, TypeName } from "../syntax/ast.js";
import { BUILT_IN_TYPES } from "../syntax/lexer/types.js";
import { Block, Definition, templateOf } from "./block.js";
import { findName, NO_WAITING, type Searcher } from "./names.js";
import type { Unit } from "./unit.js";

/** A type with its names looked up. The fields of a record are looked up when a block gets them, so a record may hold itself. */
export type Type =
  | { readonly kind: TypeName }
  | { readonly kind: "literal"; readonly value: Scalar }
  | { readonly kind: "list"; readonly items: Type }
  | { readonly kind: "union"; readonly options: readonly Type[] }
  | RecordType;

export interface RecordType {
  readonly kind: "record";
  readonly name: string;
  readonly node: DeclaredType & { readonly name: "record" };
  /** Where it is written. */
  readonly home: Block;
  readonly unit: Unit;
}

/** Where a type is written. */
export interface TypePlace {
  readonly block: Block;
  readonly unit: Unit;
}

const NULL: Type = { kind: "literal", value: null };
/** Stands in for the place of a type that has no names to look up. */
const NOWHERE = {} as TypePlace;
const named = new WeakMap<Definition, Type>();

/** Gives the type, or a block to wait for. Throws for a name that is no type. */
export function resolveType(
  node: DeclaredType,
  place: TypePlace,
  searcher: Searcher,
  chain: readonly Definition[] = [],
): Type | Block {
  let type = resolveBare(node, place, searcher, chain);
  if (type instanceof Block) return type;
  for (const suffix of node.suffixes) type = suffix === "[]" ? { kind: "list", items: type } : unionOf([type, NULL]);
  return type;
}

const withoutNames = new WeakMap<DeclaredType, Type | null>();

/** The type, if it is the same wherever it is written: it names no type of the file, and has no record. */
export function builtInType(node: DeclaredType): Type | undefined {
  let type = withoutNames.get(node);
  if (type === undefined)
    withoutNames.set(node, (type = isBuiltIn(node) ? (resolveType(node, NOWHERE, NO_WAITING) as Type) : null));
  return type ?? undefined;
}

function isBuiltIn(node: DeclaredType): boolean {
  return node.name === "union" ? node.options.every(isBuiltIn) : node.name !== "named" && node.name !== "record";
}

function resolveBare(
  node: DeclaredType,
  place: TypePlace,
  searcher: Searcher,
  chain: readonly Definition[],
): Type | Block {
  const { block, unit } = place;
  switch (node.name) {
    case "literal":
      return { kind: "literal", value: node.value };
    case "record":
      return { kind: "record", name: chain.at(-1)?.slot.key ?? "", node, home: block, unit };
    case "union": {
      const options: Type[] = [];
      for (const option of node.options) {
        const type = resolveType(option, place, searcher, chain);
        if (type instanceof Block) return type;
        options.push(type);
      }
      return unionOf(options);
    }
    case "named": {
      const site = unit.site({ start: node.start, end: node.start + node.reference.length });
      const found = findType(node.reference, place, searcher, site);
      return found instanceof Block ? found : typeDefinedBy(found, searcher, chain);
    }
    default:
      return { kind: node.name };
  }
}

export function isTypeDefinition(found: unknown): found is Definition {
  return found instanceof Definition && found.node.value.kind === "Type";
}

/** The definition of the type with this name, or a block to wait for. Throws if there is none. */
function findType(name: string, { block, unit }: TypePlace, searcher: Searcher, site: Site): Definition | Block {
  const waitsFor = (other: Block): boolean => searcher.waitsFor(other);
  const found = findName(block, { name, sigil: "$" }, { item: undefined, unit, waitsFor });
  if (found instanceof Block || isTypeDefinition(found)) return found;
  for (let outer: Block | undefined = block; outer; outer = outer.parent) outer.throwIfFailed();
  if (Array.isArray(found))
    throw Fault.at("unknown-name", `More than one section has \`${name}\``, site, {
      hint: "Define it above the sections.",
    });
  const hint =
    didYouMean(name, [...typeNamesAt(block, unit), ...BUILT_IN_TYPES]) ??
    `Define it with \`type ${name} { … }\`. If this is text, put it in quotes.`;
  throw Fault.at("unknown-name", `\`${name}\` is not a type`, site, { hint });
}

export function* typeNamesAt(from: Block, unit: Unit): Iterable<string> {
  for (const start of [from, templateOf(unit)?.home]) {
    for (let block = start; block; block = block.parent) {
      for (const { key, last } of block.variables?.values() ?? []) if (isTypeDefinition(last)) yield key;
    }
  }
}

export function typeDefinedBy(
  definition: Definition,
  searcher: Searcher,
  chain: readonly Definition[] = [],
): Type | Block {
  const { node, block, origin, slot, keySite } = definition;
  const known = named.get(definition);
  if (known || node.value.kind !== "Type") return known ?? { kind: "any" };
  if (chain.includes(definition) || chain.length > block.tree.resolver.files.options.limits.nesting) {
    throw Fault.at("cycle", `The type \`${slot.key}\` is defined by itself`, keySite, {
      hint: "Only a field of a record may have the record's own type.",
    });
  }
  if (!block.tree.resolver.isStatic) slot.read = "whole";
  const type = resolveType(node.value.type, { block, unit: origin.unit }, searcher, [...chain, definition]);
  if (!(type instanceof Block)) named.set(definition, type);
  return type;
}

function unionOf(types: readonly Type[]): Type {
  const options = [...new Set(types.flatMap(optionsOf))];
  return options.length === 1 ? (options[0] as Type) : { kind: "union", options };
}

export function optionsOf(type: Type): readonly Type[] {
  return type.kind === "union" ? type.options : [type];
}

/** A field of such a type may be left out. */
export function allowsNull(type: Type): boolean {
  return optionsOf(type).some((option) => option.kind === "literal" && option.value === null);
}

/** The record type that an object of this type must have, if there is only one. */
export function recordIn(type: Type): RecordType | undefined {
  const [only, other] = optionsOf(type).filter(({ kind }) => kind === "record" || kind === "object" || kind === "any");
  return only?.kind === "record" && !other ? only : undefined;
}

/** The type of the items that a list of this type must have, if there is only one. */
export function itemsIn(type: Type): Type | undefined {
  const [only, other] = optionsOf(type).filter(({ kind }) => kind === "list" || kind === "array" || kind === "any");
  return only?.kind === "list" && !other ? only.items : undefined;
}

export function holdsSecrets(type: Type): boolean {
  return optionsOf(type).some(
    (option) => option.kind === "secret" || (option.kind === "list" && holdsSecrets(option.items)),
  );
}
