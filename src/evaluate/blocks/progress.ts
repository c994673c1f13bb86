/** What the evaluator keeps in a block while it works on it. */
import { Block, type Definition, type Item, type Origin, templateOf } from "../../resolve/block.js";
import { gather } from "../../resolve/gather.js";
import type { Span } from "../../source/source.js";
import type { Member } from "../../syntax/ast.js";
import type { Activation } from "../run/run.js";
import { Task } from "../run/task.js";
import { Scope } from "../scope/scope.js";
import { isDict } from "../values/value.js";

const STEPS_FOR_A_BLOCK = 40;
const STEPS_FOR_A_MEMBER = 8;

type Body = Span & { readonly members: readonly Member[] };

export class Progress {
  /** Decides the pending members. */
  settling: Task<void> | undefined;
  /** Runs every member, also those that give no value. */
  completion: Task<void> | undefined;
  /** True if an entry's `state` may be a compact block, or the object that one gave. */
  hasCompactBodies = false;

  /** @param outer for an object inside an expression, and the blocks in it: the scope around it */
  constructor(readonly outer: Scope | undefined) {}
}

/** The state of an entry while its body is being evaluated as a compact block. */
export interface CompactBody {
  expand(): Block;
  /** Gives the entries of the expanded block the states that they have so far. */
  fill(block: Block): void;
}

export function isCompactBody(state: unknown): state is CompactBody {
  return typeof state === "object" && state !== null && !(state instanceof Task) && "expand" in state;
}

export function progressOf(block: Block): Progress {
  return (block.state as Progress | undefined) ?? beginProgress(block);
}

function beginProgress(block: Block): Progress {
  const { owner } = block;
  const around = owner && progressOf(owner.block);
  const progress = (block.state = new Progress(around?.outer));
  if (around?.hasCompactBodies && owner?.body === block) takeOverCompact(block, owner.last as Definition);
  return progress;
}

/** A reference has led into a body that is, or was, compact. Its entries must not be evaluated again. */
function takeOverCompact(body: Block, entry: Definition): void {
  const { state } = entry;
  if (isCompactBody(state)) {
    entry.state = undefined;
    state.fill(body);
  } else if (isDict(state) && entry.role === "entry") {
    progressOf(body).hasCompactBodies = true;
    for (const { key, last } of body.keys.values()) if (last) last.state = state.get(key);
  }
}

/** False for a member of a template, a type, a function or a loop. */
export function isEvaluatedOnce({ origin, block }: Definition): boolean {
  return !origin.unit.template && !progressOf(block).outer;
}

/** A block for members that stand inside an expression or a loop. */
export function localBlock(node: Body, scope: Scope, origin: Origin): Block {
  scope.charge(STEPS_FOR_A_BLOCK + STEPS_FOR_A_MEMBER * node.members.length, node);
  return blockIn(node, scope, origin);
}

/** As `localBlock`, for a caller that counts the steps itself. */
export function blockIn(node: Body, scope: Scope, origin: Origin): Block {
  const parent = scope.block;
  const block = new Block(parent.tree, parent, undefined);
  block.state = new Progress(scope);
  gather(block, node.members, origin);
  return block;
}

/**
 * The scope in which an item is evaluated. An entry of the document is evaluated once for all its readers, so it does
 * not take the call depth or the transaction of the first.
 */
export function scopeOf(item: Item, caller: Activation, deciding = caller.deciding): Scope {
  const { outer } = progressOf(item.block);
  const { run, depth, ambient, member, externalRead } = outer?.activation ?? caller.run.activation;
  const inFunction = outer?.inFunction ?? false;
  const activation: Activation = {
    run,
    member: inFunction ? member : item,
    depth,
    ambient,
    deciding,
    externalRead: inFunction ? externalRead : undefined,
    event: undefined,
  };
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
