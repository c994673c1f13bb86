/** Follows a part of a value through a function: its result, its locals and its arguments. */
import {
  ExpressionEvent,
  FunctionEvent,
  type LocalRead,
  OperatorEvent,
  type TraceEvent,
} from "../../../evaluate/trace/timeline.js";
import type { Value } from "../../../evaluate/values/value.js";
import type { Member } from "../../../syntax/ast.js";
import { valueBelow } from "../list-history.js";
import { assignmentTarget, mayAssign, mayReturn, statementsAround } from "../statements.js";
import { followIntoInput, inputsFrom, inputsOfCall } from "./calls.js";
import { followIntoBlock } from "./entries.js";
import { callbacksIn, callsIn, eventOfNode, expressionsIn } from "./events.js";
import { keyOfItem, listLength, nameBelow, textOfKey } from "./parts.js";
import {
  addCondition,
  addLiteral,
  isNew,
  SHAPE_ONLY,
  type SourceSearch,
  trimmedToValue,
  type WantedPart,
  WHOLE,
} from "./search.js";

/**
 * Follows a local to where it got its value.
 * @param when the position in the trace at which it was read
 */
export function followLocal(search: SourceSearch, local: LocalRead, when: number, wanted: WantedPart): void {
  const trim = trimmedToValue(wanted, local.value);
  const want = { ...trim, name: nameBelow(local.name, trim.keys) };
  const maker = search.trace.timeline.frames.get(local.frame);
  if (maker instanceof FunctionEvent) followAssignments(search, maker, local, when, want);
  else if (maker instanceof ExpressionEvent)
    followArgument(search, maker, local.name === "item" ? 0 : 1, local.value, want);
  else if (!maker || !("item" in maker)) followIntoBlock(search, local.value, want);
  else if (local.name !== maker.item) addPosition(search, maker.subject, local.value, want);
  else search.follow(maker.subject, { ...want, keys: [textOfKey(maker.key), ...want.keys] });
}

/** Adds the index or key that a loop or an operator supplied with an item. */
function addPosition(search: SourceSearch, within: ExpressionEvent, value: Value, want: WantedPart): void {
  if (isNew(search, within, `${want.name} ${textOfKey(value)}`))
    search.found.push({ ...want, kind: "literal", node: within.node, within, value, note: "the place of the item" });
}

/** Finds the statements that assigned the local before it was read, the latest first. */
function followAssignments(
  search: SourceSearch,
  call: FunctionEvent,
  local: LocalRead,
  when: number,
  wanted: WantedPart,
): void {
  const { name, value } = local;
  const { members, params } = call.node;
  const events = expressionsIn(call).filter(({ ended }) => ended < when);
  const ingredient = { keys: [], name };
  let want = wanted;
  search.work += events.length;
  for (const [at, event] of [...events.entries()].reverse()) {
    const [statement] = statementsAround(members, event.node);
    if (statement?.kind === "Loop" && statement.key?.name === name) return addPosition(search, event, value, want);
    if (statement?.kind === "Loop" && statement.item.name === name) {
      const key = keyOfItem(event.value, value);
      return search.follow(event, key === undefined ? WHOLE : { ...want, keys: [key, ...want.keys] });
    }
    if (!statement || !mayAssign(statement, name)) continue;
    if (statement.kind === "If" || statement.kind === "Switch") {
      if (want.keys.length === 0 || want === wanted) addCondition(search, event);
      continue;
    }
    const target = statement.kind === "Entry" && statement.key === name ? assignmentTarget(statement) : undefined;
    const replaces = target && target.leaf.operator !== "+=" && target.leaf.value === event.node;
    if (target?.keys.some((key, depth) => key !== (want.keys[depth] ?? key))) continue;
    const isSpread = statement.kind === "Spread";
    if (isSpread && valueBelow(event.value, [name]) === undefined) continue;
    if (isSpread || (replaces && target.keys.length <= want.keys.length)) {
      addGuards(search, members, events.slice(0, at + 1));
      return search.follow(event, {
        ...want,
        keys: isSpread ? [name, ...want.keys] : want.keys.slice(target?.keys.length),
      });
    }
    if (want.keys.length > 0) {
      // Items are added one by one, so only the statement that added this item is a source.
      if (statement.kind === "Loop" || followIntoInput(inputsFrom(search, [event]), value, want, true) === undefined)
        continue;
      return addGuards(search, members, events.slice(0, at + 1));
    }
    search.follow(event, statement.kind === "Loop" ? SHAPE_ONLY : ingredient);
    want = ingredient;
  }
  const position = params.findIndex((parameter) => parameter.name === name);
  const fallback = events.find(({ node }) => node === params[position]?.fallback);
  if (fallback) search.follow(fallback, want);
  else if (position >= 0) followArgument(search, call, position, value, want);
  else if (!followIntoBlock(search, value, want)) for (const event of events) search.follow(event, WHOLE);
}

/** Adds the conditions of the branches around the last of `events`. */
function addGuards(search: SourceSearch, members: readonly Member[], events: readonly ExpressionEvent[]): void {
  const last = events.at(-1);
  for (const branch of last ? statementsAround(members, last.node).reverse() : []) {
    const tests = branch.kind === "If" ? branch.arms.map(({ test }) => test) : [];
    if (branch.kind === "Switch") tests.push(branch.subject);
    const first = events.findLastIndex(({ node }) => node === tests[0]);
    for (const event of first < 0 ? [] : events.slice(first))
      if (tests.includes(event.node)) addCondition(search, event);
  }
}

function followArgument(
  search: SourceSearch,
  call: TraceEvent,
  position: number,
  value: Value,
  want: WantedPart,
): void {
  const { outer } = call;
  if (outer instanceof OperatorEvent) return followCallbackArgument(search, outer, call, position, value, want);
  if (!(outer instanceof ExpressionEvent) || outer.node.kind !== "Path")
    return void followIntoBlock(search, value, want);
  const step = [...(callsIn(outer, outer.node.steps) ?? [])].find(([, event]) => event === call)?.[0];
  if (step?.kind !== "Call") {
    for (const event of expressionsIn(outer)) search.follow(event, WHOLE);
    return;
  }
  const parameter = call instanceof FunctionEvent ? call.node.params[position]?.name : undefined;
  const given =
    step.args.find(({ name }) => name === parameter) ?? step.args.filter(({ name }) => name === undefined)[position];
  const event = given && eventOfNode(outer, given.value);
  if (event) search.follow(event, want);
  else if (given) addLiteral(search, given.value, outer, want);
}

function followCallbackArgument(
  search: SourceSearch,
  call: OperatorEvent,
  run: TraceEvent,
  position: number,
  value: Value,
  want: WantedPart,
): void {
  const inputs = inputsOfCall(search, call);
  const [list] = inputs;
  const runs = callbacksIn(call);
  const turn = runs.indexOf(run);
  const folds = call.operator.name === "array.reduce";
  // With no initial value, a fold starts at the second item.
  const index = folds ? turn + listLength(list?.value) - runs.length : turn;
  const item = (at: number): void => list?.follow({ ...want, keys: [String(at), ...want.keys] });
  if (folds && position === 0) {
    const before = runs[turn - 1];
    if (before) search.follow(before, want);
    else if (index > 0) item(0);
    else inputs[1]?.follow(want);
  } else if (!call.operator.name.startsWith("array.")) {
    if (followIntoInput(inputs, value, want, false) === undefined) for (const input of inputs) input.follow(WHOLE);
  } else if (position === (folds ? 1 : 0)) item(index);
  else if (call.outer instanceof ExpressionEvent) addPosition(search, call.outer, value, want);
}

export function followResult(search: SourceSearch, call: FunctionEvent, want: WantedPart): void {
  const { members } = call.node;
  const { frame } = call.scope;
  const events = expressionsIn(call);
  const last = events.at(-1);
  const [key, ...rest] = want.keys;
  const [ending] = last ? statementsAround(members, last.node) : [];
  if (last && (ending?.kind === "Return" || ending?.kind === "Effect")) {
    for (const event of events) {
      const [statement] = statementsAround(members, event.node);
      if ((statement?.kind === "If" || statement?.kind === "Switch") && mayReturn(statement))
        addCondition(search, event);
    }
    addGuards(search, members, events);
    search.follow(last, want);
  } else if (key !== undefined && frame?.holder(key) === frame && frame) {
    followAssignments(search, call, { name: key, frame, value: frame.peek(key) }, Infinity, { ...want, keys: rest });
  } else for (const event of call.inner) search.follow(event, WHOLE);
}
