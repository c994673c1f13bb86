/** Follows a call of one of the file's own functions into its body. */
import type { Span } from "../../../source/source.js";
import type { Argument } from "../../../syntax/ast.js";
import { type Closure, closureOf, type FollowedCall } from "../shapes/closures.js";
import type { Local, Place } from "../facts.js";
import { bind, resultOf } from "./functions.js";
import { builtFrom, type Inferred, UNKNOWN } from "../shapes/index.js";
import type { Job, Walk } from "../walk.js";

/** The work of a visit grows with the length of the function, so it is counted in characters. */
const MOST_FOR_A_CALL = 40_000;
const MOST_FOR_A_FUNCTION = 60_000;
const MOST_IN_ALL = 400_000;
const LEAST_FOR_A_VISIT = 40;
const DEEPEST = 12;

export interface Called {
  readonly closure: Closure;
  readonly span: Span;
  /** By position. One that is left out is undefined. */
  readonly args: readonly (Inferred | undefined)[];
  /** The call stands for any number of calls, perhaps none. */
  readonly isGuarded?: boolean;
}

/** @param span the whole call, with what is called */
export function* inferOwnCall(
  walk: Walk,
  callable: Inferred,
  args: readonly Argument[],
  span: Span,
  place: Place,
): Job {
  const parts: Inferred[] = [];
  for (const { value } of args) parts.push(yield* walk.infer(value, place));
  const closure = closureOf(callable.shape);
  if (closure?.node.kind !== "Function") return builtFrom([callable, ...parts]);
  const { node } = closure;
  walk.facts.functionCalls.push({ place, node, args });
  const given: Inferred[] = [];
  let position = 0;
  for (const [index, { name }] of args.entries()) {
    const at = name === undefined ? position++ : node.params.findIndex((parameter) => parameter.name === name);
    if (at < 0 || given[at]) return builtFrom(parts);
    given[at] = parts[index] ?? UNKNOWN;
  }
  return (yield* follow(walk, { closure, span, args: given }, place)) ?? builtFrom(parts);
}

export function costOf({ node }: Closure): number {
  return Math.max(node.end - node.start, LEAST_FOR_A_VISIT);
}

/** What the call gives. Undefined if it is not followed: it is recursive, or too many have been. */
export function* follow(walk: Walk, called: Called, from: Place): Job<Inferred | undefined> {
  const { closure, span, args } = called;
  const { node, place: home } = closure;
  const outer = from.call;
  const budget = outer?.budget ?? { left: MOST_FOR_A_CALL };
  const cost = costOf(closure);
  let depth = 0;
  for (let at = outer; at; at = at.outer) if (at.closure.node === node || ++depth === DEEPEST) return undefined;
  const { visited } = walk;
  const spent = (visited.byFunction.get(node) ?? 0) + cost;
  if (from.abstract || cost > budget.left || spent > MOST_FOR_A_FUNCTION || visited.inAll + cost > MOST_IN_ALL)
    return undefined;
  budget.left -= cost;
  visited.inAll += cost;
  visited.byFunction.set(node, spent);

  const call: FollowedCall = {
    closure,
    site: from.unit.site(span),
    outer,
    start: outer?.start ?? from,
    isGuarded: called.isGuarded === true || (outer !== undefined && (outer.isGuarded || from.maybe)),
    walk: walk.aside(),
    nulls: [],
    budget,
  };
  walk.root.facts.followedCalls.push(call);
  const locals = { outer: home.locals, names: new Map<string, Local>() };
  const place = { ...home, locals, call, maybe: false, caught: from.caught };
  let result: Inferred;
  if (node.kind === "Function") result = yield* resultOf(call.walk, node, args, place);
  else {
    for (const [at, name] of ["item", "index"].entries()) bind(call.walk, place, name, node.start, args[at] ?? UNKNOWN);
    result = yield* call.walk.infer(node, place);
  }
  // The text of a variable is converted only where the variable is written.
  return { ...result, variable: undefined, typed: undefined };
}
