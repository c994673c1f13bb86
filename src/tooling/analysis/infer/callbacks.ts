/**
 * Infers `map`, `filter` and similar operators. The callback is followed for each item of a known list, and otherwise
 * once.
 */
import { isList, isTruthy, type Value } from "../../../evaluate/values/value.js";
import type { Span } from "../../../source/source.js";
import type { Expression } from "../../../syntax/ast.js";
import type { Inferred, ProgramPoint, StaticClosure } from "../points.js";
import { closureOf } from "../shapes/closures.js";
import { ANY, BOOLEAN, builtFrom, eitherOf, exactly, NULL, NUMBER, union, UNKNOWN_VALUE } from "../shapes/index.js";
import { loopVariablesOf } from "../shapes/keys.js";
import type { ValueShape } from "../types.js";
import type { AnalysisWalk, WalkJob } from "../walk.js";
import { costOf, followCall } from "./function-calls.js";

/**
 * The limit on items times the callback's length in characters. Past it, the callback is followed once for all items.
 */
const MOST_FOR_A_LIST = 8000;

export interface Iteration {
  /** The operator's name. */
  readonly name: string;
  readonly span: Span;
  readonly list: Inferred;
  readonly callback: Expression;
  /** The result of inferring `callback` as an ordinary expression. */
  readonly known: Inferred;
  readonly initial: Inferred | undefined;
}

type Apply = (args: readonly Inferred[], isGuarded: boolean) => WalkJob;

/** For the operators that stop early: the callback's result at which they stop. */
const STOPS_AT: Readonly<Record<string, boolean>> = { find: true, any: true, all: false };

/** Undefined if the operator takes no such callback, or if the callback's code is not known. */
export function* inferIteration(
  walk: AnalysisWalk,
  iteration: Iteration,
  point: ProgramPoint,
): WalkJob<Inferred | undefined> {
  const { name, span, list, callback, known, initial } = iteration;
  const method = /^array\.(map|filter|each|find|any|all|sort|reduce)$/.exec(name)?.[1];
  if (!method) return undefined;
  // The callback may be an expression over `item`, as in `list.map(item * 2)`. A name of unknown type is not taken for
  // one, since it may hold a function.
  const isExpression =
    method !== "reduce" &&
    (isReadFromItem(callback) ||
      /^(Object|List|Template)$/.test(callback.kind) ||
      /^(boolean|number|string)$/.test(known.shape.kind));
  const closure: StaticClosure | undefined =
    closureOf(known.shape) ?? (isExpression ? { node: callback, point } : undefined);
  if (!closure) return undefined;
  const isTest = method === "filter" || method in STOPS_AT;
  function* apply(args: readonly Inferred[], isGuarded: boolean): WalkJob {
    const given = method === "sort" ? args.slice(0, 1) : args;
    const result = yield* followCall(walk, { closure: closure as StaticClosure, span, args: given, isGuarded }, point);
    if (isTest && result?.absence) result.absence.isTested = true;
    return result ?? builtFrom([known, ...args]);
  }

  const items = list.value !== undefined && isList(list.value) ? list.value : undefined;
  const isShort = items !== undefined && items.length > 0 && items.length * costOf(closure) <= MOST_FOR_A_LIST;
  if (method === "reduce") return yield* reduce(list, isShort ? items : undefined, initial, apply);
  const { item } = loopVariablesOf(list);
  const results = isShort
    ? yield* applyToEach(method, items, apply)
    : [yield* apply([item, builtFrom([], NUMBER)], true)];
  const values = results.flatMap(({ value }) => (value === undefined ? [] : [value]));
  const value = isShort && values.length === results.length ? valueOf(method, items, values) : undefined;
  if (method === "map") return { ...builtFrom([list, ...results], listOf(eitherOf(results).shape)), value };
  if (method === "each") return builtFrom([], NULL);
  if (method === "find" && value !== undefined) return exactly(value);
  if (method === "find") return builtFrom([item], union([item.shape, NULL]));
  return { ...builtFrom([list, ...results], method in STOPS_AT ? BOOLEAN : listOf(item.shape)), value };
}

function* applyToEach(method: string, items: readonly Value[], apply: Apply): WalkJob<Inferred[]> {
  const results: Inferred[] = [];
  let mayHaveEnded = false;
  for (const [index, item] of items.entries()) {
    const result: Inferred = yield* apply([exactly(item), exactly(index)], mayHaveEnded);
    results.push(result);
    mayHaveEnded ||= method in STOPS_AT && (result.value === undefined || isTruthy(result.value) === STOPS_AT[method]);
  }
  return results;
}

function valueOf(method: string, items: readonly Value[], results: Value[]): Value | undefined {
  switch (method) {
    case "map":
      return results;
    case "filter":
      return items.filter((_, at) => isTruthy(results[at] ?? null));
    case "find":
      return items[results.findIndex(isTruthy)] ?? null;
    case "any":
      return results.some(isTruthy);
    case "all":
      return results.every(isTruthy);
    default:
      return undefined;
  }
}

/** @param items the items of the list, if the callback is to be followed for each */
function* reduce(
  list: Inferred,
  items: readonly Value[] | undefined,
  initial: Inferred | undefined,
  apply: Apply,
): WalkJob {
  if (items) {
    let total = initial;
    for (const [index, item] of items.entries()) {
      total = total ? yield* apply([total, exactly(item), exactly(index)], false) : exactly(item);
    }
    return total ?? UNKNOWN_VALUE;
  }
  const { item } = loopVariablesOf(list);
  const first = initial ?? item;
  // The accumulator is assumed to keep its type only if it is a number or a string, and one call of the callback gives
  // that type again.
  const shape = /^(number|string)$/.test(first.shape.kind) ? first.shape : ANY;
  const next = yield* apply([{ ...builtFrom([first], shape), isWidened: true }, item, builtFrom([], NUMBER)], true);
  return builtFrom([first, next, list], next.shape === shape ? shape : ANY);
}

function isReadFromItem(node: Expression): boolean {
  const head = node.kind === "Path" ? node.head : node;
  return head.kind === "Name" && head.name === "item";
}

function listOf(items: ValueShape): ValueShape {
  return { kind: "array", items };
}
