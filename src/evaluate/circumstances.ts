/**
 * Where an error arose while a handler ran, with the locals of that moment. The server reads this to tell whether the
 * request is at fault. Nothing is noted until something fails.
 */
import type { Diagnostic } from "../source/diagnostic.js";
import { Fault } from "../source/fault.js";
import type { Span } from "../source/source.js";
import type { Argument } from "../syntax/ast.js";
import { contextOf } from "./context.js";
import type { Call, FailureDetails } from "./operator.js";
import type { Scope } from "./scope.js";
import type { Callable } from "./value.js";

export interface Circumstances {
  readonly scope: Scope;
  readonly span: Span;
  /** The operator that failed, if it was one. */
  readonly call?: Call;
  readonly details?: FailureDetails;
  /** The calls of functions that the error has come out of, nearest first. */
  readonly callers: Caller[];
}

export interface Caller {
  readonly callable: Callable;
  readonly args: readonly Argument[];
  readonly scope: Scope;
}

const noted = new WeakMap<Diagnostic, Circumstances>();

export function noteCircumstances(fault: Fault, where: Omit<Circumstances, "callers">): Fault {
  if (contextOf(where.scope.activation)) noted.set(fault.diagnostic, { ...where, callers: [] });
  return fault;
}

export function noteCaller(thrown: unknown, caller: Caller): void {
  if (!(thrown instanceof Fault) || !contextOf(caller.scope.activation)) return;
  for (const diagnostic of thrown.diagnostics) noted.get(diagnostic)?.callers.push(caller);
}

export function circumstancesOf(diagnostic: Diagnostic): Circumstances | undefined {
  return noted.get(diagnostic);
}
