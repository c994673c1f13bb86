/** Follows a call of one of the file's own functions into its body. */
import type { Span } from "../../../source/source.js";
import type { Argument } from "../../../syntax/ast.js";
import type { FollowedCall, Inferred, LocalBinding, ProgramPoint, StaticClosure } from "../points.js";
import { closureOf } from "../shapes/closures.js";
import { builtFrom, UNKNOWN_VALUE } from "../shapes/index.js";
import type { AnalysisWalk, WalkJob } from "../walk.js";
import { bindLocal, inferResult } from "./functions.js";

/** Budgets for following calls, in characters of code, since the work of a visit grows with a function's length. */
const MOST_FOR_A_CALL = 40_000;
const MOST_FOR_A_FUNCTION = 60_000;
const MOST_IN_ALL = 400_000;
const LEAST_FOR_A_VISIT = 40;
const DEEPEST = 12;

export interface FunctionCall {
  readonly closure: StaticClosure;
  readonly span: Span;
  /** By position. One that is left out is undefined. */
  readonly args: readonly (Inferred | undefined)[];
  /** The call may run any number of times, including none. */
  readonly isGuarded?: boolean;
}

/**
 * Infers a call of a value that is not an operator.
 * @param span the whole call, including the callee
 */
export function* inferOwnCall(
  walk: AnalysisWalk,
  callable: Inferred,
  args: readonly Argument[],
  span: Span,
  point: ProgramPoint,
): WalkJob {
  const parts: Inferred[] = [];
  for (const { value } of args) parts.push(yield* walk.infer(value, point));
  const closure = closureOf(callable.shape);
  if (closure?.node.kind !== "Function") return builtFrom([callable, ...parts]);
  const { node } = closure;
  walk.facts.functionCalls.push({ point, node, args });
  const given: Inferred[] = [];
  let position = 0;
  for (const [index, { name }] of args.entries()) {
    const at = name === undefined ? position++ : node.params.findIndex((parameter) => parameter.name === name);
    if (at < 0 || given[at]) return builtFrom(parts);
    given[at] = parts[index] ?? UNKNOWN_VALUE;
  }
  return (yield* followCall(walk, { closure, span, args: given }, point)) ?? builtFrom(parts);
}

export function costOf({ node }: StaticClosure): number {
  return Math.max(node.end - node.start, LEAST_FOR_A_VISIT);
}

/** Visits the function's body for one call, and gives the result. Undefined if the call is recursive or over budget. */
export function* followCall(
  walk: AnalysisWalk,
  called: FunctionCall,
  from: ProgramPoint,
): WalkJob<Inferred | undefined> {
  const { closure, span, args } = called;
  const { node, point: home } = closure;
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
    isGuarded: called.isGuarded === true || (outer !== undefined && (outer.isGuarded || from.mayNotRun)),
    nulls: [],
    budget,
  };
  const callWalk = walk.forCall(call);
  const locals = { outer: home.locals, names: new Map<string, LocalBinding>() };
  const point = { ...home, locals, call, mayNotRun: false, caught: from.caught };
  let result: Inferred;
  if (node.kind === "Function") result = yield* inferResult(callWalk, node, args, point);
  else {
    for (const [at, name] of ["item", "index"].entries())
      bindLocal(callWalk, point, name, node.start, args[at] ?? UNKNOWN_VALUE);
    result = yield* callWalk.infer(node, point);
  }
  // A variable's text is converted only in the expression that reads it, so a function's result is plain text.
  return { ...result, envText: undefined, typed: undefined };
}
