/** Follows a part of a value through the call of an operator. */
import {
  ExpressionEvent,
  FunctionEvent,
  type OperatorEvent,
  type TraceEvent,
} from "../../../evaluate/trace/timeline.js";
import { Callable, type Value } from "../../../evaluate/values/value.js";
import { valueBelow } from "../list-history.js";
import { followIntoBlock, followRead } from "./entries.js";
import { callbacksIn, expressionsIn } from "./events.js";
import { indexIn, isListOrDict, isSamePart, keyOfItem, type PartPath } from "./parts.js";
import { addCondition, SHAPE_ONLY, type SourceSearch, type WantedPart, WHOLE } from "./search.js";

/** An argument of an operator, with a way to follow it to its own sources. */
interface OperatorInput {
  readonly value: Value | undefined;
  follow(wanted: WantedPart): void;
}

/** The operators whose result is made of items of their list. */
const PICKS_ITEMS = /^array\.(filter|find|first|last|slice|sort|reverse|unique|flatten)$/;
/** The operators that use their list's items only through the callback. */
const ONLY_CALLS = /^array\.(map|each|reduce|any|all)$/;

export function followOperator(search: SourceSearch, call: OperatorEvent, want: WantedPart): void {
  const { externalRead, operator, value } = call;
  // If the part of an imported or cached value has an entry of its own, that entry is its source, and the call's
  // arguments are not.
  if (externalRead)
    return void search.found.push({
      kind: "external",
      externalRead,
      event: call,
      isShapeOnly: followIntoBlock(search, value, want),
    });
  const [key, ...rest] = want.keys;
  const runs = callbacksIn(call);
  const run = operator.name === "array.map" && key !== undefined ? runs[indexIn(value, key)] : undefined;
  if (run) return search.follow(run, { ...want, keys: rest });
  const folded = operator.name === "array.reduce" ? runs.at(-1) : undefined;
  if (folded) return search.follow(folded, want);
  const inputs = inputsOfCall(search, call);
  const found = followIntoInput(inputs, value, want, PICKS_ITEMS.test(operator.name), operator.name);
  if (!found) return followInputs(search, call, want);
  // The scalar arguments selected the part, as the condition of an `@if` or the bounds of a slice do, so they are
  // sources too.
  for (const input of inputs) if (input !== found.input && !isListOrDict(input.value)) input.follow(WHOLE);
  const chooser = runs[Number(found.key)];
  const verdict = chooser instanceof FunctionEvent ? chooser.inner.at(-1) : chooser;
  if (verdict && operator.name === "array.sort") search.follow(verdict, WHOLE);
  else if (verdict) addCondition(search, verdict);
}

export function isHandedOn(search: SourceSearch, call: OperatorEvent, keys: PartPath): boolean {
  const { name } = call.operator;
  if (name === "array.reduce" || (name === "array.map" && keys.length > 0)) return true;
  return findInInputs(inputsOfCall(search, call), call.value, keys, PICKS_ITEMS.test(name), name) !== undefined;
}

/** Follows everything that went into a call. */
export function followInputs(search: SourceSearch, call: OperatorEvent, { isShapeOnly }: WantedPart): void {
  const { name } = call.operator;
  const runs = callbacksIn(call);
  const seesNoItem = name === "array.length" || (ONLY_CALLS.test(name) && runs.length > 0);
  for (const [at, input] of inputsOfCall(search, call).entries())
    input.follow(at === 0 && (seesNoItem || (isShapeOnly && PICKS_ITEMS.test(name))) ? SHAPE_ONLY : WHOLE);
  if (!isShapeOnly || name !== "array.map") for (const run of runs) search.follow(run, WHOLE);
  for (const read of call.reads) followRead(search, read, WHOLE);
}

export function inputsFrom(search: SourceSearch, events: readonly TraceEvent[]): OperatorInput[] {
  return events.map((event) => ({ value: event.value, follow: (want) => search.follow(event, want) }));
}

export function inputsOfCall(search: SourceSearch, call: OperatorEvent): OperatorInput[] {
  const { outer, subject, span, scope } = call;
  const inputs = inputsFrom(
    search,
    expressionsIn(call).filter((each) => each.scope.frame === scope.frame && !(each.value instanceof Callable)),
  );
  if (subject === undefined || !(outer instanceof ExpressionEvent) || outer.node.kind !== "Path") return inputs;
  const path = outer.node;
  const count = path.steps.findIndex(({ end }) => end === span.end) - 1;
  const follow = (want: WantedPart): void => {
    if (!search.followPath(outer, path, count, want)) for (const read of outer.reads) followRead(search, read, WHOLE);
  };
  return [{ value: subject, follow }, ...inputs];
}

/** Follows the part into the input that holds it, if there is one. */
export function followIntoInput(
  inputs: readonly OperatorInput[],
  whole: Value | undefined,
  want: WantedPart,
  picksItems: boolean,
  operator?: string,
): PartInInput | undefined {
  const found = findInInputs(inputs, whole, want.keys, picksItems, operator);
  found?.input.follow({ ...want, keys: found.key === undefined ? found.keys : [found.key, ...found.keys] });
  return found;
}

interface PartInInput {
  readonly input: OperatorInput;
  /** The item of the input that `keys` start from, if not from the input itself. */
  readonly key?: string;
  readonly keys: PartPath;
}

/**
 * Finds the input that holds the part. Values are immutable, so lists and objects are matched by identity. A scalar may
 * be equal by chance, so it is matched only for operators that pick items.
 */
function findInInputs(
  inputs: readonly OperatorInput[],
  whole: Value | undefined,
  keys: PartPath,
  picksItems: boolean,
  operator: string | undefined,
): PartInInput | undefined {
  const merged = operator?.endsWith("merge") && keys.length > 0;
  const giver = merged ? inputs.findLast(({ value }) => isSamePart(value, whole, keys)) : undefined;
  if (giver) return { input: giver, keys };
  for (let depth = 0; depth <= keys.length; depth++) {
    const part = valueBelow(whole, keys.slice(0, depth));
    if (part === undefined || !(isListOrDict(part) || (picksItems && depth <= 1))) return undefined;
    for (const input of inputs) {
      if (input.value === part && (isListOrDict(part) || !operator)) return { input, keys: keys.slice(depth) };
      const key = keyOfItem(input.value, part);
      if (key !== undefined) return { input, key, keys: keys.slice(depth) };
    }
  }
  return undefined;
}
