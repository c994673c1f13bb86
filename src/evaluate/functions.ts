/** Functions of the language, whose bodies run from top to bottom. */
import { didYouMean } from "../source/suggest.js";
import type { Site, Span } from "../source/source.js";
import type { Effect, Entry, Expression, FunctionNode, Loop, Member, Node, Try } from "../syntax/ast.js";
import { type Callee, calleeOf } from "../syntax/calls.js";
import { childrenOf } from "../syntax/walk.js";
import { Answers, endsInTest } from "./answers.js";
import { applyOperator } from "./arithmetic.js";
import { noteFailedCall } from "./call-trail.js";
import { caughtValue } from "./caught.js";
import { chosenBranch, keyOf, spreadEntries, turnsOf } from "./control.js";
import { conform, evaluateAs } from "./declared-types.js";
import { isCatchable } from "./faults.js";
import { Frame } from "./frame.js";
import { memberOf } from "./members.js";
import { findPlace } from "./places.js";
import type { Activation } from "./run.js";
import { Scope } from "./scope.js";
import { conceal } from "./secrets.js";
import { noteStatus } from "./statuses.js";
import { need, type Step, Task } from "./task.js";
import { Callable, describeType, isDict, isList, type List, Secret, unwrap, type Value } from "./value.js";

const STEPS_FOR_A_CALL = 16;
const STEPS_FOR_A_CALLBACK = 4;
/** Generators that delegate use the engine's stack, and a new task starts with an empty one. */
const CALLS_IN_A_TASK = 8;

export class Closure extends Callable {
  constructor(
    readonly node: FunctionNode,
    readonly scope: Scope,
  ) {
    super();
  }

  /** An argument that is left out takes its default, or is null. */
  call(args: readonly (Value | undefined)[], caller: Activation): Step<Value> {
    const { unit, block, frame: outer } = this.scope;
    const depth = caller.depth + 1;
    const frame = new Frame(outer);
    const scope = new Scope(unit, block, undefined, frame, true, { ...caller, depth });
    if (depth > scope.host.limits.callDepth) throw scope.overLimit("callDepth", this.node);
    scope.charge(STEPS_FOR_A_CALL, this.node);
    const step = new Body(scope.host.trace?.course.function(this.node, scope) ?? scope, frame).call(this.node, args);
    return depth % CALLS_IN_A_TASK === 0 ? need(new Task(step)) : step;
  }
}

/** Gives back what a call threw, after noting the call on the errors that arose in its function. */
export function calledFrom(thrown: unknown, callable: Callable, call: Site): unknown {
  const called = callable instanceof Callback ? callable.named : callable;
  if (called instanceof Closure) noteFailedCall(thrown, called.scope.unit.site(called.node), call);
  return thrown;
}

export function callbackOf(node: Expression, scope: Scope): Callable {
  return node.kind === "Function" ? new Closure(node, scope) : new Callback(node, scope);
}

/** An expression over `item` and `index`. If it gives a function, and not from the item, that is the callback. */
class Callback extends Callable {
  named: Callable | undefined;

  constructor(
    private readonly node: Expression,
    private readonly scope: Scope,
  ) {
    super();
  }

  *call(args: readonly Value[], caller: Activation): Step<Value> {
    const locals = new Map<string, Value>().set("item", args[0] ?? null).set("index", args[1] ?? null);
    const scope = this.scope.withLocals(locals).withActivation(caller);
    scope.charge(STEPS_FOR_A_CALLBACK, this.node);
    const value = this.named ?? (yield* scope.evaluate(this.node));
    if (!(value instanceof Callable) || (!this.named && mentionsItem(this.node))) return value;
    return yield* (this.named = value).call(args, caller);
  }
}

function mentionsItem(node: Node): boolean {
  return node.kind === "Name" ? node.name === "item" : node.kind !== "Function" && childrenOf(node).some(mentionsItem);
}

/** One run of a function's body. */
class Body {
  private last: Value = null;
  /** The keys that have been given a value, when the body has only entries. */
  private keys: Set<string> | undefined;
  /** Only in a guard, as are the next two: whether the result so far, and each local, is an answer. */
  private readonly answers: Answers | undefined;
  private isAnswer = false;
  private answering: Map<string, boolean> | undefined;

  constructor(
    private readonly scope: Scope,
    private readonly frame: Frame,
  ) {
    this.answers = Answers.of(scope.activation);
  }

  *call(node: FunctionNode, args: readonly (Value | undefined)[]): Step<Value> {
    const { params, members } = node;
    const { scope, frame } = this;
    for (const [index, { name, fallback }] of params.entries()) {
      const given = args[index];
      frame.set(name, given === undefined && fallback ? yield* scope.evaluate(fallback) : (given ?? null));
    }
    if (members.length > 0 && members.every(({ kind }) => kind === "Entry" || kind === "Spread")) this.keys = new Set();
    const returned = yield* this.run(members);
    if (returned !== undefined) return this.noted(returned);
    if (this.answers && endsInTest(node)) [this.last, this.isAnswer] = [null, true];
    if (!this.keys) return this.noted(this.last);
    const object = new Map([...this.keys].map((key) => [key, frame.holder(key)?.get(key) ?? null]));
    const entries = members.filter(
      (member): member is Entry => member.kind === "Entry" && typeof member.key === "string",
    );
    const status = entries.findLast(({ key }) => key === "status");
    if (status && entries.length === members.length) noteStatus(object, status.value);
    this.isAnswer = object.size > 0;
    return this.noted(object);
  }

  private noted(result: Value): Value {
    this.answers?.note(result, this.isAnswer);
    return result;
  }

  private given(node: Expression, value: Value): Value {
    if (this.answers) this.isAnswer = this.answers.isAnswer(node, value, this.scope, this.answering);
    return value;
  }

  /** Gives what is returned, or undefined. */
  private *run(members: readonly Member[]): Step<Value | undefined> {
    const { scope } = this;
    for (const member of members) {
      let returned: Value | undefined;
      switch (member.kind) {
        case "Return":
          return this.given(member.value, yield* scope.evaluate(member.value));
        case "Entry":
          yield* this.assign(member);
          break;
        case "Spread":
          for (const [key, value] of yield* spreadEntries(member, scope)) {
            this.frame.set(key, value);
            this.keys?.add(key);
          }
          break;
        case "Effect":
          this.last = this.given(member.value, yield* this.effect(member));
          break;
        case "If":
        case "Switch":
          returned = yield* this.run(yield* chosenBranch(member, scope));
          break;
        case "Loop":
          returned = yield* this.loop(member);
          break;
        case "Try":
          returned = yield* this.attempt(member);
          break;
        case "Directive":
          throw scope.fail(
            "directive",
            "A directive cannot stand in a function",
            { start: member.start, end: member.nameEnd },
            {
              hint: "Move it to the top level of the file.",
            },
          );
      }
      if (returned !== undefined) return returned;
    }
    return undefined;
  }

  private *effect({ value }: Effect): Step<Value> {
    const callee = calleeOf(value);
    if (callee?.name !== "push" || !callee.isWhole || (yield* findPlace(this.scope, callee.head)) !== undefined) {
      return yield* this.scope.evaluate(value);
    }
    yield* push(callee, this.scope);
    return null;
  }

  private *loop(node: Loop): Step<Value | undefined> {
    for (const [key, item] of yield* turnsOf(node, this.scope)) {
      this.scope.charge(1, node);
      if (node.key) this.frame.set(node.key.name, key);
      this.frame.set(node.item.name, item);
      const returned = yield* this.run(node.members);
      if (returned !== undefined) return returned;
    }
    return undefined;
  }

  private *attempt(node: Try): Step<Value | undefined> {
    try {
      return yield* this.run(node.members);
    } catch (thrown) {
      if (!isCatchable(thrown)) throw thrown;
      if (node.error) this.frame.set(node.error.name, caughtValue(thrown));
      return yield* this.run(node.recovery);
    }
  }

  /** `a.b = v` gives the local `a` a new object. */
  private *assign(entry: Entry): Step<void> {
    const { scope } = this;
    const name = yield* keyOf(entry, scope);
    const keys: string[] = [];
    let leaf = entry;
    while (leaf.value.kind === "Object" && leaf.value.style === "dotted") {
      leaf = leaf.value.members[0] as Entry;
      keys.push(yield* keyOf(leaf, scope));
    }
    const declaration = leaf.type && { type: leaf.type, block: scope.block, unit: scope.unit };
    let value = yield* declaration ? evaluateAs(leaf.value, declaration, scope) : scope.evaluate(leaf.value);
    if (declaration) value = yield* conform(value, leaf.value, declaration, scope);
    if (!entry.variable) this.keys?.add(name);
    if (this.answers)
      (this.answering ??= new Map()).set(name, this.answers.isAnswer(leaf.value, value, scope, this.answering));

    const adds = leaf.operator === "+=";
    const nearest = adds ? holderOf(name, scope, entry) : this.frame.holder(name);
    const holder = ((adds || leaf.operator === "=") && nearest) || this.frame;
    if (adds && keys.length === 0 && isList(value) && isList(holder.peek(name)))
      return append(holder, name, value, scope, entry);
    const change = (old: Value): Value => (adds ? applyOperator("+", old, value, scope, entry) : value);
    holder.set(name, changeAt(nearest?.peek(name) ?? null, keys, change, scope, entry));
  }
}

function changeAt(
  old: Value,
  [key, ...rest]: readonly string[],
  change: (old: Value) => Value,
  scope: Scope,
  span: Span,
): Value {
  if (key === undefined) return change(old);
  const object = unwrap(old) ?? new Map<string, Value>();
  if (!isDict(object)) throw scope.fail("type", `Cannot set \`${key}\` in ${describeType(object)}`, span);
  scope.charge(object.size, span);
  const changed = new Map(object).set(key, changeAt(memberOf(old, key) ?? null, rest, change, scope, span));
  return old instanceof Secret ? conceal(changed) : changed;
}

function holderOf(name: string, scope: Scope, span: Span): Frame {
  const holder = scope.inFunction ? scope.frame?.holder(name) : undefined;
  if (holder) return holder;
  throw scope.fail("unknown-name", `There is no local \`${name}\` to change`, span, {
    hint:
      didYouMean(name, scope.frame?.names() ?? []) ??
      `Only a function's locals can change. Bind one first: \`${name} = …\`.`,
  });
}

function append(holder: Frame, name: string, items: List, scope: Scope, span: Span): void {
  scope.reserve("listItems", (holder.peek(name) as List).length + items.length, span);
  scope.chargeBulk(holder.append(name, items), span);
}

/** `@push(local, item)`, which like an assignment has no value. */
export function* push({ args, path }: Callee, scope: Scope): Step<null> {
  const [target, item, extra] = args.map(({ value }) => value);
  const [head, steps] = target?.kind === "Path" ? [target.head, target.steps] : [target, []];
  const keys = steps.flatMap((step) => (step.kind === "Key" ? step.key : []));
  if (head?.kind !== "Name" || keys.length < steps.length || !item || extra) {
    throw scope.fail("argument", "`@push` takes the name of a local list, and one item", path, {
      hint: "For a new list, write `list + [item]`.",
    });
  }
  const holder = holderOf(head.name, scope, head);
  const items = [yield* scope.evaluate(item)];
  const add = (old: Value): Value => {
    if (isList(unwrap(old))) return applyOperator("+", old, items, scope, path);
    throw scope.fail("argument", `\`@push\` adds to a list, not to ${describeType(old)}`, target ?? path);
  };
  if (keys.length === 0 && isList(holder.peek(head.name))) append(holder, head.name, items, scope, path);
  else holder.set(head.name, changeAt(holder.peek(head.name), keys, add, scope, path));
  return null;
}
