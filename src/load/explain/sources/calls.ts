/** Follows a part of a value through the call of an operator. */
import { ExpressionMoment, FunctionMoment, type Moment, type OperatorMoment } from "../../../evaluate/course.js";
import { Callable, type Value } from "../../../evaluate/value.js";
import { valueBelow } from "../list-history.js";
import { followIntoBlock, followRead } from "./entries.js";
import { callbacksIn, expressionsIn } from "./moments.js";
import { indexIn, isContainer, isSamePart, keyOfItem, type Keys } from "./parts.js";
import { addTest, OUTLINE, type Search, type Wanted, WHOLE } from "./search.js";

/** A value that an operator was given. */
interface Input {
  readonly value: Value | undefined;
  follow(wanted: Wanted): void;
}

/** Their results are items of their list, or lists of those. */
const PICKS_ITEMS = /^array\.(filter|find|first|last|slice|sort|reverse|unique|flatten)$/;
/** They see their items only through the callback. */
const ONLY_CALLS = /^array\.(map|each|reduce|any|all)$/;

export function followOperator(search: Search, call: OperatorMoment, want: Wanted): void {
  const { contact, operator, value } = call;
  // A part of an imported or cached value has an entry of its own, and then the rest of the call does not count.
  if (contact)
    return void search.found.push({
      kind: "contact",
      contact,
      moment: call,
      isOutline: followIntoBlock(search, value, want),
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
  // The others chose it, as the condition of an `@if` or the bounds of a slice do.
  for (const input of inputs) if (input !== found.input && !isContainer(input.value)) input.follow(WHOLE);
  const chooser = runs[Number(found.key)];
  const verdict = chooser instanceof FunctionMoment ? chooser.inner.at(-1) : chooser;
  if (verdict && operator.name === "array.sort") search.follow(verdict, WHOLE);
  else if (verdict) addTest(search, verdict);
}

export function isHandedOn(search: Search, call: OperatorMoment, keys: Keys): boolean {
  const { name } = call.operator;
  if (name === "array.reduce" || (name === "array.map" && keys.length > 0)) return true;
  return placeAmong(inputsOfCall(search, call), call.value, keys, PICKS_ITEMS.test(name), name) !== undefined;
}

/** All that went into a call. */
export function followInputs(search: Search, call: OperatorMoment, { isOutline }: Wanted): void {
  const { name } = call.operator;
  const runs = callbacksIn(call);
  const seesNoItem = name === "array.length" || (ONLY_CALLS.test(name) && runs.length > 0);
  for (const [at, input] of inputsOfCall(search, call).entries())
    input.follow(at === 0 && (seesNoItem || (isOutline && PICKS_ITEMS.test(name))) ? OUTLINE : WHOLE);
  if (!isOutline || name !== "array.map") for (const run of runs) search.follow(run, WHOLE);
  for (const read of call.reads) followRead(search, read, WHOLE);
}

export function inputsOf(search: Search, moments: readonly Moment[]): Input[] {
  return moments.map((moment) => ({ value: moment.value, follow: (want) => search.follow(moment, want) }));
}

export function inputsOfCall(search: Search, call: OperatorMoment): Input[] {
  const { outer, subject, span, scope } = call;
  const inputs = inputsOf(
    search,
    expressionsIn(call).filter((each) => each.scope.frame === scope.frame && !(each.value instanceof Callable)),
  );
  if (subject === undefined || !(outer instanceof ExpressionMoment) || outer.node.kind !== "Path") return inputs;
  const path = outer.node;
  const count = path.steps.findIndex(({ end }) => end === span.end) - 1;
  const follow = (want: Wanted): void => {
    if (!search.followPath(outer, path, count, want)) for (const read of outer.reads) followRead(search, read, WHOLE);
  };
  return [{ value: subject, follow }, ...inputs];
}

/** Follows the part into the input that holds it, if there is one. */
export function followIntoInput(
  inputs: readonly Input[],
  whole: Value | undefined,
  want: Wanted,
  picksItems: boolean,
  operator?: string,
): Placement | undefined {
  const found = placeAmong(inputs, whole, want.keys, picksItems, operator);
  found?.input.follow({ ...want, keys: found.key === undefined ? found.keys : [found.key, ...found.keys] });
  return found;
}

interface Placement {
  readonly input: Input;
  /** The item of the input that `keys` start from, if not from the input itself. */
  readonly key?: string;
  readonly keys: Keys;
}

/** Values are immutable, so a list or an object that is handed on is the same one. A scalar may be equal by chance. */
function placeAmong(
  inputs: readonly Input[],
  whole: Value | undefined,
  keys: Keys,
  picksItems: boolean,
  operator: string | undefined,
): Placement | undefined {
  const merged = operator?.endsWith("merge") && keys.length > 0;
  const giver = merged ? inputs.findLast(({ value }) => isSamePart(value, whole, keys)) : undefined;
  if (giver) return { input: giver, keys };
  for (let depth = 0; depth <= keys.length; depth++) {
    const part = valueBelow(whole, keys.slice(0, depth));
    if (part === undefined || !(isContainer(part) || (picksItems && depth <= 1))) return undefined;
    for (const input of inputs) {
      if (input.value === part && (isContainer(part) || !operator)) return { input, keys: keys.slice(depth) };
      const key = keyOfItem(input.value, part);
      if (key !== undefined) return { input, key, keys: keys.slice(depth) };
    }
  }
  return undefined;
}
