/** The values of entries and blocks. Each is worked out once, in a task of its own, when it is first asked for. */
import { isTyped, writtenKind } from "../resolve/amendments.js";
import type { Block, Definition, Slot } from "../resolve/block.js";
import { bodyOf } from "../resolve/gather.js";
import { missingField } from "../resolve/records.js";
import { allowsNull } from "../resolve/types.js";
import { calleeOf } from "../syntax/calls.js";
import { convertText } from "./convert.js";
import { noteTypes, STEPS_FOR_A_COPY, writtenValue } from "./copies.js";
import { conform, type Declaration, declarationOf, evaluateAs, declaredType } from "./declared-types.js";
import { variableBehind } from "./environment.js";
import { runAll, toFault } from "./faults.js";
import { PerRequest } from "./handlers.js";
import { noteStatus } from "./statuses.js";
import { noteReader } from "./command-settings.js";
import { literalValue } from "./literal.js";
import { scopeOf } from "./progress.js";
import type { Activation } from "./run.js";
import type { Scope } from "./scope.js";
import { conceal } from "./secrets.js";
import { isSettled, settling } from "./settle.js";
import { isLeftAlone, isOnlyShown, warnOfSkippedWrite } from "./strays.js";
import { need, prefer, type Step, type Strength, Task } from "./task.js";
import { kindOf, likeBefore } from "./typed-text.js";
import { type Dict, Secret, unwrap, type Value } from "./value.js";

const NONE: readonly Definition[] = [];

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
  if (role === "copy") return isBlock && previous?.isBlock ? undefined : (definition.copied as Value);
  if (definition.amends && (isBlock || previous?.role === "copy" || node.value.kind === "Selection")) return undefined;
  const isWhole = !previous?.isBlock && role !== "settings" && origin.settingsDepth === 0;
  return isWhole || !isBlock ? literalValue(node.value) : undefined;
}

function* compute(definition: Definition, asker: Activation): Step<Value> {
  const scope = scopeOf(definition, asker);
  if (definition.origin.settingsDepth > 0) noteReader(definition, asker);
  try {
    if (definition.isBlock && definition !== definition.slot.last) {
      // An overridden block is merged afresh from all those before it.
      const { items, pending } = bodyOf(definition);
      scope.charge(STEPS_FOR_A_COPY * (items.length + pending.length), definition.node);
    }
    const { node, role, slot } = definition;
    if (role === "field") return yield* absentField(definition, scope);
    const constraints =
      role === "rule" || !slot.constraints ? NONE : definition === slot.last ? slot.constraints : [definition];
    const typed = constraints.findLast((each) => each.node.type);
    const { lastLayer } = scope.host;
    let value = definition.isBlock
      ? yield* blockValue(bodyOf(definition), scope.activation)
      : role === "copy"
        ? (definition.copied as Value)
        : yield* lastLayer?.variableAt(node.value)
            ? lastLayer.valueOf(definition, scope)
            : typed
              ? evaluateAs(node.value, declarationOf(typed) as Declaration, scope)
              : scope.evaluate(node.value);
    if (definition.amends === "override" && !definition.isBlock) value = yield* keepKind(value, definition, scope);
    return constraints.length > 0 ? yield* constrain(value, definition, constraints, scope) : value;
  } catch (thrown) {
    throw toFault(thrown, definition.valueSite, definition.path);
  }
}

/** Null for a field that may be left out. A block that is only read by the one that overrides it may lack any. */
function* absentField(field: Definition, scope: Scope): Step<null> {
  const { block } = field;
  const type = yield* declaredType(declarationOf(field) as Declaration, scope);
  if (allowsNull(type) || (block.owner && block.owner.body !== block)) return null;
  // What failed may have been about to give it.
  block.throwIfFailed();
  throw missingField(field);
}

function* keepKind(value: Value, { node, previous, slot, path }: Definition, scope: Scope): Step<Value> {
  if (!previous || isTyped(slot) || node.value.kind === "Selection") return value;
  const before = previous.role === "copy" ? kindOf(previous.copied as Value) : writtenKind(previous);
  return yield* likeBefore(value, node.value, before, scope, path, previous.valueSite);
}

/** @param constraints an overridden definition answers only to its own type, and the one that wins to all */
function* constrain(
  written: Value,
  definition: Definition,
  constraints: readonly Definition[],
  scope: Scope,
): Step<Value> {
  const { node, role } = definition;
  let value = written;
  for (const constraint of constraints) {
    const { value: rule } = constraint.node;
    const declaration = declarationOf(constraint);
    const behind = role === "copy" ? writtenValue(definition, scope) : undefined;
    if (declaration) value = yield* conform(value, node.value, declaration, scope, behind);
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
    if (slot.last.role !== "request" && isLeftAlone(slot.last, asker)) {
      warnOfSkippedWrite(slot.last, asker);
      // Start-up reports the key.
      if (asker.run.host.serves && !isOnlyShown(slot.last)) object.set(slot.key, null);
      continue;
    }
    const state = stateOf(slot.last, asker);
    object.set(slot.key, state);
    if (!(state instanceof Task)) continue;
    waiting.push(slot);
    tasks.push(state);
  }
  if (tasks.length > 0 || block.problems.length > 0) yield* runAll(tasks, block.problems);
  waiting.forEach(({ key, last }, index) =>
    last?.role === "field" ? object.delete(key) : object.set(key, tasks[index]?.result() as Value),
  );
  if (block.types && (!block.owner || block.owner.body === block)) noteTypes(object as Dict, block);
  const status = block.keys.get("status")?.last;
  if (status && block.pending.every(({ node }) => node.kind === "If" || node.kind === "Switch"))
    noteStatus(object as Dict, status.node.value);
  asker.run.host.trace?.built(asker, block, object as Dict);
  return object as Dict;
}
