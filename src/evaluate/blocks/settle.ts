/** Decides which keys a block has: its branches, spreads, computed keys and computed imports, in source order. */
import { checkAmendment } from "../../resolve/amendments.js";
import { type Block, compare, Definition, Inheritance, type Item } from "../../resolve/block.js";
import { entryNode } from "../../resolve/data-nodes.js";
import { bodyOf, define, gather } from "../../resolve/gather.js";
import { findBinding } from "../../resolve/meanings.js";
import { findInBodies } from "../../resolve/names.js";
import { closeRecord } from "../../resolve/records.js";
import { repeatedBy } from "../../resolve/self-spreads.js";
import { isExtension, takePending } from "../../resolve/templates.js";
import type { Fault } from "../../source/fault.js";
import type { Entry, Member, Spread } from "../../syntax/ast.js";
import { bodiesOf } from "../../syntax/walk.js";
import { toFault } from "../errors/faults.js";
import { chosenBranch, keyOf, spreadEntries } from "../expressions/control.js";
import type { Activation, Deciding } from "../run/run.js";
import { prefer, type Step, Task, waitFor } from "../run/task.js";
import type { Scope } from "../scope/scope.js";
import { decidedBy, noteComputedKey } from "../trace/trace.js";
import { STEPS_FOR_A_COPY } from "./copies.js";
import { progressOf, scopeOf } from "./progress.js";

export function isSettled(block: Block): boolean {
  const { pending, decided } = block;
  return (
    (pending.length === 0 && !block.types) ||
    (decided === pending.length && progressOf(block).settling?.finished === true)
  );
}

/** True if the block's keys may still change, and it is not this evaluation that decides them. */
export function isWorthWaitingFor(block: Block, { deciding }: Activation): boolean {
  if (isSettled(block)) return false;
  return !deciding || !progressOf(block).settling || !isDeciding(deciding, block);
}

function isDeciding(deciding: Deciding, block: Block): boolean {
  let answer: boolean | undefined;
  for (let link: Deciding | undefined = deciding; link && answer === undefined; link = link.outer) {
    answer = link.block === block || link.includes?.get(block);
  }
  if (deciding.outer) (deciding.includes ??= new Map()).set(block, answer ?? false);
  return answer ?? false;
}

/** A branch of an outer block can add pending members to a settled one, which is then settled again. */
export function settling(block: Block, caller: Activation): Task<void> {
  const progress = progressOf(block);
  if (!progress.settling || progress.settling.finished) progress.settling = new Task(decideAll(block, caller));
  return progress.settling;
}

/** Waits until the block's keys are decided, unless deciding them needs the caller's own result. */
export function* settled(block: Block, caller: Activation): Step<void> {
  if (isWorthWaitingFor(block, caller)) yield* prefer(settling(block, caller));
}

function* decideAll(block: Block, caller: Activation): Step<void> {
  for (let item; (item = takePending(block));) {
    const isBranch = item.node.kind === "If" || item.node.kind === "Switch";
    const isCondition = caller.deciding?.isCondition === true || (isBranch && !progressOf(block).outer?.inFunction);
    const deciding = { block, isCondition, outer: caller.deciding };
    try {
      yield* decide(item, scopeOf(item, caller, deciding));
    } catch (thrown) {
      const fault = toFault(thrown, item.site, item.path);
      if (item instanceof Definition && item.amends) block.report(fault);
      else block.fail(fault);
      if (isBranch) abandon(block, [item.node], item, fault);
    }
    block.tree.onGathered?.(block);
  }
  if (block.types) for (const fault of closeRecord(block)) block.report(fault);
}

/** After a condition has failed, makes each entry that its branches might have replaced fail with the same error. */
function abandon(block: Block, members: readonly Member[], branch: Item, fault: Fault): void {
  for (const member of members) {
    if (member.kind === "If" || member.kind === "Switch") abandon(block, bodiesOf(member).flat(), branch, fault);
    if (member.kind !== "Entry" || typeof member.key !== "string") continue;
    const last = block.slot(member.key, member.variable)?.last;
    if (!last || compare(last, branch) > 0) continue;
    if (!last.isBlock) last.state ??= Task.failedWith(fault);
    else if (member.value.kind === "Object") abandon(bodyOf(last), member.value.members, branch, fault);
  }
}

function* decide(item: Item, scope: Scope): Step<void> {
  const { node, block } = item;
  if (item instanceof Inheritance || isExtension(item)) yield* scope.host.extend(item, scope);
  else if (item instanceof Definition && item.amends) checkAmendment(item);
  else if (item instanceof Definition) yield* settleSection(item.slot.last, item.node, scope.activation);
  else if (node.kind === "If" || node.kind === "Switch") {
    const members = yield* waitFor(chosenBranch(node, scope));
    gather(block, members, { ...decidedBy(item, scope, members), inBranch: true });
  } else if (node.kind === "Entry")
    noteComputedKey(define(block, yield* waitFor(keyOf(node, scope)), node, item.origin), item, scope);
  else if (node.kind === "Effect") yield* scope.evaluate(node.value);
  else if (node.kind === "Spread" && !changesNothing(item, node, scope)) {
    const origin = decidedBy(item, scope);
    const entries = yield* waitFor(spreadEntries(node, scope));
    const value = { kind: "Invalid", start: node.start, end: node.end } as const;
    entries.forEach((copied, key) => {
      scope.charge(STEPS_FOR_A_COPY, node);
      define(block, key, entryNode(key, value, node), origin, "copy").copied = copied;
    });
  }
}

/** True for the `...@o` of `o { ...@o, k: 1 }`, if the block before it has left nothing new to copy. */
function changesNothing(item: Item, { value }: Spread, scope: Scope): boolean {
  const repeated = repeatedBy(item);
  if (!repeated || value.kind !== "Name" || findBinding(scope, value) !== undefined) return false;
  return findInBodies(item.block, value, { item, waitsFor: () => false }) === repeated;
}

/** Settles a section, since its imports and branches may hold directives, which belong to the root. */
function* settleSection(definition: Definition | undefined, { value }: Entry, caller: Activation): Step<void> {
  if (!definition?.isBlock || value.kind !== "Object") return;
  const body = bodyOf(definition);
  yield* settled(body, caller);
  const [inner] = value.members;
  if (value.style === "dotted" && inner?.kind === "Entry" && typeof inner.key === "string") {
    yield* settleSection(body.keys.get(inner.key)?.last, inner, caller);
  }
}
