/** What the evaluator keeps in a block while it works on it. */
import type { Block, Item } from "../resolve/block.js";
import type { Activation } from "./run.js";
import { Scope } from "./scope.js";
import type { Task } from "./task.js";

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

/** An entry of the document is evaluated once, so it takes no depth or transaction from whoever asks first. */
export function scopeOf(item: Item, asker: Activation): Scope {
  const { outer } = progressOf(item.block);
  const { run, depth, ambient, item: caller } = outer?.activation ?? asker.run.activation;
  const inFunction = outer?.inFunction ?? false;
  const own = { run, item: inFunction ? caller : item, depth, ambient, deciding: asker.deciding };
  const contact = inFunction ? outer?.activation.contact : undefined;
  const activation = contact ? { ...own, contact } : own;
  return new Scope(item.origin.unit, item.block, item, outer?.frame, inFunction, activation);
}
