/**
 * Expands the blocks of a document with all their branches and templates, and tracks which keys that leaves uncertain.
 */
import { STEPS_FOR_A_COPY } from "../../../evaluate/blocks/copies.js";
import { checkAmendment } from "../../../resolve/amendments.js";
import { Block, compare, Definition, Inheritance, type Item, type Slot } from "../../../resolve/block.js";
import { bodyOf, gather, importInto, sectionOf } from "../../../resolve/gather.js";
import { findName, type Searcher } from "../../../resolve/names.js";
import { partsOf } from "../../../resolve/parts.js";
import { closeRecord } from "../../../resolve/records.js";
import { isExtension, takePending } from "../../../resolve/templates.js";
import { Fault } from "../../../source/fault.js";
import type { Expression, Member } from "../../../syntax/ast.js";
import { calleeOf, extendedBy, isImport } from "../../../syntax/calls.js";
import { bodiesOf } from "../../../syntax/walk.js";
import type { NamedFiles } from "../files/named-files.js";
import { BlockBases, type StructureAccess } from "./bases.js";
import { type Stages, stagesOf } from "./stages.js";

/** The longest chain of blocks whose expansion may wait for one another. */
const DEEPEST_WAIT = 200;
/** The budget of members that templates and types may add. Past it, further blocks count as partly unknown. */
const MOST_APPLIED = 200_000;

export class Structure implements StructureAccess {
  readonly bases: BlockBases = new BlockBases(this);
  /** The branches, spreads, computed keys and computed imports of each block. */
  readonly undecided = new Map<Block, Item[]>();
  /** The `@extend` members of each block. */
  readonly extensions = new Map<Block, Item[]>();
  /** Definitions that a later one always replaces. */
  readonly replaced = new Set<Item>();
  /** The replaced definitions that a load never evaluates: those that are deleted, or replaced by a literal. */
  readonly overridden = new Set<Item>();
  /** The errors that a load would report for each block's keys, if it reached the block. */
  readonly blockErrors = new Map<Block, Fault[]>();
  /** The deletions of each key that stand in a branch, and so may not happen. */
  readonly mayBeDeleted = new Map<Slot, Definition[]>();
  /** Blocks that have further keys which only a load knows. */
  readonly partial = new Set<Block>();
  /**
   * Blocks that stand for a selected list item whose values only a load knows. Their fields do not count as missing.
   */
  readonly unknownItems = new Set<Block>();
  /** The files that each computed import may name. Their members join the block as if each file were a branch. */
  readonly stages = new Map<Item, Stages & { readonly isOptional: boolean }>();
  /** The last member of each block that may add or replace any key. */
  private readonly lastOpenMember = new Map<Block, Item>();
  /**
   * Blocks that extend computed data. The data merges into their nested blocks too, so those are also partly unknown.
   */
  private readonly merging = new Set<Block>();
  private readonly based = new Set<Block>();
  private readonly settling = new Set<Block>();
  private readonly given = new Map<Block | readonly Member[], ReadonlySet<string>>();
  private appliedLeft: number;
  /** True if a top-level section has a computed key or import. Any name may then be found in it. */
  hasOpenSection = false;
  /**
   * True if the document uses `@extend`, an amendment, a generator or a record type. Only a dry run checks those in
   * full.
   */
  needsDryRun = false;

  /** @param hostExtends the host has an operator named `extend`, so `@extend(…)` is an ordinary call */
  constructor(
    steps: number,
    private readonly hostExtends: boolean,
    private readonly files: NamedFiles,
  ) {
    this.appliedLeft = Math.min(steps / STEPS_FOR_A_COPY, MOST_APPLIED);
  }

  /** Expands a block and the blocks inside it, and returns them all. */
  expand(top: Block): Block[] {
    const blocks = new Set([top]);
    for (const block of blocks) {
      this.settle(block);
      for (const slot of block.keys.values()) this.addBodies(slot, blocks);
      for (const slot of block.variables?.values() ?? []) this.addBodies(slot, blocks);
    }
    return [...blocks];
  }

  search<T>(find: (searcher: Searcher) => T | Block, item?: Item): T {
    const waitsFor = (block: Block): boolean =>
      block.pending.length > 0 && !this.settling.has(block) && this.settling.size < DEEPEST_WAIT;
    for (;;) {
      const addBases = find({ item, waitsFor });
      if (!(addBases instanceof Block)) return addBases;
      this.settle(addBases);
    }
  }

  isCertain(definition: Definition): boolean {
    const mayBeAbsent = definition.origin.inBranch && (!definition.isBlock || this.hasAlternatives(definition));
    return !mayBeAbsent && !this.mayBeOverwritten(definition);
  }

  spend(members: number): boolean {
    return (this.appliedLeft -= members) > 0;
  }

  private settle(block: Block): void {
    if (block.owner && this.merging.has(block.owner.block)) {
      this.partial.add(block);
      this.merging.add(block);
    }
    if (block.owner && this.unknownItems.has(block.owner.block)) this.unknownItems.add(block);
    if (block.pending.length === 0 && !block.types) return;
    this.settling.add(block);
    for (let item; (item = takePending(block));) {
      try {
        this.decide(item);
      } catch (thrown) {
        if (!(thrown instanceof Fault)) throw thrown;
        push(this.blockErrors, block, thrown);
        if (!(item instanceof Definition)) this.partial.add(block);
      }
    }
    block.pending.length = block.decided = 0;
    this.settling.delete(block);
    if (!block.types) return;
    const faults = closeRecord(block);
    const isUnsure = hasCopies(block) || [...block.keys.values()].some((slot) => this.mayBeDeleted.has(slot));
    for (const fault of isUnsure ? [] : faults) push(this.blockErrors, block, fault);
  }

  private decide(item: Item): void {
    const { node, origin, block } = item;
    if (item instanceof Inheritance) return this.inherit(item);
    if (item instanceof Definition && item.amends) return this.amend(item);
    if (node.kind === "Entry" && typeof node.key === "string" && sectionOf(node)) return;
    if (node.kind === "Effect" && isExtension(item) && this.extend(item, extendedBy(node.value) as Expression)) return;
    push(this.undecided, block, item);
    if (node.kind === "If" || node.kind === "Switch") {
      for (const members of bodiesOf(node)) gather(block, members, { ...origin, inBranch: true });
    } else if (!this.importStages(item)) {
      this.lastOpenMember.set(block, item);
      this.hasOpenSection ||= node.kind !== "Spread" && !isExtension(item) && block.owner?.block === block.tree.root;
    }
  }

  /**
   * Adds the files that a computed import may name. True if the item is such an import, and they are all that it can
   * add.
   */
  private importStages(item: Item): boolean {
    const { node, block, origin } = item;
    const [path, ...others] = node.kind === "Effect" && isImport(node.value) ? (calleeOf(node.value)?.args ?? []) : [];
    if (!path) return false;
    const isOptional = others.some(({ value }) => value.kind !== "Literal" || value.value !== false);
    const stages = this.stagesOf(path.value, item);
    this.stages.set(item, { ...stages, isOptional });
    for (const stage of stages.found) importInto(block, stage.path, isOptional, node, { ...origin, inBranch: true });
    return this.isStaged(item);
  }

  stagesOf(path: Expression, item: Item): Stages {
    return stagesOf(path, item, this.bases, this.files);
  }

  /** True for a computed import whose possible files are all in the block. */
  isStaged(item: Item): boolean {
    const stages = this.stages.get(item);
    return stages !== undefined && stages.isComplete && (stages.isOptional || stages.found.length > 0);
  }

  /** True if computed imports are the only source of unknown keys in the block. */
  isOpenedByImport(block: Block): boolean {
    const isPlain = (item: Item): boolean => this.stages.has(item) || /^(If|Switch)$/.test(item.node.kind);
    const opener = this.lastOpenMember.get(block);
    if (!opener || !this.stages.has(opener) || block.faults.length > 0) return false;
    return this.undecided.get(block)?.every(isPlain) === true;
  }

  private inherit(inheritance: Inheritance): void {
    const { block, definition } = inheritance;
    this.needsDryRun = true;
    if (!this.bases.applyTypes(inheritance)) this.partial.add(block);
    const last = definition.slot.body === block ? (definition.slot.last ?? definition) : definition;
    const [first] = partsOf(last);
    if (!first?.amends || this.based.has(block)) return;
    this.based.add(block);
    if (first.previous?.role !== "field" && !this.bases.copyBase(last, block)) this.partial.add(block);
  }

  /** Applies an `@extend`. False if its target is not fully known, so that it may add any key. */
  private extend(item: Item, target: Expression): boolean {
    const { block, origin } = item;
    const own = this.search((searcher) => findName(block, { name: "extend", sigil: "@" }, searcher), item);
    if (this.hostExtends || (own instanceof Definition && own.node.value.kind === "Function")) {
      block.items.push(item);
      return true;
    }
    this.needsDryRun = true;
    const last = block.owner?.last;
    const isConditional = origin.inBranch && (this.undecided.has(block) || !last || last.previous !== undefined);
    push(this.extensions, block, item);
    if (this.bases.extend(target, item, isConditional)) return true;
    this.merging.add(block);
    return false;
  }

  /** Checks an `override` or a `delete`, if the definition that it amends is certain. */
  private amend(amendment: Definition): void {
    const { block, slot, origin, previous, amends } = amendment;
    this.needsDryRun = true;
    if (amends === "delete" && origin.inBranch) push(this.mayBeDeleted, slot, amendment);
    if (origin.parent instanceof Definition && origin.parent.slot === block.owner && !this.based.has(block)) {
      this.based.add(block);
      // If the branch that defined the block is not taken, the amendment applies to an earlier value with other keys.
      const [first = origin.parent] = partsOf(origin.parent);
      if ((first.origin.inBranch && first.previous) || this.mayBeOverwritten(first)) this.partial.add(block);
    }
    const isKnown = previous
      ? !previous.origin.inBranch && !this.mayBeOverwritten(previous)
      : !this.partial.has(block) && !this.lastOpenMember.has(block);
    if (isKnown || amends === "set") checkAmendment(amendment);
  }

  private addBodies({ last, deletions }: Slot, blocks: Set<Block>): void {
    this.addChain(last, false, blocks);
    for (const { previous } of deletions ?? []) this.addChain(previous, true, blocks);
  }

  private addChain(last: Definition | undefined, isDeleted: boolean, blocks: Set<Block>): void {
    let isReplaced = isDeleted;
    let isSure = false;
    for (let part = last, later: Definition | undefined; part; later = part, part = part.previous) {
      const merges = part.isBlock && later?.isBlock === true;
      isReplaced ||= isSure && !merges;
      isSure ||= !part.origin.inBranch;
      if (isReplaced) this.replaced.add(part);
      if (isReplaced && (later ? later.node.value.kind === "Literal" : isDeleted)) this.overridden.add(part);
      if (part.isBlock && !merges) blocks.add(bodyOf(part));
    }
  }

  /** True if the block may have keys that the analysis does not know. */
  isOpen(block: Block): boolean {
    return (
      this.lastOpenMember.has(block) ||
      this.partial.has(block) ||
      this.unknownItems.has(block) ||
      block.faults.length > 0 ||
      block.pending.length > 0
    );
  }

  mayBeOverwritten(definition: Definition): boolean {
    if (this.unknownItems.has(definition.block) && !definition.amends) return true;
    const opener = this.lastOpenMember.get(definition.block);
    const [deletion] = this.mayBeDeleted.get(definition.slot) ?? [];
    // A definition after a conditional deletion either starts afresh or merges, depending on the condition.
    if (deletion && compare(deletion, definition.slot.last ?? deletion) < 0) return true;
    return (opener !== undefined && compare(definition, opener) < 0) || definition.block.faults.length > 0;
  }

  /** This definition, and the earlier ones that apply when its branch is not taken. */
  *alternativesOf(definition: Definition): Iterable<Definition> {
    for (let part: Definition | undefined = definition, merges = false; part; part = part.previous) {
      if (!(merges && part.isBlock)) yield part;
      if (!part.origin.inBranch) break;
      merges = part.isBlock;
    }
  }

  hasAlternatives(definition: Definition): boolean {
    if (!definition.origin.inBranch) return false;
    const [, other] = this.alternativesOf(definition);
    return other !== undefined;
  }

  /** True if the key may be absent although its block exists. */
  isOptional(slot: Slot): boolean {
    const { last, block, key } = slot;
    if (this.mayBeDeleted.has(slot)) return true;
    for (let part = last; part; part = part.previous) if (!part.origin.inBranch && part.role !== "field") return false;
    let keys = this.given.get(block);
    if (!keys) {
      const bodies: Member[][] = [];
      for (let part = block.owner?.last; part?.node.value.kind === "Object"; part = part.previous) {
        bodies.push(part.node.value.members);
      }
      const branches = (this.undecided.get(block) ?? []).flatMap(({ node, origin }) => (origin.inBranch ? [] : node));
      this.given.set(
        block,
        (keys = new Set([...this.givenBy(branches), ...this.givenByAll(bodies), ...this.givenByStages(block)])),
      );
    }
    return !keys.has(key);
  }

  /** True if the definition is in a branch, or a branch may delete it. */
  isConditional({ origin, slot }: Definition): boolean {
    return origin.inBranch || this.mayBeDeleted.has(slot);
  }

  /** The keys that the block gets from a required computed import, whichever of its files is loaded. */
  private givenByStages(block: Block): string[] {
    const path: string[] = [];
    const given: string[] = [];
    for (let at: Block | undefined = block; at; path.unshift(at.owner?.key ?? ""), at = at.owner?.block) {
      for (const item of this.undecided.get(at) ?? []) {
        const stages = this.stages.get(item);
        if (!stages || stages.isOptional || item.origin.inBranch || !this.isStaged(item) || at.faults.length > 0)
          continue;
        const { files } = at.tree.resolver;
        const bodies = stages.found.map((stage) =>
          membersAt(files.import(stage.path, item.site, true)?.members ?? [], path),
        );
        given.push(...this.givenByAll(bodies));
      }
    }
    return given;
  }

  private givenBy(members: readonly Member[]): Set<string> {
    return new Set(
      members.flatMap((member) => {
        if (member.kind === "Entry")
          return typeof member.key === "string" && !member.variable && !member.amends ? member.key : [];
        const isTotal =
          member.kind === "If" || (member.kind === "Switch" && member.arms.some(({ label }) => label === "default"));
        return isTotal ? this.givenByAll(bodiesOf(member)) : [];
      }),
    );
  }

  private givenByAll(bodies: readonly Member[][]): string[] {
    const [first = [], ...others] = bodies.map((members) => this.givenBy(members));
    return [...first].filter((key) => others.every((keys) => keys.has(key)));
  }
}

/** True if some of the block's keys are copied from computed data. Errors in those are left to the dry run. */
export function hasCopies({ items }: Block): boolean {
  return items.some((item) => item instanceof Definition && item.role === "copy");
}

/** The members of the blocks that the keys lead to. */
function membersAt(members: readonly Member[], [key, ...keys]: readonly string[]): Member[] {
  if (key === undefined) return [...members];
  return members.flatMap((member) =>
    member.kind === "Entry" && member.key === key && member.value.kind === "Object"
      ? membersAt(member.value.members, keys)
      : [],
  );
}

function push<Key, Each>(lists: Map<Key, Each[]>, key: Key, each: Each): void {
  if (!lists.get(key)?.push(each)) lists.set(key, [each]);
}
