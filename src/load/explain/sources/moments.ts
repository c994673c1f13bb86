/** Finds the nested steps of a recorded step of evaluation, which is called a moment. */
import { ExpressionMoment, type Moment, type OperatorMoment } from "../../../evaluate/trace/course.js";
import { Callable } from "../../../evaluate/values/value.js";
import type { Expression, PathStep } from "../../../syntax/ast.js";

export function expressionsIn({ inner }: Moment): ExpressionMoment[] {
  return inner.filter((moment) => moment instanceof ExpressionMoment);
}

export function momentOfNode(outer: Moment, node: Expression): ExpressionMoment | undefined {
  return expressionsIn(outer).find((moment) => moment.node === node);
}

/** The moment of each call in a path. Undefined if a call has none, as with a function of the host. */
export function callsIn({ inner }: Moment, steps: readonly PathStep[]): Map<PathStep, Moment> | undefined {
  const calls = steps.filter(({ kind }) => kind === "Call");
  const moments = inner.filter((moment) => !(moment instanceof ExpressionMoment));
  return calls.length === moments.length ? new Map(calls.map((step, at) => [step, moments[at] as Moment])) : undefined;
}

/** Each run of an operator's callback. The expression that evaluates to the callback is not a run. */
export function callbacksIn({ inner, scope }: OperatorMoment): Moment[] {
  return inner.filter((moment) => moment.scope.frame !== scope.frame && !(moment.value instanceof Callable));
}
