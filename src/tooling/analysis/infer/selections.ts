/**
 * Infers `override list[…]` and `delete list[…]`. If the list is a literal, the selected item is checked as a block.
 */
import { type Definition, originOf } from "../../../resolve/block.js";
import { applyType } from "../../../resolve/templates.js";
import { itemsIn, recordIn, type Type } from "../../../resolve/types.js";
import type { Expression, ListNode, Scalar, Selection } from "../../../syntax/ast.js";
import type { Inferred, ProgramPoint } from "../points.js";
import { alternativesIn, ANY, builtFrom, SHAPE_BY_NAME, UNKNOWN_VALUE } from "../shapes/index.js";
import { copyEntries, entriesIn, type StaticData } from "../structure/static-data.js";
import type { ValueShape } from "../types.js";
import { type AnalysisWalk, conditionally, type WalkJob } from "../walk.js";
import { enterLocalBlock } from "./blocks.js";

/** For each list literal and key: the index of the first item with each literal value of that key. */
const indexes = new WeakMap<ListNode, Map<string, Map<Scalar, number>>>();

export function* inferSelection(
  walk: AnalysisWalk,
  entry: Definition,
  point: ProgramPoint,
  type: Type | undefined,
): WalkJob {
  const { previous } = entry;
  const node = entry.node.value as Selection;
  const before = previous ? yield { item: previous, surely: false } : UNKNOWN_VALUE;
  const isSelection = previous?.node.value.kind === "Selection";
  const list = previous && (isSelection ? walk.lists.get(previous) : walk.structure.bases.staticDataOfEntry(previous));
  const index = list?.node.kind === "List" ? indexIn(list.node, node.selector) : undefined;
  const picked = list?.node.kind === "List" && index !== undefined ? (list.node.items[index] as Expression) : undefined;
  const item = list && picked && { node: picked, unit: list.unit };
  // Later selections can use the literal only if this one changed keys of an item. A deletion shifts the indexes, and a
  // replaced item may have other keys.
  walk.lists.set(entry, node.value?.kind === "Object" ? list : undefined);
  const parts = yield* visitSelection(walk, node, entry, conditionally(point), {
    item,
    index,
    type: type && itemsIn(type),
  });
  const keepsShape = before.shape.kind === "array" && keepsKinds(node.value) && !holdsNull(before.shape, 0);
  return builtFrom([before, ...parts], keepsShape ? before.shape : entry.amends === "set" ? ANY : SHAPE_BY_NAME.array);
}

interface Picked {
  readonly item?: StaticData | undefined;
  readonly index?: number | undefined;
  readonly type?: Type | undefined;
}

/** Visits a selection, and returns the inferred new values. */
function* visitSelection(
  walk: AnalysisWalk,
  node: Selection,
  entry: Definition,
  point: ProgramPoint,
  picked: Picked,
): WalkJob<Inferred[]> {
  const { selector, value } = node;
  const { item, index, type } = picked;
  const origin = { ...originOf(point.unit, entry, index), overrides: entry.amends === "override" };
  const members = value?.kind === "Object" ? value.members : [];
  const block = enterLocalBlock(walk, { start: selector.start, end: node.end, members }, point, origin, (body) => {
    const record = type && recordIn(type);
    if (record) applyType(record, { block: body, origin, span: node });
    const order = [...point.unit.order, entry.node.start - 1, 0];
    const isKnown = item && (!type || record) && copyEntries(body, item, origin, order);
    // Even if the item is unknown, a record type with no `*` tells all its keys.
    if (!isKnown && (!record || body.rest)) walk.structure.partial.add(body);
    if (!isKnown) walk.structure.unknownItems.add(body);
  });
  // In the selector's condition, the keys of any item are names, so an unknown one is not reported.
  if (selector.kind !== "Literal") yield* walk.infer(selector, { ...point, block, abstract: true });
  if (value?.kind === "Selection") return yield* visitSelection(walk, value, entry, point, {});
  if (value && value.kind !== "Object") return [yield* walk.infer(value, point)];
  const parts: Inferred[] = [];
  for (const { last } of block.keys.values()) if (last?.amends) parts.push(yield { item: last, surely: false });
  return parts;
}

function indexIn(list: ListNode, selector: Expression): number | undefined {
  let byKey = indexes.get(list);
  if (!byKey && list.items.some(({ kind }) => kind === "Spread")) return undefined;
  if (!byKey) indexes.set(list, (byKey = new Map<string, Map<Scalar, number>>()));
  const { length } = list.items;
  if (selector.kind === "Literal") {
    const at = Number(selector.value ?? NaN);
    return Number.isInteger(at) && at >= -length && at < length ? (at + length) % length : undefined;
  }
  const [link, more] = selector.kind === "Binary" ? selector.rest : [];
  if (selector.kind !== "Binary" || selector.first.kind !== "Name" || selector.first.sigil === "$") return undefined;
  if (more || link?.operator !== "==" || link.operand.kind !== "Literal") return undefined;
  const { name } = selector.first;
  let index = byKey.get(name);
  if (!index) {
    byKey.set(name, (index = new Map<Scalar, number>()));
    for (const [at, item] of list.items.entries()) {
      const value = entriesIn(item as Expression)?.find(({ key }) => key === name)?.value;
      if ((value?.kind === "Literal" || value?.kind === "Text") && !index.has(value.value)) index.set(value.value, at);
    }
  }
  return index.get(link.operand.value);
}

/**
 * True if the change keeps the list's shape. An `override` keeps a scalar's kind, and a deletion changes no other item.
 */
function keepsKinds(node: Expression | undefined): boolean {
  if (node?.kind === "Selection") return keepsKinds(node.value);
  if (node?.kind !== "Object")
    return !node || node.kind === "Template" || (node.kind === "Literal" && node.value !== null);
  return node.members.every((member) => member.kind === "Entry" && member.amends !== "set" && keepsKinds(member.value));
}

/** True if the shape may hold a null, which an `override` can replace with any kind. */
function holdsNull(shape: ValueShape, depth: number): boolean {
  return alternativesIn(shape).some((option) => {
    if (option.kind === "null" || depth > 8) return true;
    if (option.kind === "array") return holdsNull(option.items, depth + 1);
    return option.kind === "object" && [...option.keys.values()].some((key) => holdsNull(key.shape, depth + 1));
  });
}
