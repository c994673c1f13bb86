/** Runs an operator or a function with the arguments that are written in a call. */
import { Fault } from "../source/fault.js";
import type { Span } from "../source/source.js";
import { didYouMean } from "../source/suggest.js";
import type { Argument } from "../syntax/ast.js";
import { Answers } from "./answers.js";
import { bindArguments } from "./arguments.js";
import { checkMayWrite, OperatorCall } from "./call.js";
import { noteCaller } from "./circumstances.js";
import { awaitTurn } from "./completion.js";
import { toFault } from "./faults.js";
import { calledFrom, Closure } from "./functions.js";
import type { Operator } from "./operator.js";
import type { Scope } from "./scope.js";
import { conceal, derivedFromSecret } from "./secrets.js";
import { CycleError, isStep, type Step } from "./task.js";
import { type Callable, Handle, type Value } from "./value.js";

const STEPS_FOR_AN_OPERATOR = 16;

export interface Invocation {
  readonly args: readonly Argument[];
  readonly span: Span;
  /** For a method: the value before the dot. */
  readonly subject?: Value | undefined;
  /** A method call follows, so a handle stays one. */
  readonly continues: boolean;
}

export function* runOperator(
  operator: Operator,
  { args, span, subject, continues }: Invocation,
  outer: Scope,
): Step<Value> {
  const scope = outer.host.trace?.call(outer, span, operator, subject) ?? outer;
  const receiver = subject instanceof Handle ? subject : undefined;
  const call = new OperatorCall(operator, scope, span, receiver);
  call.charge(STEPS_FOR_AN_OPERATOR);
  checkAllowed(call);
  const bound = yield* bindArguments(call, args, receiver ? undefined : subject);
  try {
    if (operator.io) yield* awaitTurn(scope.activation);
    call.run.checkWanted();
    const result = operator.run(bound, call);
    let value = isStep(result) ? yield* result : result instanceof Promise ? yield* call.wait(result) : result;
    if (value instanceof Handle && value.finish && !continues) {
      yield* awaitTurn(scope.activation);
      call.run.checkWanted();
      value = yield* value.finish(call);
    }
    if (operator.conceals) value = conceal(value);
    else if (call.secret && operator.secrets !== "clears") value = derivedFromSecret(value);
    if (scope !== outer) scope.host.trace?.gave(outer, scope, value);
    return value;
  } catch (thrown) {
    if (thrown instanceof Fault || thrown instanceof CycleError) throw thrown;
    if (thrown instanceof RangeError && !operator.failure) throw toFault(thrown, scope.unit.site(span), scope.path);
    throw call.fail(operator.failure ?? "argument", `\`@${operator.name}\` failed`, { cause: thrown });
  }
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

/** @param span the whole call, with what is called */
export function* callFunction(callable: Callable, args: readonly Argument[], span: Span, scope: Scope): Step<Value> {
  const values: Value[] = [];
  let position = 0;
  for (const argument of args) {
    const at = argument.name === undefined ? position++ : positionOf(argument.name, callable, argument, scope);
    if (values[at] !== undefined) throw scope.fail("argument", "This argument is given twice", argument);
    values[at] = argument.value.kind === "Literal" ? argument.value.value : yield* scope.evaluate(argument.value);
  }
  try {
    const result = yield* callable.call(values, scope.activation);
    Answers.of(scope.activation)?.ended(span);
    return result;
  } catch (thrown) {
    noteCaller(thrown, { callable, args, scope });
    throw calledFrom(thrown, callable, scope.unit.site(span));
  }
}

function positionOf(name: string, callable: Callable, span: Span, scope: Scope): number {
  const names = callable instanceof Closure ? callable.node.params.map((parameter) => parameter.name) : [];
  if (names.includes(name)) return names.indexOf(name);
  throw scope.fail("argument", `The function has no parameter \`${name}\``, span, {
    hint: didYouMean(name, names) ?? `For an object, write \`{ ${name}: … }\`.`,
  });
}
