/**
 * Constant folding: runs parts of the evaluator on values that are already known. It gives up when they need anything
 * else.
 */
import { CallSite } from "../../evaluate/calls/arguments.js";
import { OperatorCall } from "../../evaluate/calls/call.js";
import type { Found, Operator } from "../../evaluate/host/operator.js";
import { parametersOf } from "../../evaluate/host/signature.js";
import { Run } from "../../evaluate/run/run.js";
import { runSync } from "../../evaluate/run/scheduler.js";
import { done, type Eventual, isStep, Pending, type Step, waitFor } from "../../evaluate/run/task.js";
import { Frame } from "../../evaluate/scope/frame.js";
import { type Code, type Evaluator, Scope } from "../../evaluate/scope/scope.js";
import { derivedFromSecret } from "../../evaluate/values/secrets.js";
import { Handle, type Value } from "../../evaluate/values/value.js";
import { Fault } from "../../source/fault.js";
import type { Span } from "../../source/source.js";
import type { Argument, Expression } from "../../syntax/ast.js";
import type { Inferred, ProgramPoint } from "./points.js";

const LIMITS = { steps: 50_000, stringSize: 1 << 18, listItems: 20_000 };
const STEPS_IN_ALL = 5_000_000;
const NOT_KNOWN = new Error("This is not known statically");
const NO_VALUES: ReadonlyMap<Expression, Inferred> = new Map();

function giveUp(): never {
  throw NOT_KNOWN;
}

class CountedRun extends Run {
  spent = 0;

  override spend(steps: number): boolean {
    this.spent += steps;
    return super.spend(steps);
  }
}

class StaticCall extends OperatorCall {
  subjects: ReadonlyMap<string, Found | undefined> | undefined;
  override env = giveUp;
  override invoke = giveUp;
  override apply = giveUp;
  override settings = giveUp;
  override permittedPath = giveUp;
  override wait = giveUp;

  override lookup(path: string): Step<Found | undefined> {
    return this.subjects?.has(path) ? done(this.subjects.get(path)) : giveUp();
  }
}

export interface FoldedCall {
  readonly operator: Operator;
  readonly args: readonly Argument[];
  readonly span: Span;
  readonly subject?: Value | undefined;
  /** The values at the quoted paths that a validation rule names. */
  readonly subjects?: ReadonlyMap<string, Found | undefined> | undefined;
}

export function isPure(operator: Operator): boolean {
  if (operator.volatile || operator.io || operator.permission || operator.waits) return false;
  return parametersOf(operator).positional.every(({ types, optional }) => optional || types[0] !== "callback");
}

export class ConstantFolder {
  private readonly host: Evaluator;
  private readonly now = new Date(0);
  private values = NO_VALUES;
  private stepsLeft = STEPS_IN_ALL;

  constructor(
    host: Evaluator,
    private fail: (point: ProgramPoint, fault: Fault) => void,
  ) {
    const compile = (node: Expression): Code => ({
      run: () => {
        const value = this.values.get(node)?.value;
        return value === undefined ? giveUp() : value;
      },
    });
    const operand = (node: Expression): Code => (node.kind === "Literal" ? { run: () => node.value } : compile(node));
    const compiler = { compile, codeOf: compile, operand };
    this.host = { ...host, limits: { ...host.limits, ...LIMITS }, compiler, build: giveUp, extend: giveUp };
  }

  scopeAt(point: ProgramPoint, run: Run = new Run(this.host, "sync", this.now), frame?: Frame): Scope {
    const { unit, block, item, inFunction } = point;
    return new Scope(unit, block, item, frame, inFunction, { ...run.activation, member: item });
  }

  /** A scope that also has the names of the locals, so that a hint can suggest them. */
  fullScopeAt(point: ProgramPoint): Scope {
    const names = new Map<string, Value>();
    for (let at = point.locals; at; at = at.outer) for (const name of at.names.keys()) names.set(name, null);
    return this.scopeAt(point, undefined, Frame.of(names));
  }

  /**
   * Runs the work and gives its value. Undefined if it needs an unknown value, passes a limit or fails. A failure is
   * recorded.
   */
  fold(
    point: ProgramPoint,
    work: (scope: Scope) => Eventual<Value> | Step<Value> | undefined,
    values = NO_VALUES,
  ): Value | undefined {
    if (this.stepsLeft < 0) return undefined;
    const run = new CountedRun(this.host, "sync", this.now);
    this.values = values;
    try {
      const result = work(this.scopeAt(point, run));
      if (result instanceof Pending) return runSync(waitFor(result));
      return isStep(result) ? (runSync(result) as Value) : result;
    } catch (thrown) {
      if (thrown instanceof Fault && thrown.diagnostic.code !== "limit") this.fail(point, thrown);
      else if (!(thrown instanceof Fault || thrown instanceof RangeError || thrown === NOT_KNOWN)) throw thrown;
      return undefined;
    } finally {
      this.stepsLeft -= Math.min(run.spent, LIMITS.steps);
    }
  }

  /** Returns the fault of a `fold` inside the work, instead of recording it. */
  faultOf(work: () => unknown): Fault | undefined {
    const { fail } = this;
    let found: Fault | undefined;
    this.fail = (_, fault) => (found = fault);
    try {
      work();
    } finally {
      this.fail = fail;
    }
    return found;
  }

  call(point: ProgramPoint, invocation: FoldedCall, values: ReadonlyMap<Expression, Inferred>): Value | undefined {
    return this.fold(point, (scope) => invoke(invocation, scope), values);
  }
}

function* invoke({ operator, args, span, subject, subjects }: FoldedCall, scope: Scope): Step<Value> {
  const call = new StaticCall(operator, scope, span, undefined);
  call.subjects = subjects;
  const bound = yield* waitFor(new CallSite(args, span, false).bind(call, subject));
  try {
    const result = operator.run(bound, call);
    const value = isStep(result) ? yield* result : result;
    if (value instanceof Promise || value instanceof Handle) giveUp();
    return call.secret && operator.secrets !== "clears" ? derivedFromSecret(value) : value;
  } catch (thrown) {
    if (thrown instanceof Fault || thrown instanceof RangeError || thrown === NOT_KNOWN) throw thrown;
    throw call.fail(operator.failure ?? "argument", `\`@${operator.name}\` failed`, { cause: thrown });
  }
}
