/** What the evaluator keeps in a block while it works on it. */
import { Block, type Item, type Origin, templateOf } from "../resolve/block.js";
import { gather } from "../resolve/gather.js";
import type { Span } from "../source/source.js";
import type { Member } from "../syntax/ast.js";
import type { Activation } from "./run.js";
import { Scope } from "./scope.js";
import type { Task } from "./task.js";

const STEPS_FOR_A_BLOCK = 40;
export const STEPS_FOR_A_MEMBER = 8;

export interface Progress {
  /** For an object inside an expression, and the blocks in it: the scope around it. */
  readonly outer: Scope | undefined;
  /** Decides the pending members. */
  settling?: Task<void>;
  /** Runs every member, also those that give no value. */
  completion?: Task<void>;
}

export function progressOf(block: Block): Progress {
  return (block.state ??= { outer: block.owner && progressOf(block.owner.block).outer }) as Progress;
}

/** A block for members that stand inside an expression or a loop. */
export function localBlock(node: Span & { members: readonly Member[] }, scope: Scope, origin: Origin): Block {
  scope.charge(STEPS_FOR_A_BLOCK + STEPS_FOR_A_MEMBER * node.members.length, node);
  const block = new Block(scope.block.tree, scope.block, undefined);
  block.state = { outer: scope } satisfies Progress;
  gather(block, node.members, origin);
  return block;
}

/** An entry of the document is evaluated once, so it takes no depth or transaction from whoever asks first. */
export function scopeOf(item: Item, asker: Activation): Scope {
  const { outer } = progressOf(item.block);
  const { run, depth, ambient, item: caller } = outer?.activation ?? asker.run.activation;
  const inFunction = outer?.inFunction ?? false;
  const own = { run, item: inFunction ? caller : item, depth, ambient, deciding: asker.deciding };
  const contact = inFunction ? outer?.activation.contact : undefined;
  const activation = contact ? { ...own, contact } : own;
  // A template's members see the locals of the place where it is written, and not those around the `@extend`.
  let locals = outer;
  for (
    let from = templateOf(item.origin.unit);
    from && progressOf(from.block).outer === locals;
    from = templateOf(from.unit)
  ) {
    locals = progressOf(from.home).outer;
  }
  return new Scope(item.origin.unit, item.block, item, locals?.frame, inFunction, activation);
}
