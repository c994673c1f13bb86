/** Infers blocks, and the final value of a key from all of its definitions. */
import type { Value } from "../../../evaluate/values/value.js";
import { baseOf } from "../../../resolve/amendments.js";
import { Block, type Definition, type Origin, type Tree } from "../../../resolve/block.js";
import { gather } from "../../../resolve/gather.js";
import { typesOf } from "../../../resolve/templates.js";
import type { Span } from "../../../source/source.js";
import type { Member } from "../../../syntax/ast.js";
import type { Inferred, ProgramPoint } from "../points.js";
import { ANY, eitherOf, union, UNKNOWN_VALUE, widened, withoutNull } from "../shapes/index.js";
import type { KeyShape, ValueShape } from "../types.js";
import { type AnalysisWalk, AT_LOAD, type WalkJob } from "../walk.js";
import { blockOfType, shapeOfType } from "./declared-types.js";

/**
 * Queues every member of a file's tree for the walk.
 * @param mayNotRun true if a load may leave some of the tree unevaluated
 */
export function enterTree(walk: AnalysisWalk, tree: Tree, mayNotRun = false): void {
  walk.root.facts.trees.push(tree);
  walk.enter(tree.root, { ...AT_LOAD, mayNotRun });
  walk.enter(tree.named, { ...AT_LOAD, mayNotRun: true });
}

/**
 * Builds and queues a block for members that stand inside an expression, a loop or a directive.
 * @param prepare adds the fields of a type, or copied keys, before the block is queued
 */
export function enterLocalBlock(
  walk: AnalysisWalk,
  node: Span & { members: Member[] },
  point: ProgramPoint,
  origin: Origin,
  prepare?: (block: Block) => void,
): Block {
  const block = new Block(point.block.tree, point.block, undefined);
  gather(block, node.members, origin);
  prepare?.(block);
  walk.enter(block, point);
  walk.facts.importFaults.push(...block.faults);
  walk.regions.push({ span: node, point: { ...point, block } });
  return block;
}

export function* finalOf(walk: AnalysisWalk, definition: Definition, surely: boolean): WalkJob {
  const { structure, finals } = walk;
  const isOverwritten = structure.mayBeOverwritten(definition);
  if (!structure.isConditional(definition) && !isOverwritten) return yield { item: definition, surely };
  let final = finals.get(definition);
  if (final) return final;
  const parts: Inferred[] = [];
  for (const item of structure.alternativesOf(definition)) {
    // The cached result of an earlier definition already covers the definitions before it.
    const rest = item === definition || isOverwritten ? undefined : finals.get(item);
    parts.push(rest ?? (yield { item, surely: false }));
    if (rest) break;
  }
  final = widened(eitherOf(parts));
  const isDeclared = definition.slot.constraints?.some(({ node }) => node.type) === true;
  // A spread or a computed key may replace the value with anything. An imported file is a layer, which is taken to keep
  // the type.
  if (isOverwritten && !isDeclared && !structure.isOpenedByImport(definition.block)) final = { ...final, shape: ANY };
  finals.set(definition, final);
  return final;
}

export function* inferBlock(walk: AnalysisWalk, block: Block, surely: boolean): WalkJob {
  const { structure } = walk;
  const keys = new Map<string, KeyShape>();
  let open = structure.isOpen(block);
  let value = open ? undefined : new Map<string, Value>();
  let secret = false;
  let fromRequest = false;
  for (const slot of block.orderedSlots()) {
    const { last, key, constraints } = slot;
    if (!last || last.role === "request") continue;
    if (last.role === "field" && !open) {
      // No layer gives this field. It is either optional, or reported as missing.
      const absent = yield { item: last, surely };
      if (absent.value === undefined) value = undefined;
      const described = { shape: absent.shape, optional: true, site: last.keySite };
      keys.set(key, described);
      walk.slots.set(described, slot);
      continue;
    }
    const known =
      open || structure.isConditional(last) ? yield* finalOf(walk, last, surely) : yield { item: last, surely };
    const described = {
      shape: known.shape,
      optional: last.role === "field" || structure.isOptional(slot),
      secret: known.secret,
      declared: constraints?.findLast(({ node }) => node.type)?.node.type,
      site: last.keySite,
    };
    keys.set(key, described);
    walk.slots.set(described, slot);
    if (known.value === undefined) value = undefined;
    else value?.set(key, known.value);
    secret ||= known.secret;
    fromRequest ||= known.fromRequest === true;
  }
  if (open) {
    open = block.faults.length > 0 || structure.partial.has(block);
    for (const item of structure.undecided.get(block) ?? []) {
      if (item.node.kind === "If" || item.node.kind === "Switch" || structure.isStaged(item)) continue;
      const spread = yield { item, surely: false };
      secret ||= spread.secret;
      // The operand of `...if` is an object or null, so null is dropped and makes the keys optional.
      const [given, other] = item.node.kind === "Spread" ? withoutNull(spread.shape) : [];
      if (other || given?.kind !== "object" || given.open) open = true;
      if (other || given?.kind !== "object") continue;
      for (const [key, added] of given.keys) {
        const own = keys.get(key);
        const optional = (added.optional || item.origin.inBranch || given !== spread.shape) && (own?.optional ?? true);
        const isOwn = block.keys.get(key)?.last !== undefined;
        if (!isOwn && block.keys.get(key)?.deletions) {
          open = true;
          continue;
        }
        const shape = own ? (isOwn ? own.shape : union([own.shape, added.shape])) : added.shape;
        keys.set(key, { ...added, ...own, optional, shape });
      }
    }
  }
  if (block.owner && structure.partial.has(block)) secret ||= (yield* baseOfBlock(block)).secret;
  const typed = block.types !== undefined;
  return { shape: namedShape(walk, block) ?? { kind: "object", keys, open }, value, secret, fromRequest, typed };
}

function* baseOfBlock({ owner }: Block): WalkJob {
  const base = owner?.last?.isBlock ? baseOf(owner.last) : undefined;
  return base ? yield { item: base, surely: false } : UNKNOWN_VALUE;
}

/** The shape of the block's record type, if that one type describes the whole block. */
function namedShape(walk: AnalysisWalk, block: Block): ValueShape | undefined {
  const [type] = typesOf(block);
  if (!type || blockOfType(walk, type).types?.size !== block.types?.size) return undefined;
  return [...block.keys.keys()].some((key) => key.startsWith("#")) ? undefined : shapeOfType(walk, type);
}
