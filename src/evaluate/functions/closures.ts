/** Functions of the language, and the expressions that stand for one as a callback. */
import type { Site } from "../../source/source.js";
import type { Expression, FunctionNode, Node } from "../../syntax/ast.js";
import { childrenOf } from "../../syntax/walk.js";
import { noteFailedCall } from "../errors/call-trail.js";
import { type Activation, activationFor } from "../run/run.js";
import { engineStack, type Eventual, Pending, scheduled, type Step, Task, waitFor } from "../run/task.js";
import { Frame, slotsFor } from "../scope/frame.js";
import { type Code, Scope } from "../scope/scope.js";
import { Callable, type Value } from "../values/value.js";
import { FunctionBody } from "./statements.js";

const STEPS_FOR_A_CALL = 16;
const STEPS_FOR_A_CALLBACK = 4;
/**
 * Calls that have waited resume as nested generators, which use the engine's stack. So at every multiple of this depth
 * a call moves to a new task, which starts with an empty stack.
 */
const WAITING_CALLS_IN_A_TASK = 8;

export class FunctionCode implements Code {
  /** Compiled at the first call. */
  body: FunctionBody | undefined;

  constructor(private readonly node: FunctionNode) {}

  run(scope: Scope): Closure {
    return new Closure(this.node, scope, this);
  }
}

export class Closure extends Callable {
  constructor(
    readonly node: FunctionNode,
    readonly scope: Scope,
    private readonly code = new FunctionCode(node),
  ) {
    super();
  }

  /** An argument that is left out takes its default, or is null. */
  *call(args: readonly (Value | undefined)[], caller: Activation): Step<Value> {
    return yield* waitFor(this.apply(args, caller));
  }

  override apply(args: readonly (Value | undefined)[], caller: Activation): Eventual<Value> {
    if (engineStack.depth >= engineStack.most) return new Pending(scheduled(new Task(this.call(args, caller))));
    const { node } = this;
    const { unit, fullBlock, frame: outer, compact, host } = this.scope;
    const body = (this.code.body ??= new FunctionBody(node, host.compiler));
    const activation = activationFor(caller, caller.member, caller.depth + 1);
    const scope = new Scope(unit, fullBlock, undefined, body.newFrame(outer), true, activation, compact);
    if (activation.depth > host.limits.callDepth) throw scope.overLimit("callDepth", node);
    scope.charge(STEPS_FOR_A_CALL, node);
    engineStack.depth++;
    try {
      const result = body.run(scope.host.trace?.timeline.function(node, scope) ?? scope, args);
      const needsTask = result instanceof Pending && activation.depth % WAITING_CALLS_IN_A_TASK === 0;
      return needsTask ? new Pending(scheduled(new Task(waitFor(result)))) : result;
    } finally {
      engineStack.depth--;
    }
  }
}

/** Gives back what a call threw, after noting the call on the errors that arose in its function. */
export function calledFrom(thrown: unknown, callable: Callable, call: Site): unknown {
  const called = callable instanceof Callback ? callable.named : callable;
  if (called instanceof Closure) noteFailedCall(thrown, called.scope.unit.site(called.node), call);
  return thrown;
}

const ITEM_AND_INDEX = slotsFor(["item", "index"]);

/**
 * A callback that is written as an expression over `item` and `index`. If the expression gives a function and does not
 * mention `item`, that function is called instead.
 */
export class Callback extends Callable {
  named: Callable | undefined;
  private readonly code: Code;

  constructor(
    private readonly node: Expression,
    private readonly scope: Scope,
  ) {
    super();
    this.code = scope.host.compiler.codeOf(node);
  }

  *call(args: readonly Value[], caller: Activation): Step<Value> {
    return yield* waitFor(this.apply(args, caller));
  }

  override apply(args: readonly Value[], caller: Activation): Eventual<Value> {
    const frame = new Frame(this.scope.frame, ITEM_AND_INDEX, [args[0] ?? null, args[1] ?? null]);
    const scope = this.scope.withFrame(frame, caller);
    scope.charge(STEPS_FOR_A_CALLBACK, this.node);
    const value = this.named ?? this.code.run(scope);
    return value instanceof Pending ? value.andThen(this.use.bind(this, args, caller)) : this.use(args, caller, value);
  }

  private use(args: readonly Value[], caller: Activation, value: Value): Eventual<Value> {
    if (!(value instanceof Callable) || (!this.named && mentionsItem(this.node))) return value;
    return (this.named = value).apply(args, caller);
  }
}

function mentionsItem(node: Node): boolean {
  return node.kind === "Name" ? node.name === "item" : node.kind !== "Function" && childrenOf(node).some(mentionsItem);
}
