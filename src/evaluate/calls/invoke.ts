/** Runs an operator or a function with the arguments that are written in a call. */
import { Fault } from "../../source/fault.js";
import type { Span } from "../../source/source.js";
import { didYouMean } from "../../source/suggest.js";
import type { Argument } from "../../syntax/ast.js";
import { awaitTurn } from "../blocks/completion.js";
import { toFault } from "../errors/faults.js";
import { Answers } from "../functions/answers.js";
import { calledFrom, Closure } from "../functions/closures.js";
import { ChainHandle, type Operator } from "../host/operator.js";
import { andThen, CycleError, type Eventual, isStep, Pending, start } from "../run/task.js";
import { type Code, noteCaller, type Scope } from "../scope/scope.js";
import { conceal, derivedFromSecret } from "../values/secrets.js";
import { type Callable, Handle, isDict, isList, type Value } from "../values/value.js";
import type { CallSite } from "./arguments.js";
import { checkMayWrite, OperatorCall } from "./call.js";

const STEPS_FOR_AN_OPERATOR = 16;

/** @param subject for a method: the value before the dot */
export function runOperator(operator: Operator, site: CallSite, outer: Scope, subject?: Value): Eventual<Value> {
  const scope = outer.host.trace?.call(outer, site.span, operator, subject) ?? outer;
  const receiver = subject instanceof Handle ? subject : undefined;
  const call = new OperatorCall(operator, scope, site.span, receiver);
  call.charge(STEPS_FOR_AN_OPERATOR);
  checkAllowed(call);
  const bound = site.bind(call, receiver ? undefined : subject);
  if (bound instanceof Pending) return bound.andThen(runBound.bind(undefined, call, site, outer));
  return runBound(call, site, outer, bound);
}

function runBound(call: OperatorCall, site: CallSite, outer: Scope, bound: Record<string, unknown>): Eventual<Value> {
  try {
    const given = call.operator.io ? inTurn(call, valueGiven.bind(undefined, call, bound)) : valueGiven(call, bound);
    const value =
      given instanceof Pending
        ? given.andThen(finished.bind(undefined, call, site, outer))
        : finished(call, site, outer, given);
    return value instanceof Pending ? value.andThen(undefined, rethrow.bind(undefined, call)) : value;
  } catch (thrown) {
    return rethrow(call, thrown);
  }
}

/** Input and output wait until those before them in the file are done. */
function inTurn(call: OperatorCall, work: () => Eventual<Value>): Eventual<Value> {
  return andThen(start(awaitTurn(call.scope.activation)), work);
}

function valueGiven(call: OperatorCall, bound: Record<string, unknown>): Eventual<Value> {
  call.run.checkWanted();
  const result = call.operator.run(bound, call);
  if (typeof result !== "object" || isList(result) || isDict(result)) return result;
  return isStep(result) ? start(result) : result instanceof Promise ? start(call.wait(result)) : result;
}

/** Finishes a chain of methods that ends with this call, and marks the result as secret if it should be. */
function finished(call: OperatorCall, site: CallSite, outer: Scope, value: Value): Eventual<Value> {
  if (!(value instanceof ChainHandle) || site.continues) return marked(call, outer, value);
  return andThen(finishChain(call, value), marked.bind(undefined, call, outer));
}

function finishChain(call: OperatorCall, chain: ChainHandle): Eventual<Value> {
  return inTurn(call, () => {
    call.run.checkWanted();
    return start(chain.finish(call));
  });
}

function marked({ operator, scope, secret }: OperatorCall, outer: Scope, given: Value): Value {
  const value = operator.conceals
    ? conceal(given)
    : secret && operator.secrets !== "clears"
      ? derivedFromSecret(given)
      : given;
  if (scope !== outer) scope.host.trace?.gave(outer, scope, value);
  return value;
}

function rethrow(call: OperatorCall, thrown: unknown): never {
  const { operator, scope, span } = call;
  if (thrown instanceof Fault || thrown instanceof CycleError) throw thrown;
  if (thrown instanceof RangeError && !operator.failure) throw toFault(thrown, scope.unit.site(span), scope.path);
  throw call.fail(operator.failure ?? "argument", `\`@${operator.name}\` failed`, { cause: thrown });
}

function checkAllowed(call: OperatorCall): void {
  const { permission, waits, io } = call.operator;
  if (call.host.permissions.sandbox && (permission === "database" || permission === "cache")) {
    throw call.fail("permission", `The sandbox may not use a ${permission}`, {
      hint: "If you trust the file, load it without `--sandbox`.",
    });
  }
  if (waits && call.run.mode === "sync") throw call.cannotWait();
  if (io === "writes") checkMayWrite(call);
}

export function callFunction(callable: Callable, site: CallSite, scope: Scope): Eventual<Value> {
  return callFrom(callable, site, scope, Array<Value>(site.args.length), 0, 0);
}

/** Evaluates the arguments from `at` on, and then calls. `position` counts those that had no name. */
function callFrom(
  callable: Callable,
  site: CallSite,
  scope: Scope,
  values: Value[],
  at: number,
  position: number,
): Eventual<Value> {
  const codes = site.codesWith(scope.host.compiler);
  for (; at < codes.length; at++) {
    const argument = site.args[at] as Argument;
    const place = argument.name === undefined ? position++ : positionOf(argument.name, callable, argument, scope);
    if (values[place] !== undefined) throw scope.fail("argument", "This argument is given twice", argument);
    const value = (codes[at] as Code).run(scope);
    if (value instanceof Pending)
      return value
        .andThen(put.bind(undefined, values, place))
        .andThen(callFrom.bind(undefined, callable, site, scope, values, at + 1, position));
    values[place] = value;
  }
  try {
    const result = callable.apply(values, scope.activation);
    if (!(result instanceof Pending)) return returned(site, scope, result);
    return result.andThen(returned.bind(undefined, site, scope), failed.bind(undefined, callable, site, scope));
  } catch (thrown) {
    return failed(callable, site, scope, thrown);
  }
}

function put(values: Value[], place: number, value: Value): void {
  values[place] = value;
}

function returned({ span }: CallSite, { activation }: Scope, result: Value): Value {
  Answers.of(activation)?.ended(span);
  return result;
}

function failed(callable: Callable, { args, span }: CallSite, scope: Scope, thrown: unknown): never {
  noteCaller(thrown, { callable, args, scope });
  throw calledFrom(thrown, callable, scope.unit.site(span));
}

function positionOf(name: string, callable: Callable, span: Span, scope: Scope): number {
  const names = callable instanceof Closure ? callable.node.params.map((parameter) => parameter.name) : [];
  if (names.includes(name)) return names.indexOf(name);
  throw scope.fail("argument", `The function has no parameter \`${name}\``, span, {
    hint: didYouMean(name, names) ?? `For an object, write \`{ ${name}: … }\`.`,
  });
}
