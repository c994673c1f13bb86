/** The values of entries and blocks. Each is worked out once, in a task of its own, when it is first asked for. */
import type { Block, Definition, Slot } from "../resolve/block.js";
import { bodyOf } from "../resolve/gather.js";
import { calleeOf } from "../syntax/calls.js";
import { convertText } from "./convert.js";
import { conform } from "./declared-types.js";
import { variableBehind } from "./environment.js";
import { runAll, toFault } from "./faults.js";
import { PerRequest } from "./handlers.js";
import { noteStatus } from "./statuses.js";
import { literalValue } from "./literal.js";
import { scopeOf } from "./progress.js";
import type { Activation } from "./run.js";
import type { Scope } from "./scope.js";
import { conceal } from "./secrets.js";
import { isSettled, settling, STEPS_FOR_A_COPY } from "./settle.js";
import { need, prefer, type Step, type Strength, Task } from "./task.js";
import { type Dict, Secret, unwrap, type Value } from "./value.js";

/** The value if it is plain data, and otherwise the task that gives it, which may not have started. */
export function stateOf(definition: Definition, asker: Activation): Value | Task<Value> {
  if (definition.state === undefined) {
    const isPerRequest = definition.role === "request" && asker.run.host.serves;
    const value = isPerRequest ? new PerRequest(definition) : plainValue(definition);
    definition.state = value === undefined ? new Task(compute(definition, asker), definition) : value;
  }
  return definition.state as Value | Task<Value>;
}

export function markRead(definition: Definition): void {
  if (definition === definition.slot.last) definition.slot.read = "whole";
  definition.reads++;
}

export function* valueOf(definition: Definition, asker: Activation): Step<Value> {
  markRead(definition);
  asker.run.host.trace?.read(asker, definition);
  const state = stateOf(definition, asker);
  if (!(state instanceof Task)) return state;
  if (!state.finished) yield state;
  return state.result();
}

/** Undefined if the entry fails, or is waiting for the asker. */
export function* valueIfAny(definition: Definition, asker: Activation, strength: Strength): Step<Value | undefined> {
  const state = stateOf(definition, asker);
  if (!(state instanceof Task)) return state;
  yield* prefer(state, strength);
  return state.finished && !state.failed ? state.result() : undefined;
}

function plainValue(definition: Definition): Value | undefined {
  const { node, slot, role, origin, previous, isBlock } = definition;
  if (slot.constraints) return undefined;
  if (role === "copy") return definition.copied as Value;
  const isWhole = !previous?.isBlock && role !== "settings" && origin.settingsDepth === 0;
  return isWhole || !isBlock ? literalValue(node.value) : undefined;
}

function* compute(definition: Definition, asker: Activation): Step<Value> {
  const scope = scopeOf(definition, asker);
  try {
    if (definition.isBlock && definition !== definition.slot.last) {
      // An overridden block is merged afresh from all those before it.
      const { items, pending } = bodyOf(definition);
      scope.charge(STEPS_FOR_A_COPY * (items.length + pending.length), definition.node);
    }
    const value = definition.isBlock
      ? yield* blockValue(bodyOf(definition), scope.activation)
      : definition.role === "copy"
        ? (definition.copied as Value)
        : yield* scope.evaluate(definition.node.value);
    return definition.slot.constraints && definition.role !== "rule"
      ? yield* constrain(value, definition, scope)
      : value;
  } catch (thrown) {
    throw toFault(thrown, definition.valueSite, definition.path);
  }
}

/** An overridden definition answers only to its own type. The one that wins answers to all. */
function* constrain(written: Value, definition: Definition, scope: Scope): Step<Value> {
  const { slot, node } = definition;
  let value = written;
  for (const constraint of definition === slot.last ? (slot.constraints ?? []) : [definition]) {
    const { type, value: rule } = constraint.node;
    if (type) value = yield* conform(value, node.value, type, constraint.origin.unit.site(type), scope);
    if (constraint.role !== "rule") continue;
    const to = scope.host.operators.find(calleeOf(rule)?.name ?? "")?.rule?.convertsEnvTo;
    const text = unwrap(value);
    if (!to || typeof text !== "string" || !(yield* variableBehind(node.value, scope))) continue;
    const converted = convertText(text, to) ?? text;
    value = value instanceof Secret ? conceal(converted) : converted;
  }
  return value;
}

/** The object that a block stands for. Its variables, effects and rules are left to `completion`. */
export function* blockValue(block: Block, asker: Activation): Step<Dict> {
  while (!isSettled(block)) yield* need(settling(block, asker));
  const object = new Map<string, Value | Task<Value>>();
  const waiting: Slot[] = [];
  const tasks: Task[] = [];
  for (const slot of block.orderedSlots()) {
    if (!slot.last || (slot.last.role === "request" && !asker.run.host.serves)) continue;
    slot.read = "whole";
    const state = stateOf(slot.last, asker);
    object.set(slot.key, state);
    if (!(state instanceof Task)) continue;
    waiting.push(slot);
    tasks.push(state);
  }
  if (tasks.length > 0 || block.faults.length > 0) yield* runAll(tasks, block.faults);
  waiting.forEach(({ key }, index) => object.set(key, tasks[index]?.result() as Value));
  const status = block.keys.get("status")?.last;
  if (status && block.pending.every(({ node }) => node.kind === "If" || node.kind === "Switch"))
    noteStatus(object as Dict, status.node.value);
  asker.run.host.trace?.built(asker, block, object as Dict);
  return object as Dict;
}
