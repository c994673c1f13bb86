/** Finds the events that are nested in an event of the timeline. */
import { ExpressionEvent, type OperatorEvent, type TraceEvent } from "../../../evaluate/trace/timeline.js";
import { Callable } from "../../../evaluate/values/value.js";
import type { Expression, PathStep } from "../../../syntax/ast.js";

export function expressionsIn({ inner }: TraceEvent): ExpressionEvent[] {
  return inner.filter((event) => event instanceof ExpressionEvent);
}

export function eventOfNode(outer: TraceEvent, node: Expression): ExpressionEvent | undefined {
  return expressionsIn(outer).find((event) => event.node === node);
}

/** The event of each call in a path. Undefined if a call has none, as with a function of the host. */
export function callsIn({ inner }: TraceEvent, steps: readonly PathStep[]): Map<PathStep, TraceEvent> | undefined {
  const calls = steps.filter(({ kind }) => kind === "Call");
  const events = inner.filter((event) => !(event instanceof ExpressionEvent));
  return calls.length === events.length
    ? new Map(calls.map((step, at) => [step, events[at] as TraceEvent]))
    : undefined;
}

/** Each run of an operator's callback. The expression that evaluates to the callback is not a run. */
export function callbacksIn({ inner, scope }: OperatorEvent): TraceEvent[] {
  return inner.filter((event) => event.scope.frame !== scope.frame && !(event.value instanceof Callable));
}
