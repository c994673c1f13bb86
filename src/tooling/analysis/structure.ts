/** The blocks of a document with every branch gathered into them, and what that leaves uncertain. */
import { type Block, compare, type Definition, type Item, type Slot } from "../../resolve/block.js";
import { bodyOf, gather, sectionOf } from "../../resolve/gather.js";
import type { Member } from "../../syntax/ast.js";
import { bodiesOf } from "../../syntax/walk.js";

export class Structure {
  /** The branches, spreads, computed keys and computed imports of each block. */
  readonly undecided = new Map<Block, Item[]>();
  /** Definitions that a later one always replaces. */
  readonly replaced = new Set<Item>();
  /** The last member of each block that may add or replace any key. */
  private readonly openers = new Map<Block, Item>();
  private readonly given = new Map<Block | readonly Member[], ReadonlySet<string>>();
  /** A top-level block has a computed key or import, so any name may be found there. */
  hasOpenSection = false;

  /** Gives the block and those inside it. */
  expand(top: Block): Block[] {
    const blocks = new Set([top]);
    for (const block of blocks) {
      this.takeBranches(block);
      for (const slot of block.keys.values()) this.addBodies(slot, blocks);
      for (const slot of block.variables?.values() ?? []) this.addBodies(slot, blocks);
    }
    return [...blocks];
  }

  private takeBranches(block: Block): void {
    if (block.pending.length === 0) return;
    const items = this.undecided.get(block) ?? [];
    this.undecided.set(block, items);
    for (let item; (item = block.pending[block.decided]);) {
      block.decided++;
      const { node, origin } = item;
      if (node.kind === "Entry" && typeof node.key === "string" && sectionOf(node)) continue;
      items.push(item);
      if (node.kind === "If" || node.kind === "Switch") {
        for (const members of bodiesOf(node)) gather(block, members, { ...origin, inBranch: true });
      } else {
        this.openers.set(block, item);
        this.hasOpenSection ||= node.kind !== "Spread" && block.owner?.block === block.tree.root;
      }
    }
    block.pending.length = block.decided = 0;
  }

  private addBodies({ last }: Slot, blocks: Set<Block>): void {
    let isReplaced = false;
    let isSure = false;
    for (let part = last, later: Definition | undefined; part; later = part, part = part.previous) {
      const merges = part.isBlock && later?.isBlock === true;
      isReplaced ||= isSure && !merges;
      isSure ||= !part.origin.inBranch;
      if (isReplaced) this.replaced.add(part);
      if (part.isBlock && !merges) blocks.add(bodyOf(part));
    }
  }

  /** It may have keys that are not written in it. */
  isOpen(block: Block): boolean {
    return this.openers.has(block) || block.faults.length > 0 || block.pending.length > 0;
  }

  mayBeOverwritten(definition: Definition): boolean {
    const opener = this.openers.get(definition.block);
    return (opener !== undefined && compare(definition, opener) < 0) || definition.block.faults.length > 0;
  }

  /** This definition, and those that stand in its place when its branch is not taken. */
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

  /** True if the key may be absent from a block that is there. */
  isOptional({ last, block, key }: Slot): boolean {
    for (let part = last; part; part = part.previous) if (!part.origin.inBranch) return false;
    let keys = this.given.get(block);
    if (!keys) {
      const bodies: Member[][] = [];
      for (let part = block.owner?.last; part?.node.value.kind === "Object"; part = part.previous) {
        bodies.push(part.node.value.members);
      }
      const branches = (this.undecided.get(block) ?? []).flatMap(({ node, origin }) => (origin.inBranch ? [] : node));
      this.given.set(block, (keys = new Set([...this.givenBy(branches), ...this.givenByAll(bodies)])));
    }
    return !keys.has(key);
  }

  private givenBy(members: readonly Member[]): Set<string> {
    return new Set(
      members.flatMap((member) => {
        if (member.kind === "Entry") return typeof member.key === "string" && !member.variable ? member.key : [];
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
