/** The values of entries and blocks. Each is worked out once, in a task of its own, when it is first asked for. */
import { isTyped, writtenKind } from "../../resolve/amendments.js";
import type { Block, Definition, Slot } from "../../resolve/block.js";
import { bodyOf } from "../../resolve/gather.js";
import { missingField } from "../../resolve/records.js";
import { allowsNull } from "../../resolve/types.js";
import { calleeOf } from "../../syntax/calls.js";
import { variableBehind } from "../environment/variables.js";
import { failureOf, located, runAll } from "../errors/faults.js";
import { PerRequest } from "../functions/per-request.js";
import type { Activation } from "../run/run.js";
import {
  andThen,
  type Eventual,
  need,
  Pending,
  prefer,
  resultOf,
  start,
  type Step,
  type Strength,
  Task,
  waitFor,
} from "../run/task.js";
import { type Evaluator, evaluatorOf, type Scope } from "../scope/scope.js";
import { annotationOf, conform, declaredType, evaluateAs, type TypeAnnotation } from "../types/declared-types.js";
import { kindOf, likeBefore } from "../types/typed-text.js";
import { convertText } from "../values/from-text.js";
import { literalValue } from "../values/literal.js";
import { conceal } from "../values/secrets.js";
import { type Dict, Secret, unwrap, type Value } from "../values/value.js";
import { noteTypes, STEPS_FOR_A_COPY, writtenValue } from "./copies.js";
import { isLeftAlone, isOnlyShown, noteReader, warnOfSkippedWrite } from "./directive-settings.js";
import { isCompactBody, isEvaluatedOnce, progressOf, scopeOf } from "./progress.js";
import { isSettled, settling } from "./settle.js";

const NONE: readonly Definition[] = [];

/** The value if it is there, and otherwise the task that gives it, which may not have started. */
export function stateOf(definition: Definition, caller: Activation): Value | Task<Value> {
  if (!hasState(definition, caller))
    definition.state = new Task(compute.bind(undefined, definition, caller), definition);
  return definition.state as Value | Task<Value>;
}

/** True if the entry has a value or a task, or is plain data and so gets its value now. */
export function hasState(definition: Definition, caller: Activation): boolean {
  const host = evaluatorOf(caller);
  // The block may take the states of its entries from a compact block.
  progressOf(definition.block);
  if (isCompactBody(definition.state)) definition.state.expand();
  if (definition.state === undefined) {
    const isPerRequest = definition.role === "request" && host.serves;
    definition.state = isPerRequest ? new PerRequest(definition) : plainValue(definition, host);
  }
  return definition.state !== undefined;
}

export function valueOf(definition: Definition, caller: Activation): Eventual<Value> {
  if (definition === definition.slot.last) definition.slot.read = "whole";
  definition.reads++;
  evaluatorOf(caller).trace?.read(caller, definition);
  const state = stateOf(definition, caller);
  return state instanceof Task ? resultOf(state) : state;
}

/** The entry's value. Undefined if it fails, or if waiting for it would form a cycle. */
export function* valueIfAny(definition: Definition, caller: Activation, strength: Strength): Step<Value | undefined> {
  const state = stateOf(definition, caller);
  if (!(state instanceof Task)) return state;
  yield* prefer(state, strength);
  return state.finished && !state.failed ? state.result() : undefined;
}

function plainValue(definition: Definition, host: Evaluator): Value | undefined {
  const { node, slot, role, origin, previous, isBlock } = definition;
  if (slot.constraints) return undefined;
  if (role === "copy") return isBlock && previous?.isBlock ? undefined : (definition.copied as Value);
  if (definition.amends) return undefined;
  if (node.value.kind === "Literal") return node.value.value;
  const isWhole = !previous?.isBlock && role !== "settings" && origin.settingsDepth === 0;
  return host.skipsBlocks && (isWhole || !isBlock) ? literalValue(node.value, host.onObject) : undefined;
}

function compute(definition: Definition, caller: Activation): Eventual<Value> {
  const scope = scopeOf(definition, caller);
  if (definition.origin.settingsDepth > 0) noteReader(definition, caller);
  try {
    return located(checkedValue(definition, scope), definition);
  } catch (thrown) {
    throw failureOf(thrown, definition);
  }
}

/** The entry's value, checked against its declared types and against the kind of the value that it overrides. */
function checkedValue(definition: Definition, scope: Scope): Eventual<Value> {
  const { role, slot, isBlock } = definition;
  if (isBlock && definition !== slot.last) {
    // An overridden block is merged afresh from all those before it.
    const { items, pending } = bodyOf(definition);
    scope.charge(STEPS_FOR_A_COPY * (items.length + pending.length), definition.node);
  }
  if (role === "field") return start(absentField(definition, scope));
  const constraints =
    role === "rule" || !slot.constraints ? NONE : definition === slot.last ? slot.constraints : [definition];
  let value = ownValue(definition, constraints, scope);
  if (definition.amends === "override" && !isBlock) value = andThen(value, keepKind.bind(undefined, definition, scope));
  return constraints.length > 0 ? andThen(value, constrain.bind(undefined, definition, constraints, 0, scope)) : value;
}

function ownValue(definition: Definition, constraints: readonly Definition[], scope: Scope): Eventual<Value> {
  if (definition.isBlock) return start(blockValue(bodyOf(definition), scope.activation));
  if (definition.role === "copy") return definition.copied as Value;
  const { value } = definition.node;
  const { lastLayer, compiler } = scope.host;
  if (lastLayer?.variableAt(value)) return start(lastLayer.valueOf(definition, scope));
  const typed = constraints.findLast(hasType);
  if (typed) return evaluateAs(value, annotationOf(typed) as TypeAnnotation, scope);
  return isEvaluatedOnce(definition) ? compiler.compile(value).run(scope) : scope.run(value);
}

function hasType({ node }: Definition): boolean {
  return node.type !== undefined;
}

/**
 * The value of a field that was given none: null if it is optional, and otherwise an error. An overridden block may
 * lack any field, since a later part may give it.
 */
function* absentField(field: Definition, scope: Scope): Step<null> {
  const { block } = field;
  const type = yield* waitFor(declaredType(annotationOf(field) as TypeAnnotation, scope));
  if (allowsNull(type) || (block.owner && block.owner.body !== block)) return null;
  // A member that failed might have given the field, so its error is thrown instead.
  block.throwIfFailed();
  throw missingField(field);
}

function keepKind({ node, previous, slot, path }: Definition, scope: Scope, value: Value): Eventual<Value> {
  if (!previous || isTyped(slot) || node.value.kind === "Selection") return value;
  const before = previous.role === "copy" ? kindOf(previous.copied as Value) : writtenKind(previous);
  return start(likeBefore(value, node.value, before, scope, path, previous.valueSite));
}

/**
 * Applies the declared types and the rules' conversions, starting at index `from`.
 * @param constraints all those of the key for the winning definition, and only its own for an overridden one
 */
function constrain(
  definition: Definition,
  constraints: readonly Definition[],
  from: number,
  scope: Scope,
  written: Value,
): Eventual<Value> {
  let value: Eventual<Value> = written;
  for (let at = from; at < constraints.length; at++) {
    if (value instanceof Pending) return value.andThen(constrain.bind(undefined, definition, constraints, at, scope));
    const constraint = constraints[at] as Definition;
    const declaration = annotationOf(constraint);
    const behind = definition.role === "copy" ? writtenValue(definition, scope) : undefined;
    if (declaration) value = conform(value, definition.node.value, declaration, scope, behind);
    if (constraint.role === "rule")
      value = andThen(value, convertForRule.bind(undefined, definition, constraint, scope));
  }
  return value;
}

/** Text from the environment becomes what the rule asks for, such as an integer for `@validate.port`. */
function convertForRule({ node }: Definition, rule: Definition, scope: Scope, value: Value): Eventual<Value> {
  const to = scope.host.operators.find(calleeOf(rule.node.value)?.name ?? "")?.rule?.convertsEnvTo;
  const text = unwrap(value);
  if (!to || typeof text !== "string") return value;
  return andThen(variableBehind(node.value, scope), (variable) => {
    const converted = variable ? (convertText(text, to) ?? text) : text;
    return value instanceof Secret ? conceal(converted) : converted;
  });
}

/** The object that a block stands for. Its variables, effects and rules are left to `completion`. */
export function* blockValue(block: Block, caller: Activation): Step<Dict> {
  while (!isSettled(block)) yield* need(settling(block, caller));
  const object = new Map<string, Value>();
  const waiting: Slot[] = [];
  const tasks: Task[] = [];
  for (const slot of block.orderedSlots()) {
    if (!slot.last || (slot.last.role === "request" && !evaluatorOf(caller).serves)) continue;
    slot.read = "whole";
    if (slot.last.role !== "request" && isLeftAlone(slot.last, caller)) {
      warnOfSkippedWrite(slot.last, caller);
      // The key is kept, so that start-up can report it.
      if (evaluatorOf(caller).serves && !isOnlyShown(slot.last)) object.set(slot.key, null);
      continue;
    }
    const state = stateOf(slot.last, caller);
    if (!(state instanceof Task)) object.set(slot.key, state);
    else if (state.finished && !state.failed && slot.last.role !== "field") object.set(slot.key, state.result());
    else {
      object.set(slot.key, null);
      waiting.push(slot);
      tasks.push(state);
    }
  }
  if (tasks.length > 0 || block.problems.length > 0) yield* runAll(tasks, block.problems);
  waiting.forEach(({ key, last }, index) =>
    last?.role === "field" ? object.delete(key) : object.set(key, tasks[index]?.result() as Value),
  );
  if (block.types && (!block.owner || block.owner.body === block)) noteTypes(object, block);
  const { onObject, trace } = evaluatorOf(caller);
  if (onObject && block.pending.every(({ node }) => node.kind === "If" || node.kind === "Switch"))
    onObject(object, block);
  trace?.built(caller, block, object);
  return object;
}
