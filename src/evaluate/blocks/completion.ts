/**
 * Runs every member of a block, whether or not a value needs it, and keeps input and output in order.
 *
 * Members start in source order, and their waits overlap. A barrier (an effect, or an entry that writes) waits for the
 * members before it, and input and output after it wait for the barrier. Such a wait is given up if it would form a
 * cycle.
 */
import { type Block, compare, Definition, type Item, originOf } from "../../resolve/block.js";
import { bodyOf } from "../../resolve/gather.js";
import { blameValue } from "../../resolve/records.js";
import { isAbstract } from "../../resolve/templates.js";
import type { Loop, Member } from "../../syntax/ast.js";
import { calleeOf } from "../../syntax/calls.js";
import { runAll, toFault } from "../errors/faults.js";
import { turnScopes } from "../expressions/control.js";
import { type Activation, itemOf } from "../run/run.js";
import { begin, need, prefer, type Step, Strength, Task, waitFor } from "../run/task.js";
import { evaluatorOf, type Scope } from "../scope/scope.js";
import { completeCompactly } from "./compact.js";
import { isDeferred } from "./deferred.js";
import { isLeftAlone } from "./directive-settings.js";
import { hasState, stateOf } from "./entries.js";
import { warnOfOverrides } from "./override-warnings.js";
import { localBlock, progressOf, scopeOf } from "./progress.js";
import { isSettled, settling } from "./settle.js";
import { mayWrite } from "./writes.js";

export function completion(block: Block, caller: Activation): Task<void> {
  return (progressOf(block).completion ??= new Task(complete(block, caller)));
}

function* complete(block: Block, caller: Activation): Step<void> {
  while (!isSettled(block)) yield* need(settling(block, caller));
  // In a function, members run one after the other, and the first that fails ends the call.
  const inOrder = progressOf(block).outer?.inFunction === true;
  if (inOrder) warnOfOverrides(block, caller);
  const unfinished: Task[] = [];
  const items = block.orderedItems();
  for (let at = 0, count = items.length; at < count; at++) {
    const item = items[at] as Item;
    const isLast = item instanceof Definition && item === item.slot.last;
    if (isLast && item.slot.variable && isAbstract(item)) continue;
    if (isLast && item.isBlock && !hasState(item, caller) && completeCompactly(item, caller)) continue;
    const task = isLast || !(item instanceof Definition) || item.role === "rule" ? taskOf(item, caller) : undefined;
    if (task) {
      task.tryNow();
      if (!task.started && !inOrder) yield* begin(task);
      if (!task.finished || task.failed) unfinished.push(task);
    }
    // A block that was read before a refused branch gave it a type has its value already.
    const checked = isLast && item.isBlock && item.slot.constraints && stateOf(item, caller);
    if (checked instanceof Task) unfinished.push(checked);
    if (isLast && item.previous) for (const rule of replacedRules(item)) unfinished.push(stateOf(rule, caller) as Task);
    if (inOrder && unfinished.length > 0) for (const each of unfinished.splice(0)) yield* need(each);
  }
  if (!inOrder) warnOfOverrides(block, caller);
  if (unfinished.length > 0 || block.problems.length > 0) yield* runAll(unfinished, block.problems);
}

/** The task that runs a member. Undefined for plain data, and for what a load does not evaluate. */
function taskOf(item: Item, caller: Activation): Task | undefined {
  if (isLeftAlone(item, caller)) return undefined;
  if (!(item instanceof Definition)) return (item.state ??= new Task(runEffect(item, caller))) as Task;
  const definition = item.role === "rule" ? item : item.slot.last;
  if (!definition || definition.role === "request" || isAbstract(definition) || isDeferred(definition, caller))
    return undefined;
  const state = stateOf(definition, caller);
  if (!(state instanceof Task)) return undefined;
  return definition.isBlock ? completion(bodyOf(definition), caller) : state;
}

/** The rules inside the blocks that `last` has replaced. They still hold for the final value. */
function replacedRules(last: Definition): Definition[] {
  const { resolver } = last.block.tree;
  const holdsRule = (member: Member): boolean =>
    member.kind === "Entry" &&
    (member.value.kind === "Object"
      ? member.value.members.some(holdsRule)
      : resolver.isRule(calleeOf(member.value)?.name ?? ""));
  const rulesIn = (block: Block): Definition[] =>
    block.items.flatMap((item) => {
      if (!(item instanceof Definition)) return [];
      return item.role === "rule" ? [item] : item.isBlock && item === item.slot.last ? rulesIn(bodyOf(item)) : [];
    });
  const rules = new Set<Block>();
  let tail: Definition | undefined;
  for (let later = last; later.previous; later = later.previous) {
    if (!later.isBlock) tail = later.previous;
    if (tail?.isBlock && later.previous.isBlock && holdsRule(later.previous.node)) rules.add(bodyOf(tail));
  }
  return [...rules].flatMap(rulesIn);
}

function* runEffect(item: Item, caller: Activation): Step<void> {
  const scope = scopeOf(item, caller);
  try {
    if (!scope.inFunction) yield* awaitTurn(scope.activation);
    if (item.node.kind === "Loop") yield* runLoop(item.node, scope);
    else if (item.node.kind === "Effect") yield* scope.evaluate(item.node.value);
  } catch (thrown) {
    throw blameValue(toFault(thrown, item.site, item.path), item);
  }
}

function* runLoop(node: Loop, scope: Scope): Step<void> {
  const failed: Task[] = [];
  for (const inner of yield* waitFor(turnScopes(node, scope))) {
    const turn = completion(localBlock(node, inner, originOf(scope.unit, scope.item)), scope.activation);
    yield* prefer(turn, Strength.Needs);
    if (turn.failed) failed.push(turn);
  }
  yield* runAll(failed);
}

interface Barrier {
  readonly item: Item;
  /** Ends when the members before it have. */
  readonly reached: Task<void>;
  /** Ends when the barrier's own member has ended too. */
  readonly passed: Task<void>;
}

const barriersByBlock = new WeakMap<Block, Barrier[]>();

/** Waits until the member that is being evaluated may do input or output, in its body and in those around it. */
export function* awaitTurn(activation: Activation): Step<void> {
  if (activation.deciding) return;
  for (let item = itemOf(activation); item; item = item.origin.parent) {
    if (!isSettled(item.block)) continue;
    const barrier = lastBarrierUpTo(item, barriersOf(item.block, activation));
    const task = barrier?.item === item ? barrier.reached : barrier?.passed;
    // Yields to the scheduler instead of running the task here. A compact block that was just expanded has no
    // completion yet.
    if (task && !task.finished) yield { task, strength: Strength.Prefers };
  }
}

function lastBarrierUpTo(item: Item, barriers: readonly Barrier[]): Barrier | undefined {
  let low = 0;
  for (let high = barriers.length; low < high;) {
    const middle = (low + high) >> 1;
    if (compare(barriers[middle]?.item ?? item, item) <= 0) low = middle + 1;
    else high = middle;
  }
  return barriers[low - 1];
}

function barriersOf(block: Block, caller: Activation): Barrier[] {
  let barriers = barriersByBlock.get(block);
  if (barriers) return barriers;
  barriersByBlock.set(block, (barriers = []));
  let between: Item[] = [];
  for (const item of block.orderedItems()) {
    if (item instanceof Definition && !mayWrite(item.node, block, evaluatorOf(caller).operators)) between.push(item);
    else {
      const reached = new Task(reach(barriers.at(-1), between, caller));
      barriers.push({ item, reached, passed: new Task(pass(reached, item, caller)) });
      between = [];
    }
  }
  return barriers;
}

/**
 * Waits for the members before a barrier. A load of one path waits only for those that have started, and starts no
 * others.
 */
function* reach(previous: Barrier | undefined, between: readonly Item[], caller: Activation): Step<void> {
  if (previous) yield* prefer(previous.passed, Strength.Needs);
  for (const item of between) {
    const isWanted = !item.block.isInDocument || progressOf(item.block.tree.root).completion !== undefined;
    const task = isWanted ? taskOf(item, caller) : item.state;
    if (task instanceof Task && (isWanted || task.started)) yield* prefer(task, Strength.WouldLike);
  }
}

function* pass(reached: Task, item: Item, caller: Activation): Step<void> {
  yield* prefer(reached, Strength.Needs);
  const task = taskOf(item, caller);
  if (task) yield* prefer(task, Strength.Needs);
}
