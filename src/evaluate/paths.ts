/** Names, and the keys, indexes and calls that follow them. */
import { Definition } from "../resolve/block.js";
import { bodyOf } from "../resolve/gather.js";
import { isCalledInBlock, isMethodCall } from "../resolve/meanings.js";
import { ownEntry } from "../resolve/names.js";
import { findWord, isWholeValue, isWordLike, stepsOfWord } from "../resolve/words.js";
import type { Fault } from "../source/fault.js";
import type { Span } from "../source/source.js";
import { didYouMean } from "../source/suggest.js";
import type { CallStep, IndexStep, KeyStep, Name, Path, PathStep, Text } from "../syntax/ast.js";
import { calleeOf } from "../syntax/calls.js";
import { NO_STEPS } from "./at-hand.js";
import { valueOf } from "./entries.js";
import { type Start, startOf } from "./heads.js";
import { callFunction, runOperator } from "./invoke.js";
import { findInBlock, search } from "./lookup.js";
import { lengthOf, memberOf } from "./members.js";
import { methodOfNull, selfReferenceFault, unknownKey, unknownOperator } from "./missing.js";
import { type Place, valueAt } from "./places.js";
import type { Guard, Scope } from "./scope.js";
import { derivedFromSecret } from "./secrets.js";
import type { Step } from "./task.js";
import { Callable, describeType, Handle, isDict, isList, Secret, typeOf, unwrap, type Value } from "./value.js";

/** Ends a path early, with null. */
const ABSENT = Symbol("absent");
const BUILDER_HINT =
  "That is a method of `@Query`. A chain that is stored or passed on has already given its rows, so write it in one expression.";

export function* evaluateName(node: Name, scope: Scope, guard?: Guard): Step<Value> {
  const local = scope.local(node.name);
  return local === undefined
    ? yield* valueAt((yield* startOf(node, node, NO_STEPS, scope, guard)).place, scope)
    : local;
}

export function* evaluatePath(node: Path, scope: Scope, guard?: Guard): Step<Value> {
  const { head, steps } = node;
  const start =
    head.kind === "Name"
      ? (startInLocal(head, steps, scope) ?? (yield* startOf(node, head, steps, scope, guard)))
      : { place: yield* scope.evaluate(head, guard), used: 0 };
  if (start.used < steps.length) return yield* new Walk(node, scope, guard !== undefined).from(start);
  return yield* valueAt(start.place, scope);
}

/** Reading an item or the length of a local list keeps no hold of it, so the next `@push` need not copy it. */
function startInLocal({ name }: Name, steps: readonly PathStep[], scope: Scope): Start | undefined {
  const list = scope.frame?.holder(name)?.peek(name);
  return isList(list) && steps[0]?.kind !== "Call" && !isMethodCall(steps, 0) ? { place: list, used: 0 } : undefined;
}

/** Unquoted text, which is a reference if it names a loop's variable or an earlier entry. */
export function* evaluateText(node: Text, scope: Scope): Step<Value> {
  const { item } = scope;
  if (!item || !isWordLike(node.value)) return node.value;
  const local = isWholeValue(node, item) ? scope.local(node.value.split(".", 1)[0] ?? "") : undefined;
  const place = local === undefined ? yield* search(scope, (viewer) => findWord(node, item, viewer)) : local;
  if (place === undefined) return node.value;
  const steps = stepsOfWord(node);
  return yield* new Walk({ ...node, kind: "Path", head: node, steps }, scope, false).from({ place, used: 0 });
}

class Walk {
  private at = 0;

  /** @param isLenient a missing key, and a key of null, make the whole path null */
  constructor(
    private readonly node: Path,
    private readonly scope: Scope,
    private isLenient: boolean,
  ) {}

  *from(start: Start): Step<Value> {
    const { steps } = this.node;
    let { place } = start;
    this.at = start.used;
    for (let step; (step = steps[this.at]); this.at++) {
      if (step.kind !== "Call" && step.optional) this.isLenient = true;
      const next =
        step.kind === "Call"
          ? yield* this.call(place, step)
          : step.kind === "Key" && isMethodCall(steps, this.at)
            ? yield* this.method(place, step)
            : yield* this.member(place, step);
      if (next === ABSENT) return null;
      place = next;
    }
    return yield* valueAt(place, this.scope);
  }

  /** The range of all that comes before a step. */
  private before(step: Span): Span {
    return { start: this.node.start, end: step.start };
  }

  private *member(place: Place, step: KeyStep | IndexStep): Step<Place | typeof ABSENT> {
    const { scope } = this;
    if (place === null && this.isLenient) return ABSENT;
    const written = step.kind === "Key" ? step.key : yield* scope.evaluate(step.index);
    const key = unwrap(written);
    const next = this.node.steps[this.at + 1];
    const isGuarded = this.isLenient || (next !== undefined && next.kind !== "Call" && next.optional);
    if (key === null && isGuarded) return ABSENT;
    if (typeof key !== "string" && !(typeof key === "number" && Number.isInteger(key))) {
      throw scope.fail("type", `An index is a string or an integer, not ${describeType(key)}`, step);
    }

    const isLength = step.kind === "Key" && key === "length";
    const body =
      place instanceof Definition && place.isBlock && !(written instanceof Secret) ? bodyOf(place) : undefined;
    if (body) {
      const entry = yield* findInBlock(scope, body, String(key), next !== undefined);
      if (entry) return entry;
      body.throwIfFailed();
    }
    const value = body && !isLength ? undefined : yield* valueAt(place, scope);
    if (value !== undefined) {
      let found = memberOf(value, key);
      if (found === undefined && isLength) found = lengthOf(value, scope, step);
      if (found !== undefined) return written instanceof Secret ? derivedFromSecret(found) : found;
    }
    if (value === null ? this.isLenient : isGuarded) return ABSENT;
    if (value !== null && scope.inFunction) return null;
    const own = body && ownEntry(scope.item, String(key));
    if (own && own.block === body) throw selfReferenceFault(own, scope, this.node);
    throw unknownKey(scope, body ?? value ?? null, written, step, this.before(step));
  }

  private *call(place: Place, step: CallStep): Step<Value | typeof ABSENT> {
    const value = yield* valueAt(place, this.scope);
    const callable = unwrap(value);
    const span = { start: this.node.start, end: step.end };
    if (callable instanceof Callable) return yield* callFunction(callable, step.args, span, this.scope);
    if (value === null && this.isLenient) return ABSENT;
    throw this.scope.fail("type", `This is ${describeType(value)}, so it cannot be called`, this.before(step));
  }

  /** A function that the value holds, which the next step calls; or an operator, which takes that step too. */
  private *method(place: Place, step: KeyStep): Step<Place | typeof ABSENT> {
    const { scope, node } = this;
    const { key } = step;
    const { operators } = scope.host;
    if (place instanceof Definition && place.isBlock) {
      const entry = yield* findInBlock(scope, bodyOf(place), key, false);
      if (entry && isCalledInBlock(entry, operators)) return entry;
      bodyOf(place).throwIfFailed();
      if (!operators.method("object", key)) throw this.unknownMethod(step, "object", bodyOf(place).keys.keys());
    }
    const subject = place instanceof Definition ? yield* valueOf(place, scope.activation) : place;
    const value = unwrap(subject);
    const held = isDict(value) ? value.get(key) : undefined;
    if (held instanceof Callable) return held;

    const family =
      value instanceof Handle ? value.family : value === null && key === "split" ? "string" : typeOf(value);
    const hasMethods = value instanceof Handle || isList(value) || isDict(value) || family === "string";
    const operator = hasMethods ? operators.method(family, key) : undefined;
    if (!operator) {
      if (value !== null)
        throw this.unknownMethod(
          step,
          hasMethods ? family : describeType(value),
          isDict(subject) ? subject.keys() : [],
        );
      if (this.isLenient) return ABSENT;
      throw methodOfNull(scope, key, this.before(step));
    }
    const { args, end } = node.steps[++this.at] as CallStep;
    const invocation = { args, span: { start: node.start, end }, continues: isMethodCall(node.steps, this.at + 1) };
    if (!(value instanceof Handle)) return yield* runOperator(operator, { ...invocation, subject }, scope);
    const result = yield* runOperator(operator, { ...invocation, subject: value }, scope);
    return subject instanceof Secret && result instanceof Handle ? derivedFromSecret(result) : result;
  }

  private unknownMethod(step: KeyStep, family: string, keys: Iterable<string>): Fault {
    const { scope } = this;
    const methods = scope.host.operators.methodsOf(family);
    const callee = calleeOf(this.node);
    const isOperatorName = callee?.index === this.at + 1 && scope.host.operators.methodsOf(callee.head.name).length > 0;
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
