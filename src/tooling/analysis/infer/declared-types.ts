/** Resolves declared types, turns them into shapes, and checks known values against them. */
import { conform, type TypeAnnotation } from "../../../evaluate/types/declared-types.js";
import { holdsRecord } from "../../../evaluate/types/typed-records.js";
import { fromVariable } from "../../../evaluate/types/typed-text.js";
import { literalValue } from "../../../evaluate/values/literal.js";
import type { Value } from "../../../evaluate/values/value.js";
import { Block, originOf } from "../../../resolve/block.js";
import { findName } from "../../../resolve/names.js";
import { applyType } from "../../../resolve/templates.js";
import {
  allowsNull,
  holdsSecrets,
  isTypeDefinition,
  optionsOf,
  type RecordType,
  type Type,
} from "../../../resolve/types.js";
import { Fault } from "../../../source/fault.js";
import { namesSecret } from "../../../source/secret-names.js";
import type { DeclaredType, Expression } from "../../../syntax/ast.js";
import type { Inferred, ProgramPoint } from "../points.js";
import { ANY, builtFrom, exactly, SHAPE_BY_NAME, STRING, union } from "../shapes/index.js";
import type { KeyShape, ObjectShape, PossibleValue, ValueShape } from "../types.js";
import { type AnalysisWalk, AT_LOAD } from "../walk.js";
import { possibleHere, withDefaultHint } from "./possible-values.js";

/** Undefined if a name in the declaration is not a type. */
export function resolvedTypeOf(walk: AnalysisWalk, declaration: TypeAnnotation): Type | undefined {
  const type = walk.structure.bases.typeOf(declaration.type, declaration);
  return type instanceof Fault ? undefined : type;
}

/** Records what the names in a type refer to, and queues the fields of its record types. */
export function visitType(walk: AnalysisWalk, node: DeclaredType, point: ProgramPoint, given?: Type): void {
  const { block, unit } = point;
  if (node.name === "union") for (const option of node.options) visitType(walk, option, point);
  if (node.name === "record" && given?.kind === "record") blockOfType(walk, given);
  if (node.name !== "named") return;
  walk.structure.needsDryRun = true;
  const found = findName(block, { name: node.reference, sigil: "$" }, { item: undefined, unit, waitsFor: () => false });
  if (isTypeDefinition(found)) walk.refer(unit, node.reference, node.start + node.reference.length, found.slot);
  const type = walk.structure.bases.typeOf(node, point);
  if (type instanceof Fault) walk.facts.unknownTypes.push({ point, fault: type });
}

/** A block that holds only the type's own members. It is built once for each type. */
export function blockOfType(walk: AnalysisWalk, type: RecordType): Block {
  const { node, home, unit } = type;
  let block = walk.typeBlocks.get(node);
  if (block) return block;
  walk.typeBlocks.set(node, (block = new Block(home.tree, home, undefined)));
  applyType(type, { block, origin: originOf(unit), span: node });
  const conditions = { ...AT_LOAD, mayNotRun: true, abstract: true };
  walk.enter(block, conditions);
  walk.regions.push({ span: node, point: { ...conditions, unit, block, item: undefined } });
  return block;
}

/** The inferred value after it has been checked against a declared type and converted to it. */
export function conformed(
  walk: AnalysisWalk,
  known: Inferred,
  node: Expression,
  declaration: TypeAnnotation,
  point: ProgramPoint,
): Inferred {
  const type = resolvedTypeOf(walk, declaration);
  if (!type) return builtFrom([known]);
  const { value: given } = known;
  // A record literal already got its type when its block was built. A computed record is checked by the dry run.
  const isBuilt = holdsRecord(type) && typeof given === "object" && given !== null && isOfKind(known.shape, type);
  const value =
    given === undefined || isBuilt
      ? undefined
      : walk.folder.fold(point, (scope) => conform(given, node, { ...declaration, resolved: type }, scope));
  return {
    ...known,
    value: isBuilt && known.typed === true ? given : value,
    possible:
      known.possible && conformEach(walk, possibleHere(known, node, point), { ...declaration, resolved: type }, point),
    secret: known.secret || holdsSecrets(type),
    envText: type.kind === "string" ? known.envText : undefined,
    falseWord: undefined,
    // Under a plain `object` or `array`, the inferred shape is the more precise one.
    shape: type.kind === known.shape.kind && /^(object|array)$/.test(type.kind) ? known.shape : shapeOfType(walk, type),
  };
}

/** Converts each possible value to the type. One that does not fit is reported and dropped. */
function conformEach(
  walk: AnalysisWalk,
  all: PossibleValue[],
  declaration: TypeAnnotation & { resolved: Type },
  point: ProgramPoint,
): PossibleValue[] {
  const { folder, facts } = walk;
  const type = declaration.resolved;
  return all.flatMap((possible) => {
    const { value: given, node, unit, variable } = possible;
    // A record is checked when its block is built.
    if (holdsRecord(type) && typeof given === "object" && given !== null) return [];
    let value: Value | undefined;
    const fault = folder.faultOf(() => {
      value = folder.fold({ ...point, unit }, (scope) =>
        conform(variable ? fromVariable(given, type, variable, node, scope) : given, node, declaration, scope),
      );
    });
    if (fault) facts.failures.push({ point, fault: withDefaultHint(fault, possible) });
    return value === undefined ? [] : { ...possible, value };
  });
}

function isOfKind({ kind }: ValueShape, type: Type): boolean {
  return optionsOf(type).some((option) => option.kind === (kind === "array" ? "list" : "record"));
}

export function shapeOfType(walk: AnalysisWalk, type: Type): ValueShape {
  switch (type.kind) {
    case "literal": {
      const { value } = type;
      const { shape } = exactly(value);
      return value === null || typeof value === "bigint" ? shape : ({ kind: shape.kind, literal: value } as ValueShape);
    }
    case "list":
      return { kind: "array", items: shapeOfType(walk, type.items) };
    case "union": {
      const options = type.options.map((option) => shapeOfType(walk, option));
      // `union` gives up beyond a number of options, so a union of literals is built directly and keeps them all.
      return options.every((option) => "literal" in option || option.kind === "null")
        ? { kind: "union", options }
        : union(options);
    }
    case "record":
      return recordShape(walk, type);
    default:
      return type.kind === "secret" ? STRING : (SHAPE_BY_NAME[type.kind] ?? ANY);
  }
}

/** The shape's parts are getters, since a record type may refer to itself. */
function recordShape(walk: AnalysisWalk, type: RecordType): ValueShape {
  let shape = walk.typeShapes.get(type.node);
  let keys: Map<string, KeyShape> | undefined;
  shape ??= {
    kind: "object",
    name: type.name || undefined,
    get keys() {
      return (keys ??= keysOfType(walk, blockOfType(walk, type)));
    },
    get open() {
      const block = blockOfType(walk, type);
      return block.rest !== undefined || walk.structure.isOpen(block);
    },
    get rest() {
      const { rest } = blockOfType(walk, type);
      const held =
        rest?.node.type && resolvedTypeOf(walk, { type: rest.node.type, block: rest.block, unit: rest.origin.unit });
      return held && shapeOfType(walk, held);
    },
  } satisfies ObjectShape;
  walk.typeShapes.set(type.node, shape);
  return shape;
}

function keysOfType(walk: AnalysisWalk, block: Block): Map<string, KeyShape> {
  const keys = new Map<string, KeyShape>();
  for (const slot of block.orderedSlots()) {
    const { last, key, constraints } = slot;
    if (!last) continue;
    const field = constraints?.findLast(({ node }) => node.type);
    const declared = field?.node.type;
    const type = field && declared && resolvedTypeOf(walk, { type: declared, block, unit: field.origin.unit });
    const secret = type !== undefined && holdsSecrets(type);
    const isShown = last.role === "entry" && !last.isBlock && !last.origin.inBranch && !secret && !namesSecret(key);
    const described = {
      shape: type ? shapeOfType(walk, type) : ANY,
      optional:
        (type !== undefined && allowsNull(type)) || (slot.first.origin.inBranch && walk.structure.isOptional(slot)),
      fallback: isShown ? literalValue(last.node.value) : undefined,
      secret,
      declared,
      site: last.keySite,
    };
    keys.set(key, described);
    walk.slots.set(described, slot);
  }
  return keys;
}
