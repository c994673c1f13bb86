/** The body of a function, whose members run from top to bottom as statements. */
import type {
  Effect,
  Entry,
  Expression,
  FunctionNode,
  If,
  Loop,
  Member,
  Spread,
  Switch,
  Try,
} from "../../syntax/ast.js";
import { type Callee, calleeOf } from "../../syntax/calls.js";
import { bodiesOf, hasWrittenKey } from "../../syntax/walk.js";
import { caughtValue } from "../errors/caught.js";
import { isCatchable } from "../errors/faults.js";
import { applyOperator } from "../expressions/arithmetic.js";
import { chosenBranch, keyOf, spreadEntries, type Turns, turnsOf } from "../expressions/control.js";
import { andThen, type Eventual, Pending, start, type Step, waitFor } from "../run/task.js";
import { Frame, slotsFor, type SlotTable } from "../scope/frame.js";
import { isInScope } from "../scope/lookup.js";
import type { Code, Compiler, Scope } from "../scope/scope.js";
import { conform, evaluateAs } from "../types/declared-types.js";
import { isList, type Value } from "../values/value.js";
import { Answers, endsInTest } from "./answers.js";
import { append, changeAt, holderOf, push } from "./locals.js";

/** What a `return` gave, or undefined to go on with the next statement. */
type Returned = Eventual<Value | undefined>;

interface Statement {
  run(call: CallState): Returned;
}

/** The state of one call. */
class CallState {
  readonly frame: Frame;
  /** The value of the last effect, which is the result if nothing is returned. */
  last: Value = null;
  /**
   * These three are used only in a guard (see `answers.ts`). They track whether the result so far, and each local, is
   * an answer.
   */
  readonly answers: Answers | undefined;
  isAnswer = false;
  answering: Map<string, boolean> | undefined;

  /** @param keys the keys that have been given a value, when the result is an object with a spread or a computed key */
  constructor(
    readonly scope: Scope,
    readonly keys: Set<string> | undefined,
  ) {
    this.frame = scope.frame as Frame;
    this.answers = Answers.of(scope.activation);
  }

  /** Call it for a value that may become the result. */
  given(node: Expression, value: Value): Value {
    if (this.answers) this.isAnswer = this.answers.isAnswer(node, value, this.scope, this.answering);
    return value;
  }
}

/** What all the calls of one function share. */
export class FunctionBody {
  private readonly slots: SlotTable;
  private readonly statements: Sequence;
  /** It has only entries and spreads, so its result is the object of them. */
  private readonly isObject: boolean;
  /** The keys of that object, if the text tells them all. */
  private readonly keys: readonly string[] | undefined;
  private readonly parameterSlots: readonly number[];

  constructor(
    private readonly node: FunctionNode,
    compiler: Compiler,
  ) {
    const { params, members } = node;
    this.slots = slotsFor([...params.map(({ name }) => name), ...members.flatMap(localsOf)]);
    this.statements = new Sequence(members, compiler);
    this.isObject = members.length > 0 && members.every(({ kind }) => kind === "Entry" || kind === "Spread");
    const isWritten = this.isObject && members.every(hasWrittenKey);
    this.keys = isWritten ? members.flatMap(({ key, variable }) => (variable ? [] : key)) : undefined;
    this.parameterSlots = params.map(({ name }) => this.slots.get(name) as number);
  }

  newFrame(outer: Frame | undefined): Frame {
    return new Frame(outer, this.slots, Array<Value | undefined>(this.slots.size));
  }

  /** @param scope has a frame from `newFrame` */
  run(scope: Scope, args: readonly (Value | undefined)[]): Eventual<Value> {
    return this.bindFrom(new CallState(scope, this.isObject && !this.keys ? new Set() : undefined), args, 0);
  }

  private bindFrom(call: CallState, args: readonly (Value | undefined)[], at: number): Eventual<Value> {
    const { params } = this.node;
    for (; at < params.length; at++) {
      const { name, fallback } = params[at] as FunctionNode["params"][number];
      const value = args[at] === undefined && fallback ? call.scope.run(fallback) : (args[at] ?? null);
      if (value instanceof Pending) return this.resume(value, name, call, args, at);
      call.frame.values[this.parameterSlots[at] as number] = value;
    }
    const returned = this.statements.run(call);
    return returned instanceof Pending ? returned.andThen(this.end.bind(this, call)) : this.end(call, returned);
  }

  private resume(
    fallback: Pending<Value>,
    name: string,
    call: CallState,
    args: readonly (Value | undefined)[],
    at: number,
  ): Pending<Value> {
    return fallback.andThen((value) => {
      call.frame.set(name, value);
      return this.bindFrom(call, args, at + 1);
    });
  }

  private end(call: CallState, returned: Value | undefined): Value {
    const result = returned === undefined ? this.implicitResult(call) : returned;
    call.answers?.note(result, call.isAnswer);
    return result;
  }

  private implicitResult(call: CallState): Value {
    const { frame, scope } = call;
    const keys = this.keys ?? call.keys;
    if (call.answers && endsInTest(this.node)) [call.last, call.isAnswer] = [null, true];
    if (!keys) return call.last;
    const object = new Map<string, Value>();
    for (const key of keys) object.set(key, frame.holder(key)?.get(key) ?? null);
    if (this.keys) scope.host.onObject?.(object, this.node.members as Entry[]);
    call.isAnswer = object.size > 0;
    return object;
  }
}

/** The names that a member may bind, as far as the text tells. */
function localsOf(member: Member): string[] {
  if (member.kind === "Entry") return typeof member.key === "string" ? [member.key] : [];
  const own = member.kind === "Loop" ? [member.key, member.item] : member.kind === "Try" ? [member.error] : [];
  return [...own.flatMap((each) => each?.name ?? []), ...bodiesOf(member).flat().flatMap(localsOf)];
}

class Sequence implements Statement {
  private readonly statements: readonly Statement[];

  constructor(members: readonly Member[], compiler: Compiler) {
    this.statements = members.map((member) => statementOf(member, compiler));
  }

  run(call: CallState): Returned {
    return this.from(call, 0, undefined);
  }

  private from(call: CallState, at: number, returned: Returned): Returned {
    while (returned === undefined && at < this.statements.length)
      returned = (this.statements[at++] as Statement).run(call);
    return returned instanceof Pending ? returned.andThen(this.from.bind(this, call, at)) : returned;
  }
}

function statementOf(member: Member, compiler: Compiler): Statement {
  switch (member.kind) {
    case "Return":
      return new ReturnStatement(member.value, compiler.compile(member.value));
    case "Entry":
      return new AssignmentStatement(member, compiler);
    case "Spread":
      return { run: (call) => spread(member, call) };
    case "Effect":
      return new EffectStatement(member, compiler);
    case "If":
    case "Switch":
      return new Branch(member, compiler);
    case "Loop":
      return new LoopStatement(member, new Sequence(member.members, compiler));
    case "Try":
      return new TryStatement(member, new Sequence(member.members, compiler), new Sequence(member.recovery, compiler));
    case "Directive":
      return {
        run({ scope }) {
          const span = { start: member.start, end: member.nameEnd };
          const hint = "Move it to the top level of the file.";
          throw scope.fail("directive", "A directive cannot stand in a function", span, { hint });
        },
      };
  }
}

class ReturnStatement implements Statement {
  constructor(
    private readonly node: Expression,
    private readonly code: Code,
  ) {}

  run(call: CallState): Returned {
    const value = this.code.run(call.scope);
    return value instanceof Pending ? value.andThen(call.given.bind(call, this.node)) : call.given(this.node, value);
  }
}

function spread(node: Spread, { scope, frame, keys }: CallState): Returned {
  return andThen(spreadEntries(node, scope), (entries) => {
    for (const [key, value] of entries) {
      frame.set(key, value);
      keys?.add(key);
    }
    return undefined;
  });
}

class EffectStatement implements Statement {
  private readonly code: Code;
  /** `@push(…)`, unless something in scope has that name. */
  private readonly push: Callee | undefined;

  constructor(
    private readonly node: Effect,
    compiler: Compiler,
  ) {
    const callee = calleeOf(node.value);
    this.code = compiler.compile(node.value);
    this.push = callee?.name === "push" && callee.isWhole ? callee : undefined;
  }

  run(call: CallState): Returned {
    const value = this.push ? this.pushOrCall(this.push, call.scope) : this.code.run(call.scope);
    return value instanceof Pending ? value.andThen(this.keep.bind(this, call)) : this.keep(call, value);
  }

  private pushOrCall(callee: Callee, scope: Scope): Eventual<Value> {
    return andThen<boolean, Value>(isInScope(scope, callee.head), (isOwn) =>
      isOwn ? this.code.run(scope) : push(callee, scope),
    );
  }

  private keep(call: CallState, value: Value): undefined {
    call.last = call.given(this.node.value, value);
  }
}

class Branch implements Statement {
  private readonly bodies: ReadonlyMap<readonly Member[], Sequence>;

  constructor(
    private readonly node: If | Switch,
    compiler: Compiler,
  ) {
    this.bodies = new Map(bodiesOf(node).map((members) => [members, new Sequence(members, compiler)]));
  }

  run(call: CallState): Returned {
    const members = chosenBranch(this.node, call.scope);
    return members instanceof Pending ? members.andThen(this.enter.bind(this, call)) : this.enter(call, members);
  }

  private enter(call: CallState, members: readonly Member[]): Returned {
    return this.bodies.get(members)?.run(call);
  }
}

class LoopStatement implements Statement {
  constructor(
    private readonly node: Loop,
    private readonly body: Sequence,
  ) {}

  run(call: CallState): Returned {
    return andThen(turnsOf(this.node, call.scope), (turns) => this.from(call, turns, undefined));
  }

  private from(call: CallState, turns: Turns, returned: Returned): Returned {
    const { node } = this;
    for (let turn; returned === undefined && !(turn = turns.next()).done;) {
      call.scope.charge(1, node);
      if (node.key) call.frame.set(node.key.name, turn.value[0]);
      call.frame.set(node.item.name, turn.value[1]);
      returned = this.body.run(call);
    }
    return returned instanceof Pending ? returned.andThen(this.from.bind(this, call, turns)) : returned;
  }
}

class TryStatement implements Statement {
  constructor(
    private readonly node: Try,
    private readonly body: Sequence,
    private readonly recovery: Sequence,
  ) {}

  run(call: CallState): Returned {
    try {
      const returned = this.body.run(call);
      return returned instanceof Pending ? returned.andThen(undefined, this.recover.bind(this, call)) : returned;
    } catch (thrown) {
      return this.recover(call, thrown);
    }
  }

  private recover(call: CallState, thrown: unknown): Returned {
    if (!isCatchable(thrown)) throw thrown;
    if (this.node.error) call.frame.set(this.node.error.name, caughtValue(thrown));
    return this.recovery.run(call);
  }
}

/** `a = v`, `a += v` and `a: v`. `a.b = v` gives the local `a` a new object. */
class AssignmentStatement implements Statement {
  /** The entry, and those of its dotted keys. */
  private readonly entries: Entry[];
  private readonly leaf: Entry;
  private readonly code: Code;
  /** Undefined if a key is computed. */
  private readonly keys: readonly string[] | undefined;

  constructor(
    private readonly entry: Entry,
    compiler: Compiler,
  ) {
    let leaf = entry;
    this.entries = [entry];
    while (leaf.value.kind === "Object" && leaf.value.style === "dotted")
      this.entries.push((leaf = leaf.value.members[0] as Entry));
    const keys = this.entries.map(({ key }) => key);
    this.leaf = leaf;
    this.code = compiler.compile(leaf.value);
    this.keys = keys.every((key) => typeof key === "string") ? keys : undefined;
  }

  run(call: CallState): Returned {
    return this.keys ? this.evaluate(call, this.keys) : start(this.withComputedKeys(call));
  }

  private *withComputedKeys(call: CallState): Step<Value | undefined> {
    const keys: string[] = [];
    for (const entry of this.entries) keys.push(yield* waitFor(keyOf(entry, call.scope)));
    return yield* waitFor(this.evaluate(call, keys));
  }

  private evaluate(call: CallState, keys: readonly string[]): Returned {
    const value = this.leaf.type ? this.typedValue(this.leaf.type, call.scope) : this.code.run(call.scope);
    return value instanceof Pending ? value.andThen(this.store.bind(this, call, keys)) : this.store(call, keys, value);
  }

  private typedValue(type: NonNullable<Entry["type"]>, scope: Scope): Eventual<Value> {
    const declaration = { type, block: scope.block, unit: scope.unit };
    const node = this.leaf.value;
    return andThen(evaluateAs(node, declaration, scope), (value) => conform(value, node, declaration, scope));
  }

  private store(call: CallState, keys: readonly string[], value: Value): undefined {
    const { scope, frame, answers } = call;
    const { entry, leaf } = this;
    const name = keys[0] as string;
    if (!entry.variable) call.keys?.add(name);
    if (answers) (call.answering ??= new Map()).set(name, answers.isAnswer(leaf.value, value, scope, call.answering));

    const adds = leaf.operator === "+=";
    const isNew = leaf.operator === ":" && keys.length === 1;
    const nearest = isNew ? undefined : adds ? holderOf(name, scope, entry) : frame.holder(name);
    const holder = ((adds || leaf.operator === "=") && nearest) || frame;
    if (keys.length > 1) holder.set(name, this.changedBelow(nearest?.peek(name) ?? null, keys.slice(1), value, scope));
    else if (!adds) holder.set(name, value);
    else if (isList(value) && isList(holder.peek(name))) append(holder, name, value, scope, entry);
    else holder.set(name, applyOperator("+", holder.peek(name), value, scope, entry));
  }

  private changedBelow(object: Value, keys: readonly string[], value: Value, scope: Scope): Value {
    const { entry, leaf } = this;
    const change = (old: Value): Value =>
      leaf.operator === "+=" ? applyOperator("+", old, value, scope, entry) : value;
    return changeAt(object, keys, change, scope, entry);
  }
}
