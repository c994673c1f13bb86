/** Gives the place where a path starts, once `resolve/meanings.ts` has told what its first name means. */
import { Definition } from "../resolve/block.js";
import { bodyOf } from "../resolve/gather.js";
import {
  isMethodCall,
  isSelf,
  keyAfterEnv,
  meaningOfUnnamed,
  NO_REQUEST,
  operatorNamed,
  wantedBy,
} from "../resolve/meanings.js";
import { keysOf, ownEntry } from "../resolve/names.js";
import type { Expression, Name, Path, PathStep } from "../syntax/ast.js";
import { type Callee, calleeOf } from "../syntax/calls.js";
import { NO_STEPS, valueAtHand } from "./at-hand.js";
import { keyedVariable, readVariable, variableOf } from "./environment.js";
import { push } from "./functions.js";
import { layerOperator } from "./imports.js";
import { callFunction, runOperator } from "./invoke.js";
import { ambiguityFault, findEntry, findInBlock, findMeaning } from "./lookup.js";
import { memberOf } from "./members.js";
import { selfReferenceFault, unknownKey, unknownName, unknownOperator, wholeSelf } from "./missing.js";
import { ownFunction } from "./own-functions.js";
import type { Place } from "./places.js";
import type { Guard, Scope } from "./scope.js";
import type { Step } from "./task.js";
import { Callable, type Value } from "./value.js";

export interface Start {
  readonly place: Place;
  /** How many of the path's steps it has used. */
  readonly used: number;
}

/** The call `f(…)` of a function that is already there, and whose name no operator has. */
export function callAtHand(path: Path, scope: Scope): Step<Value> | undefined {
  const { head, steps } = path;
  const [call] = steps;
  if (steps.length > 1 || call?.kind !== "Call" || head.kind !== "Name") return undefined;
  if (head.name === "push" || layerOperator(head.name) || scope.host.operators.find(head.name)) return undefined;
  const callable = valueAtHand(head, NO_STEPS, scope);
  return callable instanceof Callable ? callFunction(callable, call.args, path, scope) : undefined;
}

export function* startOf(
  node: Expression,
  head: Name,
  steps: readonly PathStep[],
  scope: Scope,
  guard?: Guard,
): Step<Start> {
  const callee = calleeOf(node);
  const called = callee && (yield* callByName(callee, scope));
  if (called) return called;

  const key = keyAfterEnv(head, steps, scope.host.operators);
  const variable = key === undefined ? undefined : yield* keyedVariable(scope, head, steps);
  if (variable !== undefined) return { place: readVariable(scope, variable, node) ?? null, used: 1 };
  if (isSelf(scope, head)) return yield* startAtSelf(head, steps, scope, guard);

  const wanted = wantedBy(head, steps);
  const named = yield* findMeaning(scope, wanted, true);
  if (!named) return yield* startUnnamed(node, head, steps, scope, guard);
  if (named.kind === "entry") return { place: named.entry, used: 0 };
  if (named.kind === "rivals") throw ambiguityFault(scope, named.rivals, head);
  if (named.kind === "context") {
    if (wanted.key !== undefined && memberOf(named.held, wanted.key) === undefined) {
      yield* refuseHiddenKey(head, wanted.key, node, scope);
    }
    scope.host.trace?.context(scope, head);
  }
  return { place: named.held, used: 0 };
}

/** Undefined when no operator has the name, so that the call is one of a function or a method. */
function* callByName(callee: Callee, scope: Scope): Step<Start | undefined> {
  const { name, head, path, call, args, index } = callee;
  const layer = layerOperator(name);
  const operator = layer ?? operatorNamed(callee, scope.host.operators);
  if (!operator && name !== "push") return undefined;
  const used = index + 1;
  const own = layer ? undefined : yield* ownFunction(callee, scope);
  const span = { start: head.start, end: call.end };
  if (own) return { place: yield* callFunction(own, args, span, scope), used };
  if (!operator) return { place: yield* push(callee, scope), used };
  return {
    place: yield* runOperator(operator, { args, span, continues: isMethodCall(path.steps, used) }, scope),
    used,
  };
}

function* refuseHiddenKey(head: Name, key: string, node: Expression, scope: Scope): Step<void> {
  const entry = yield* findEntry(scope, { ...head, key });
  if (!(entry instanceof Definition) || !entry.isBlock || ![...keysOf(bodyOf(entry))].includes(key)) return;
  throw scope.fail("unknown-key", `\`${head.name}\` is the host's context here, which has no key \`${key}\``, node, {
    hint: `For the file's block, write \`$${head.name}.${key}\`.`,
  });
}

function* startAtSelf(head: Name, steps: readonly PathStep[], scope: Scope, guard: Guard | undefined): Step<Start> {
  const [step] = steps;
  const key = step?.kind === "Key" ? step.key : step?.kind === "Index" ? yield* scope.evaluate(step.index) : undefined;
  if (!step || step.kind === "Call" || typeof key !== "string") {
    throw wholeSelf(scope, head);
  }
  const entry = yield* findInBlock(scope, scope.block, key, steps.length > 1);
  if (entry) return { place: entry, used: 1 };
  scope.block.throwIfFailed();
  if (guard ?? step.optional) return { place: null, used: steps.length };
  if (scope.inFunction) return { place: null, used: 1 };
  const own = ownEntry(scope.item, key);
  throw own?.block === scope.block
    ? selfReferenceFault(own, scope, step)
    : unknownKey(scope, scope.block, key, step, head);
}

function* startUnnamed(
  node: Expression,
  head: Name,
  steps: readonly PathStep[],
  scope: Scope,
  guard?: Guard,
): Step<Start> {
  const { host } = scope;
  const mayRead = (name: string): boolean =>
    guard === "fallback" || !host.permissions.allowsEnv(name) || variableOf(host, name) !== undefined;
  const meaning = meaningOfUnnamed(node, head, scope.item, host.operators, mayRead);
  switch (meaning.kind) {
    case "no-request":
      scope.warn("no-request", NO_REQUEST.message, node, NO_REQUEST.hint);
      return { place: null, used: steps.length };
    case "variable":
      return { place: readVariable(scope, head.name, head) ?? null, used: 0 };
    case "operator": {
      const { operator, used } = meaning;
      const span = { start: head.start, end: (steps[used - 1] ?? head).end };
      return { place: yield* runOperator(operator, { args: [], span, continues: false }, scope), used };
    }
    case "unknown-operator":
      throw unknownOperator(scope, meaning.callee);
    case "unknown-name":
      throw unknownName(scope, head);
  }
}
