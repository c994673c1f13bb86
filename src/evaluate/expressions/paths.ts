/** Names, and the keys, indexes and calls that follow them. */
import { type Block, Definition } from "../../resolve/block.js";
import { bodyOf } from "../../resolve/gather.js";
import { isCalledInBlock, isMethodCall } from "../../resolve/meanings.js";
import { ownEntry, type Wanted } from "../../resolve/names.js";
import { findNamesake, findWord, isWordLike, stepsOfWord, wantedByWord } from "../../resolve/words.js";
import type { Fault } from "../../source/fault.js";
import type { Span } from "../../source/source.js";
import { didYouMean } from "../../source/suggest.js";
import type { CallStep, IndexStep, KeyStep, Name, Path, PathStep, Text } from "../../syntax/ast.js";
import { calleeOf } from "../../syntax/calls.js";
import { CallSite } from "../calls/arguments.js";
import { callFunction, runOperator } from "../calls/invoke.js";
import { methodOfNull, selfReferenceFault, unknownKey, unknownOperator } from "../errors/missing.js";
import { andThen, type Eventual, Pending } from "../run/task.js";
import { LocalName } from "../scope/frame.js";
import { findInBlock, findInCompact, search, searchOutside, Use } from "../scope/lookup.js";
import { type Referent, valueAt } from "../scope/referents.js";
import type { Code, Compiler, Leniency, Scope } from "../scope/scope.js";
import { lengthOf, memberOf } from "../values/members.js";
import { derivedFromSecret } from "../values/secrets.js";
import { Callable, describeType, Handle, isDict, isList, Secret, typeOf, unwrap, type Value } from "../values/value.js";
import { FirstName, type Start } from "./first-name.js";

/** Ends a path early, with null. */
const ABSENT = Symbol("absent");
const NO_STEPS: readonly PathStep[] = [];
const BUILDER_HINT =
  "That is a method of `@Query`. A chain that is stored or passed on has already given its rows, so write it in one expression.";

type Next = Eventual<Referent | typeof ABSENT>;

/** Unquoted text, which is a reference if it names a loop's variable or an earlier entry. */
export class TextCode implements Code {
  /** Undefined if it is not spelled like a name. */
  private readonly wanted: Wanted | undefined;

  constructor(private readonly node: Text) {
    this.wanted = isWordLike(node.value) ? wantedByWord(node) : undefined;
  }

  run(scope: Scope): Eventual<Value> {
    const { node, wanted } = this;
    const { member } = scope;
    scope.charge(1, node);
    if (!member || !wanted) return node.value;
    const local = member.kind === "Entry" && member.value === node ? scope.local(wanted.name) : undefined;
    if (local !== undefined) return this.from(scope, local);
    if (findInCompact(scope, wanted, Use.Entry) !== undefined) return this.besideNamesake(scope, true);
    const namesake = searchOutside(scope, findNamesake, wanted);
    return namesake ? andThen(namesake, this.besideNamesake.bind(this, scope)) : node.value;
  }

  private besideNamesake(scope: Scope, namesake: unknown): Eventual<Value> {
    const { item } = scope;
    if (!namesake || !item) return this.node.value;
    const entry = search(scope, (searcher) => findWord(this.node, item, searcher));
    return andThen(entry, (found) => (found ? this.from(scope, found) : this.node.value));
  }

  private from(scope: Scope, referent: Referent): Eventual<Value> {
    const { node } = this;
    const path = { kind: "Path", start: node.start, end: node.end, head: node, steps: stepsOfWord(node) } as const;
    return new PathCode(path, scope.host.compiler).walk(scope, false, 0, referent);
  }
}

export class PathCode implements Code {
  private readonly steps: readonly PathStep[];
  /** The code of a head that is not a name. */
  private readonly operand: Code | undefined;
  /** The first step is a key or an index, as in `list[0]` and `list.length`. Such a path keeps no hold of a local list. */
  private readonly readsPart: boolean;
  /** These are made when they are first needed, so that no operator is loaded for code that does not run. */
  private firstName: FirstName | undefined;
  private local: LocalName | undefined;
  private parts: (Code | CallSite | undefined)[] | undefined;

  constructor(
    private readonly node: Name | Path,
    compiler: Compiler,
  ) {
    const steps = (this.steps = node.kind === "Path" ? node.steps : NO_STEPS);
    this.operand = node.kind === "Path" && node.head.kind !== "Name" ? compiler.compile(node.head) : undefined;
    this.readsPart = steps.length > 0 && steps[0]?.kind !== "Call" && !isMethodCall(steps, 0);
  }

  run(scope: Scope, leniency?: Leniency): Eventual<Value> {
    const { node, operand, readsPart } = this;
    const isLenient = leniency !== undefined;
    scope.charge(1, node);
    if (operand) return this.walk(scope, isLenient, 0, operand.run(scope, leniency));

    const head = (node.kind === "Path" ? node.head : node) as Name;
    const name = (this.firstName ??= new FirstName(node, head, this.steps, scope.host));
    const local = scope.frame && (this.local ??= new LocalName(head.name)).read(scope.frame, !readsPart);
    if (local !== undefined && head === node) return local;
    if (local !== undefined && (!name.isSpecial || (readsPart && isList(local))))
      return this.walk(scope, isLenient, 0, local);
    const start = name.find(scope, leniency);
    return start instanceof Pending
      ? start.andThen(this.from.bind(this, scope, isLenient))
      : this.from(scope, isLenient, start);
  }

  /**
   * Takes the steps from `at` on.
   * @param isLenient a missing key, and a key of null, make the whole path null
   */
  walk(scope: Scope, isLenient: boolean, at: number, referent: Next): Eventual<Value> {
    const { steps } = this;
    for (;;) {
      if (referent instanceof Pending) return referent.andThen(this.walk.bind(this, scope, isLenient, at));
      if (referent === ABSENT) return null;
      if (at >= steps.length) return valueAt(referent, scope);
      const step = steps[at] as PathStep;
      if (step.kind !== "Call" && step.optional) isLenient = true;
      if (step.kind === "Call") referent = this.call(scope, isLenient, at, referent);
      else if (step.kind === "Index") referent = this.index(scope, isLenient, at, referent);
      else if (isMethodCall(steps, at)) referent = this.method(scope, isLenient, at++, referent);
      else referent = this.member(scope, isLenient, at, referent, step.key);
      at++;
    }
  }

  private from(scope: Scope, isLenient: boolean, { referent, used }: Start): Eventual<Value> {
    return this.walk(scope, isLenient, used, referent);
  }

  /** The range of all that comes before a step. */
  private before(step: Span): Span {
    return { start: this.node.start, end: step.start };
  }

  /** True if a missing key at this step makes the path null, as it does before `?.`. */
  private allowsMissing(isLenient: boolean, at: number): boolean {
    const next = this.steps[at + 1];
    return isLenient || (next !== undefined && next.kind !== "Call" && next.optional);
  }

  private index(scope: Scope, isLenient: boolean, at: number, referent: Referent): Next {
    if (referent === null && isLenient) return ABSENT;
    const code = ((this.parts ??= [])[at] ??= scope.host.compiler.compile((this.steps[at] as IndexStep).index));
    const key = (code as Code).run(scope);
    if (key instanceof Pending) return key.andThen(this.member.bind(this, scope, isLenient, at, referent));
    return this.member(scope, isLenient, at, referent, key);
  }

  private member(scope: Scope, isLenient: boolean, at: number, referent: Referent, given: Value): Next {
    const key = unwrap(given);
    if (key === null && this.allowsMissing(isLenient, at)) return ABSENT;
    if (typeof key !== "string" && !Number.isInteger(key)) {
      throw scope.fail("type", `An index is a string or an integer, not ${describeType(key)}`, this.steps[at] as Span);
    }
    if (!(referent instanceof Definition && referent.isBlock) || given instanceof Secret)
      return this.memberOfValue(scope, isLenient, at, given, undefined, valueAt(referent, scope));
    const entry = findInBlock(scope, bodyOf(referent), String(key as string | number), at + 1 < this.steps.length);
    return entry instanceof Definition ? entry : this.memberOfBlock(scope, isLenient, at, given, referent, entry);
  }

  private memberOfBlock(
    scope: Scope,
    isLenient: boolean,
    at: number,
    key: Value,
    owner: Definition,
    found: Eventual<Definition | undefined>,
  ): Next {
    const body = bodyOf(owner);
    return andThen(found, (entry): Next => {
      if (entry) return entry;
      body.throwIfFailed();
      const value = this.isLength(at) ? valueAt(owner, scope) : undefined;
      return this.memberOfValue(scope, isLenient, at, key, body, value);
    });
  }

  private isLength(at: number): boolean {
    const step = this.steps[at];
    return step?.kind === "Key" && step.key === "length";
  }

  /** @param body a block that lacks the key. It has a `value` only if its length is asked for. */
  private memberOfValue(
    scope: Scope,
    isLenient: boolean,
    at: number,
    given: Value,
    body: Block | undefined,
    value: Eventual<Value> | undefined,
  ): Next {
    if (value instanceof Pending)
      return value.andThen(this.memberOfValue.bind(this, scope, isLenient, at, given, body));
    const step = this.steps[at] as PathStep;
    const key = unwrap(given) as string | number;
    if (value !== undefined) {
      let found = memberOf(value, key);
      if (found === undefined && this.isLength(at)) found = lengthOf(value, scope, step);
      if (found !== undefined) return given instanceof Secret ? derivedFromSecret(found) : found;
    }
    if (value === null ? isLenient : this.allowsMissing(isLenient, at)) return ABSENT;
    if (value !== null && scope.inFunction) return null;
    const own = body && ownEntry(scope.item, String(key));
    if (own && own.block === body) throw selfReferenceFault(own, scope, this.node);
    throw unknownKey(scope, body ?? value ?? null, given, step, this.before(step));
  }

  private siteAt(at: number): CallSite {
    const { args, end } = this.steps[at] as CallStep;
    const site = ((this.parts ??= [])[at] ??= new CallSite(
      args,
      { start: this.node.start, end },
      isMethodCall(this.steps, at + 1),
    ));
    return site as CallSite;
  }

  private call(scope: Scope, isLenient: boolean, at: number, referent: Referent): Next {
    const value = valueAt(referent, scope);
    if (value instanceof Pending) return value.andThen(this.call.bind(this, scope, isLenient, at));
    const callable = unwrap(value);
    if (callable instanceof Callable) return callFunction(callable, this.siteAt(at), scope);
    if (value === null && isLenient) return ABSENT;
    throw scope.fail(
      "type",
      `This is ${describeType(value)}, so it cannot be called`,
      this.before(this.steps[at] as Span),
    );
  }

  /** Takes two steps, a key and a call: of a function that the value holds, or else of an operator. */
  private method(scope: Scope, isLenient: boolean, at: number, referent: Referent): Next {
    if (referent instanceof Definition && referent.isBlock) return this.methodOfBlock(scope, isLenient, at, referent);
    return this.methodOfValue(scope, isLenient, at, valueAt(referent, scope));
  }

  private methodOfBlock(scope: Scope, isLenient: boolean, at: number, owner: Definition): Next {
    const step = this.steps[at] as KeyStep;
    const { operators } = scope.host;
    return andThen(findInBlock(scope, bodyOf(owner), step.key, false), (entry): Next => {
      if (entry && isCalledInBlock(entry, operators)) return this.call(scope, isLenient, at + 1, entry);
      bodyOf(owner).throwIfFailed();
      if (!operators.method("object", step.key))
        throw this.unknownMethod(scope, at, "object", bodyOf(owner).keys.keys());
      return this.methodOfValue(scope, isLenient, at, valueAt(owner, scope));
    });
  }

  private methodOfValue(scope: Scope, isLenient: boolean, at: number, subject: Eventual<Value>): Next {
    if (subject instanceof Pending) return subject.andThen(this.methodOfValue.bind(this, scope, isLenient, at));
    const step = this.steps[at] as KeyStep;
    const { key } = step;
    const value = unwrap(subject);
    const held = isDict(value) ? value.get(key) : undefined;
    if (held instanceof Callable) return this.call(scope, isLenient, at + 1, held);

    const family =
      value instanceof Handle ? value.family : value === null && key === "split" ? "string" : typeOf(value);
    const hasMethods = value instanceof Handle || isList(value) || isDict(value) || family === "string";
    const operator = hasMethods ? scope.host.operators.method(family, key) : undefined;
    if (!operator) {
      const keys = isDict(subject) ? subject.keys() : [];
      if (value !== null) throw this.unknownMethod(scope, at, hasMethods ? family : describeType(value), keys);
      if (isLenient) return ABSENT;
      throw methodOfNull(scope, key, this.before(step));
    }
    const result = runOperator(operator, this.siteAt(at + 1), scope, value instanceof Handle ? value : subject);
    return value instanceof Handle && subject instanceof Secret ? andThen(result, concealHandle) : result;
  }

  private unknownMethod(scope: Scope, at: number, family: string, keys: Iterable<string>): Fault {
    const step = this.steps[at] as KeyStep;
    const methods = scope.host.operators.methodsOf(family);
    const callee = calleeOf(this.node);
    const isOperatorName = callee?.index === at + 1 && scope.host.operators.methodsOf(callee.head.name).length > 0;
    if (isOperatorName) return unknownOperator(scope, callee);
    const isOfBuilder = family === "array" && scope.host.operators.method("Query", step.key) !== undefined;
    const hint =
      (isOfBuilder ? BUILDER_HINT : undefined) ??
      didYouMean(step.key, [...keys, ...methods]) ??
      (methods.length > 0 ? `The methods: ${methods.join(", ")}.` : undefined);
    const owner = methods.length > 0 ? `this ${family === "array" ? "list" : family}` : family;
    return scope.fail("unknown-operator", `There is no method \`${step.key}\` on ${owner}`, step, { hint });
  }
}

function concealHandle(value: Value): Value {
  return value instanceof Handle ? derivedFromSecret(value) : value;
}
