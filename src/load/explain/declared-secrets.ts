/** Finds what declared types make secret. A load marks only a key's final value, so overridden values need this. */
import { isDict, isList, unwrap, type Value } from "../../evaluate/values/value.js";
import { Block, type Slot } from "../../resolve/block.js";
import { NO_WAITING } from "../../resolve/names.js";
import {
  holdsSecrets,
  optionsOf,
  type RecordType,
  resolveType,
  type Type,
  type TypePlace,
} from "../../resolve/types.js";
import { Fault } from "../../source/fault.js";
import type { DeclaredType, Member } from "../../syntax/ast.js";
import { extendedBy } from "../../syntax/calls.js";
import { ANY_KEY } from "../../syntax/types.js";
import { bodiesOf } from "../../syntax/walk.js";

type FieldTypes = ReadonlyMap<string, readonly Type[]>;

const knownFields = new WeakMap<DeclaredType, FieldTypes>();

/** The types that a key's value must have: its own, and those that the records around it give it. */
export function typesOfSlot({ constraints = [], block, key, variable }: Slot): Type[] {
  const own = constraints.flatMap(({ node, block, origin }) => resolved(node.type, { block, unit: origin.unit }));
  return block.owner && !variable ? [...new Set([...own, ...typesBelow(typesOfSlot(block.owner), key)])] : own;
}

/** True if a type makes the value at these keys secret, or a part of it. The key may have been deleted. */
export function isDeclaredSecret(root: Block, keys: readonly (string | number)[]): boolean {
  let block: Block | undefined = root;
  let types: Type[] = [];
  for (const key of keys) {
    const slot: Slot | undefined = typeof key === "string" ? block?.keys.get(key) : undefined;
    if (types.some(holdsSecrets)) return true;
    types = slot ? typesOfSlot(slot) : typeof key === "string" ? typesBelow(types, key) : typesOfItems(types);
    block = slot?.body;
  }
  return secretKeysOf(types).size > 0 || types.some(holdsSecrets);
}

/** The names of the secret fields, at any depth. `*` stands for any name. */
export function secretKeysOf(types: readonly Type[]): Set<string> {
  const keys = new Set<string>();
  const seen = new Set<DeclaredType>();
  const pending = types.flatMap(optionsOf);
  for (const type of pending) {
    if (type.kind === "list") pending.push(...optionsOf(type.items));
    if (type.kind !== "record" || seen.has(type.node)) continue;
    seen.add(type.node);
    for (const [key, inner] of fieldsOf(type)) {
      if (inner.some(holdsSecrets)) keys.add(key);
      pending.push(...inner.flatMap(optionsOf));
    }
  }
  return keys;
}

/** The parts of a value that its types make secret. */
export function* secretsIn(value: Value, types: readonly Type[]): Iterable<Value> {
  const plain = unwrap(value);
  if (types.some(holdsSecrets)) yield plain;
  else if (types.length > 0 && isDict(plain))
    for (const [key, item] of plain) yield* secretsIn(item, typesBelow(types, key));
  else if (types.length > 0 && isList(plain)) {
    const items = typesOfItems(types);
    for (const item of plain) yield* secretsIn(item, items);
  }
}

function typesOfItems(types: readonly Type[]): Type[] {
  return types.flatMap(optionsOf).flatMap((type) => (type.kind === "list" ? type.items : []));
}

function typesBelow(types: readonly Type[], key: string): Type[] {
  const records = types.flatMap(optionsOf).flatMap((type) => (type.kind === "record" ? [fieldsOf(type)] : []));
  return [...new Set(records.flatMap((fields) => fields.get(key) ?? fields.get(ANY_KEY) ?? []))];
}

function fieldsOf({ node, home, unit }: RecordType): FieldTypes {
  const known = knownFields.get(node);
  if (known) return known;
  const fields = new Map<string, Type[]>();
  knownFields.set(node, fields);
  const place = { block: home, unit };
  const add = (key: string, types: readonly Type[]): unknown => fields.set(key, [...(fields.get(key) ?? []), ...types]);
  const visit = (member: Member): void => {
    if (member.kind === "Entry" && typeof member.key === "string") add(member.key, resolved(member.type, place));
    const base = member.kind === "Effect" ? extendedBy(member.value) : undefined;
    const [type] =
      base?.kind === "Name" ? resolved({ ...base, name: "named", reference: base.name, suffixes: [] }, place) : [];
    if (type?.kind === "record") for (const [key, types] of fieldsOf(type)) add(key, types);
    bodiesOf(member).flat().forEach(visit);
  };
  node.members.forEach(visit);
  return fields;
}

/** Empty if it names no type. */
function resolved(node: DeclaredType | undefined, place: TypePlace): Type[] {
  try {
    const type = node && resolveType(node, place, NO_WAITING);
    return type && !(type instanceof Block) ? [type] : [];
  } catch (thrown) {
    if (thrown instanceof Fault) return [];
    throw thrown;
  }
}
