/** What the name at the start of a path means. */
import { Definition } from "../resolve/block.js";
import { bodyOf } from "../resolve/gather.js";
import { keysOf, ownEntry } from "../resolve/names.js";
import type { Expression, Name, Path, PathStep } from "../syntax/ast.js";
import { type Callee, calleeOf } from "../syntax/calls.js";
import { NO_STEPS, valueAtHand } from "./at-hand.js";
import { CAPITALS, keyedVariable, readVariable, variableOf } from "./environment.js";
import { push } from "./functions.js";
import { layerOperator } from "./imports.js";
import { callFunction, runOperator } from "./invoke.js";
import { ambiguityFault, findEntry, findInBlock, findValue } from "./lookup.js";
import { memberOf } from "./members.js";
import { selfReferenceFault, unknownKey, unknownName, unknownOperator } from "./missing.js";
import { ownFunction } from "./own-functions.js";
import type { Place } from "./places.js";
import type { Guard, Scope } from "./scope.js";
import { parametersOf } from "./signature.js";
import type { Step } from "./task.js";
import { Callable, type Value } from "./value.js";

export interface Start {
  readonly place: Place;
  /** How many of the path's steps it has used. */
  readonly used: number;
}

/** Names that exist only while a handler runs. */
const REQUEST = "request";

export function isMethodCall(steps: readonly PathStep[], at: number): boolean {
  return steps[at]?.kind === "Key" && steps[at + 1]?.kind === "Call";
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

  const key = steps[0]?.kind === "Key" ? steps[0].key : undefined;
  const variable =
    key === undefined || !scope.host.operators.readsEnv(head.name)
      ? undefined
      : yield* keyedVariable(scope, head, steps);
  if (variable !== undefined) return { place: readVariable(scope, variable, node) ?? null, used: 1 };

  const value = findValue(scope, head);
  if (value !== undefined) {
    if (key !== undefined && !scope.frame?.holder(head.name) && memberOf(value, key) === undefined) {
      yield* refuseHiddenKey(head, key, node, scope);
    }
    if (scope.host.trace && !scope.frame?.holder(head.name)) scope.host.trace.context(scope, head);
    return { place: value, used: 0 };
  }
  if (head.name === "self" && head.sigil === "@") return yield* startAtSelf(head, steps, scope, guard);
  const entry = yield* findEntry(scope, { name: head.name, sigil: head.sigil, key }, true);
  if (entry instanceof Definition) return { place: entry, used: 0 };
  if (entry) throw ambiguityFault(scope, entry, head);

  const outside = head.sigil === "$" ? undefined : yield* startOutside(node, head, steps, scope, guard);
  if (outside) return outside;
  throw callee && !isMethodOfName(callee, scope) ? unknownOperator(scope, callee) : unknownName(scope, head);
}

/** `@hots.split(",")` is a mistyped name, and `@strng.upper(x)` a mistyped operator. */
function isMethodOfName({ head, name, args, index }: Callee, { host: { operators }, item }: Scope): boolean {
  if (index === 0) return false;
  if (ownEntry(item, head.name) && operators.methodsOf(head.name).length === 0) return true;
  const key = name.slice(name.lastIndexOf(".") + 1);
  return ["string", "array", "object"].some((family) => {
    const method = operators.method(family, key);
    const required = method && parametersOf(method).positional.filter(({ optional, rest }) => !optional && !rest);
    return required?.length === args.length + 1 && operators.methodsOf(head.name).length === 0;
  });
}

/** Undefined when no operator has the name, so that the call is one of a function or a method. */
function* callByName(callee: Callee, scope: Scope): Step<Start | undefined> {
  const { name, head, path, call, args, index } = callee;
  const layer = layerOperator(name);
  const operator = layer ?? (head.sigil === "$" ? undefined : scope.host.operators.find(name));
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
    throw scope.fail("unsupported", "`@self` cannot be used as a whole, since a block cannot hold itself", head, {
      hint: "Name one of its keys: `@self.key`.",
    });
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

/** The environment, a request that is not there, or an operator that needs no arguments and so no parentheses. */
function* startOutside(
  node: Expression,
  head: Name,
  steps: readonly PathStep[],
  scope: Scope,
  guard?: Guard,
): Step<Start | undefined> {
  const { name, sigil } = head;
  if (name === REQUEST && !(steps.length === 0 && ownEntry(scope.item, name))) {
    scope.warn(
      "no-request",
      "There is no request outside a handler, so this is null",
      node,
      "Move it into an `#api` or `#web` handler.",
    );
    return { place: null, used: steps.length };
  }
  if (sigil !== "@") return undefined;
  const isReadable = (): boolean =>
    !scope.host.permissions.allowsEnv(name) || variableOf(scope.host, name) !== undefined;
  if (CAPITALS.test(name) && steps[0]?.kind !== "Call" && (guard === "fallback" || isReadable())) {
    return { place: readVariable(scope, name, head) ?? null, used: 0 };
  }
  const [first] = steps;
  const dotted = first?.kind === "Key" ? scope.host.operators.find(`${name}.${first.key}`) : undefined;
  const operator =
    dotted ??
    (first?.kind === "Key" && scope.host.operators.methodsOf(name).length > 0
      ? undefined
      : scope.host.operators.find(name));
  if (
    !operator ||
    !operator.volatile ||
    operator.io ||
    parametersOf(operator).positional.some(({ optional }) => !optional)
  )
    return undefined;
  const span = { start: head.start, end: dotted && first ? first.end : head.end };
  return { place: yield* runOperator(operator, { args: [], span, continues: false }, scope), used: dotted ? 1 : 0 };
}
