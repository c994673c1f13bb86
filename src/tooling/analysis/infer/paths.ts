/** Names, and the keys, indexes and calls that follow them. */
import { layerOperator } from "../../../evaluate/imports.js";
import { methodOfNull, wholeSelf } from "../../../evaluate/missing.js";
import { parametersOf } from "../../../evaluate/signature.js";
import { unwrap } from "../../../evaluate/value.js";
import { bodyOf } from "../../../resolve/gather.js";
import {
  isCalledInBlock,
  isSelf,
  keyAfterEnv,
  mayGiveFunction,
  meaningOfUnnamed,
  NO_REQUEST,
  operatorNamed,
  readsVariable,
  wantedBy,
} from "../../../resolve/meanings.js";
import { findKey } from "../../../resolve/names.js";
import { isWordLike, stepsOfWord } from "../../../resolve/words.js";
import type { Span } from "../../../source/source.js";
import type { CallStep, KeyStep, Name, Path, PathStep, Text } from "../../../syntax/ast.js";
import { type Callee, calleeOf } from "../../../syntax/calls.js";
import { inferCall, withItem } from "./operator-calls.js";
import { closureOf, type FollowedCall } from "../shapes/closures.js";
import { readVariable } from "./environment.js";
import type { KeyMiss, Local, Place } from "../facts.js";
import { shapeAtKey, standIn } from "../shapes/keys.js";
import {
  HANDLER_NAMES,
  isAbsent,
  isRivals,
  keyAt,
  lookUp,
  mayBeHidden,
  namedAt,
  type Position,
  Reached,
  startOfWord,
  surroundingsOf,
  valueAt,
} from "./names.js";
import { inferOwnCall } from "./function-calls.js";
import { ANY, blurred, builtFrom, exactly, NULL, oneOf, optionsOf, soleKind, UNKNOWN } from "../shapes/index.js";
import type { Shape } from "../types.js";
import { findLocal, type Guard, type Job, perhaps, type Walk } from "../walk.js";

/** Where a path starts, and how many of its steps that has used. */
type Start = readonly [Position, number];

export function* inferPath(walk: Walk, node: Name | Path, place: Place, guard: Guard | undefined): Job {
  const [head, steps] = node.kind === "Path" ? [node.head, node.steps] : [node, []];
  const callee = calleeOf(node);
  const start: Start =
    head.kind === "Name"
      ? ((callee && (yield* callByName(walk, callee, place, guard))) ?? startAt(walk, node, head, steps, place, guard))
      : [yield* walk.infer(head, place, guard), 0];
  return yield* followSteps(walk, node, head, steps, start, place, guard !== undefined);
}

export function* inferText(walk: Walk, node: Text, place: Place): Job {
  const start = startOfWord(walk, node, place);
  if (!start) {
    const mayRefer = place.item && isWordLike(node.value) && mayBeHidden(walk, place);
    return mayRefer ? blurred(exactly(node.value)) : exactly(node.value);
  }
  const steps = stepsOfWord(node);
  const known = yield* followSteps(
    walk,
    { ...node, kind: "Path", head: node, steps },
    node,
    steps,
    [start, 0],
    place,
    false,
  );
  if (steps.length > 0 && start instanceof Reached)
    walk.facts.dottedWords.push({ place, node, first: start.entry, known });
  return known;
}

/** @param hasGuard a missing key makes the whole path null */
function* followSteps(
  walk: Walk,
  node: Name | Path,
  head: Span,
  steps: readonly PathStep[],
  start: Start,
  place: Place,
  hasGuard: boolean,
): Job {
  let [position, at] = start;
  let isLenient = hasGuard;
  noteNull(position, head, place, isLenient || (steps[0]?.kind !== "Call" && steps[0]?.optional === true));
  for (let step; (step = steps[at]); at++) {
    const next = steps[at + 1];
    if (step.kind === "Call") {
      position = yield* callFunction(walk, position, step, node, place);
      noteNull(position, { start: node.start, end: step.end }, place, isLenient);
      continue;
    }
    isLenient ||= step.optional;
    if (step.kind === "Key" && next?.kind === "Call") {
      if (place.call && !isLenient) refuseNull(walk, position, step, node, place);
      position = yield* callMethod(walk, position, step, next, node, place);
      at++;
      continue;
    }
    const index = step.kind === "Key" ? step.key : (yield* walk.infer(step.index, place)).value;
    if (typeof index !== "string" && typeof index !== "number") {
      position = builtFrom([yield* valueAt(walk, position, perhaps(place))]);
      continue;
    }
    const end = step.kind === "Key" ? step.end : step.index.end - 1;
    const found: Position | undefined = yield* keyAt(walk, position, index, place, end, next !== undefined);
    const isGuarded = isLenient || (next?.kind !== "Call" && next?.optional === true);
    if (found && place.call) noteGiven(walk, found, step, place.call);
    if (!found && isGuarded) walk.facts.tested.add(String(index));
    // In a call, all that follows a guarded miss is known to give null.
    if (!found && isGuarded && place.call) return exactly(null);
    const owner = { start: node.start, end: step.start };
    position = found ?? (isGuarded ? UNKNOWN : yield* miss(walk, position, { place, key: index, span: step, owner }));
    noteNull(position, { start: node.start, end: step.end }, place, isLenient);
    const isLookup = !found && step.kind === "Index" && step.index.kind !== "Literal";
    if (isLookup && !(position instanceof Reached) && position.absence) position.absence.isExpected = true;
  }
  return yield* valueAt(walk, position, place);
}

/** What a key that is not there gives. In a function that is null, which is judged by what the call makes of it. */
function* miss(walk: Walk, position: Position, read: Omit<KeyMiss, "from">): Job {
  const { place } = read;
  const body = position instanceof Reached && position.entry.isBlock ? bodyOf(position.entry) : undefined;
  const known = body ? UNKNOWN : yield* valueAt(walk, position, place);
  const what = { ...read, from: body ?? standIn(known), isVague: known.vague };
  const { call } = place;
  const isFailure = !call || what.from === null || !place.inFunction;
  if (isFailure)
    walk.facts.unknownKeys.push(known.absence ? { ...what, span: { ...what.span, start: read.owner.start } } : what);
  if (!call || what.from === null) return UNKNOWN;
  const absence = { call, what };
  walk.root.facts.absences.push(absence);
  return isFailure ? UNKNOWN : { ...exactly(null), absence };
}

/** A value that is not known may have the key too, unless it only stands for a parameter of an outer function. */
function noteGiven(walk: Walk, found: Position, step: PathStep, { start }: FollowedCall): void {
  const isOpen = !(found instanceof Reached) && found.shape === ANY && !found.fromRequest;
  if (!isOpen || !start.inFunction) walk.root.facts.given.add(step);
}

function noteNull(position: Position, span: Span, { call, unit, maybe }: Place, isGuarded: boolean): void {
  const absence = position instanceof Reached ? undefined : position.absence;
  if (absence && isGuarded) absence.isExpected = true;
  if (!absence || !call) return;
  absence.isUsed ||= !maybe;
  call.nulls.push({ absence, site: unit.site(span) });
}

/** Undefined when no operator has the name, or a function of the file may take it. */
function* callByName(walk: Walk, callee: Callee, place: Place, guard: Guard | undefined): Job<Start | undefined> {
  const { name, head, call, args, index, path, isWhole } = callee;
  const layer = layerOperator(name);
  const operator = layer ?? operatorNamed(callee, walk.host.operators);
  if (!operator && name !== "push") return undefined;
  if (!layer && (yield* mayBeOwn(walk, callee, place))) return undefined;
  if (!operator) {
    const pushed = yield* callFunction(walk, UNKNOWN, call, path, place);
    const list = args[0]?.value.kind === "Name" ? findLocal(place, args[0].value.name) : undefined;
    if (list) list.known = builtFrom([list.known, pushed]);
    return [UNKNOWN, index + 1];
  }
  walk.refer(place.unit, name, path.steps[index - 1]?.end ?? head.end, [{ kind: "operator", name, operator }]);
  const span = { start: head.start, end: call.end };
  return [yield* inferCall(walk, { operator, args, span, guard: isWhole ? guard : undefined }, place), index + 1];
}

function* mayBeOwn(walk: Walk, { head, name }: Callee, place: Place): Job<boolean> {
  const keys = name.split(".").slice(1);
  const named = namedAt(walk, { name: head.name, sigil: head.sigil, key: keys[0] }, place);
  if (!named) return false;
  if (named.kind === "rivals") return named.rivals.some(({ node }) => node.value.kind === "Function");
  if (named.kind !== "entry") return mayHoldFunction(named.held?.known.shape ?? ANY);
  let { entry } = named;
  for (const key of keys) {
    if (!entry.isBlock) break;
    const inner = findKey(bodyOf(entry), key, place.item, true);
    if (!inner) return false;
    entry = inner;
  }
  for (const part of walk.structure.alternativesOf(entry)) {
    if (part.node.value.kind === "Function") return true;
    if (!mayGiveFunction(part, walk.host.operators)) continue;
    if (mayHoldFunction((yield { item: part, surely: false }).shape)) return true;
  }
  return false;
}

function mayHoldFunction({ kind }: Shape): boolean {
  return kind === "unknown" || kind === "function" || kind === "union" || kind === "object";
}

function startAt(
  walk: Walk,
  node: Name | Path,
  head: Name,
  steps: readonly PathStep[],
  place: Place,
  guard?: Guard,
): Start {
  const { name, sigil } = head;
  const { operators } = walk.host;
  const [first] = steps;
  const wanted = wantedBy(head, steps);
  const variable = keyAfterEnv(head, steps, operators);
  const mayHave = (local: Local | null): boolean =>
    !!local && shapeAtKey(local.known.shape, variable ?? "") !== undefined;
  if (variable !== undefined && readsVariable(variable, namedAt(walk, wanted, place), mayHave)) {
    const span = { start: head.start, end: first?.end ?? head.end };
    return [readVariable(walk, { name: variable, span, guard }, place), 1];
  }
  if (isSelf(surroundingsOf(walk, place), head)) {
    if (!first || first.kind === "Call")
      walk.facts.failures.push({ place, fault: wholeSelf(walk.folder.scopeAt(place), head) });
    if (first?.kind !== "Key") return [UNKNOWN, 0];
    const entry = findKey(place.block, first.key, place.item, steps.length > 1);
    if (entry) walk.refer(place.unit, first.key, first.end, entry.slot);
    else if (!guard && !first.optional && isAbsent(walk, first.key, place)) {
      walk.facts.unknownKeys.push({ place, from: place.block, key: first.key, span: first, owner: head });
    }
    return [entry ? new Reached(entry, true) : UNKNOWN, 1];
  }
  const found = lookUp(walk, wanted, place, head.end);
  if (
    place.inHandler &&
    sigil !== "$" &&
    HANDLER_NAMES.has(name) &&
    !findLocal(place, name) &&
    !walk.host.context.has(name)
  ) {
    const mayBeEntry = found instanceof Reached || !isAbsent(walk, name, place);
    walk.facts.handlerReads.push({ place, node, isGuarded: guard !== undefined, mayBeEntry });
  }
  if (isRivals(found)) walk.facts.unknownNames.push({ place, node: head, rivals: found });
  if (found) return [isRivals(found) ? UNKNOWN : found, 0];
  // A check reads no variable, so it takes every `@NAME` for one that is set.
  const meaning = meaningOfUnnamed(node, head, place.item, operators, () => true);
  if (meaning.kind === "variable") {
    return [readVariable(walk, { name, span: head, guard, required: typeof guard !== "object" }, place), 0];
  }
  if (meaning.kind === "operator" || !isAbsent(walk, name, place)) return [UNKNOWN, 0];
  if (meaning.kind === "unknown-operator") walk.facts.unknownOperators.push({ place, callee: meaning.callee });
  else if (meaning.kind === "unknown-name") walk.facts.unknownNames.push({ place, node: head });
  else walk.folder.scopeAt(place).warn("no-request", NO_REQUEST.message, node, NO_REQUEST.hint);
  return [UNKNOWN, 0];
}

function* callFunction(walk: Walk, from: Position, { args, end }: CallStep, node: Span, place: Place): Job {
  const isEntry = from instanceof Reached;
  const callable = isEntry && from.entry.isBlock ? UNKNOWN : yield* valueAt(walk, from, perhaps(place));
  const result = yield* inferOwnCall(walk, callable, args, { start: node.start, end }, place);
  // A function of the file may be what makes a request's text safe.
  return isEntry ? { ...result, fromRequest: false } : result;
}

/** Null has no methods, apart from `split`. */
function refuseNull(walk: Walk, from: Position, { key, start }: KeyStep, node: Span, place: Place): void {
  if (from instanceof Reached || from.value !== null || key === "split") return;
  walk.folder.attempt(place, (scope) => {
    throw methodOfNull(scope, key, { start: node.start, end: start });
  });
}

function* callMethod(walk: Walk, from: Position, step: KeyStep, call: CallStep, node: Name | Path, place: Place): Job {
  const { key } = step;
  const { operators } = walk.host;
  const isBlock = from instanceof Reached && from.entry.isBlock;
  const held = isBlock ? yield* keyAt(walk, from, key, place, step.end, false) : undefined;
  const isCalled = held instanceof Reached ? isCalledInBlock(held.entry, operators) : held !== undefined;
  if (held && isCalled) return yield* callFunction(walk, held, call, node, place);
  const subject = isBlock && !operators.method("object", key) ? UNKNOWN : yield* valueAt(walk, from, place);
  const { shape } = subject;
  const method = shape.kind === "object" ? shape.keys.get(key)?.shape : undefined;
  if (closureOf(method)) return yield* callFunction(walk, builtFrom([], method), call, node, place);
  const family = isBlock ? "object" : soleKind(shape);
  const isClosed = isBlock || /^(string|array|number|boolean)$/.test(family);
  const operator = isClosed ? operators.method(family, key) : undefined;
  if (operator) {
    walk.refer(place.unit, key, step.end, [{ kind: "operator", name: operator.name, operator }]);
    const span = { start: node.start, end: call.end };
    const result = yield* inferCall(walk, { operator, args: call.args, span, subject }, place);
    const mayBeSkipped = node.kind === "Path" && node.steps.some((each) => each.kind !== "Call" && each.optional);
    return mayBeSkipped && optionsOf(shape).includes(NULL) ? oneOf([result, exactly(null)]) : result;
  }
  if (isBlock || (isClosed && !(from instanceof Reached && !from.sure) && unwrap(subject.value ?? "") !== null)) {
    const callee = calleeOf(node);
    const isOperator = callee?.call === call && operators.methodsOf(callee.head.name).length > 0;
    if (isOperator) walk.facts.unknownOperators.push({ place, callee });
    else if (!mayBeHidden(walk, place)) walk.facts.unknownMethods.push({ place, family, key, span: step });
  }
  if (continuesQuery(walk, node, step)) {
    const refining = operators.method("Query", key);
    if (refining)
      return yield* inferCall(
        walk,
        { operator: refining, args: call.args, span: { start: node.start, end: call.end } },
        place,
      );
    if (!operators.method("array", key)) walk.facts.unknownMethods.push({ place, family: "Query", key, span: step });
  } else if (shape.kind === "unknown" && startsAtLocal(node, place))
    walk.facts.looseMethods.push({ place, key, span: step });
  // Whatever the value is, a method of this name may take an expression over `item`.
  const list = operators.method("array", key);
  const takesCallback = list && parametersOf(list).positional.some(({ types }) => types[0] === "callback");
  const inner = takesCallback ? withItem(place, subject, call.start) : place;
  const result = yield* callFunction(walk, builtFrom([subject]), call, node, inner);
  const span = call.args[0]?.value;
  const written = span && walk.inferred.get(span)?.written;
  if (written && list && parametersOf(list).positional[1]?.name === "callback") {
    walk.facts.callbacks.push({ place, span, operator: list, node: written });
  }
  return result;
}

/** True if all before the step is `@Query(…)` and methods that refine it. */
function continuesQuery({ host: { operators } }: Walk, node: Name | Path, step: KeyStep): boolean {
  if (node.kind !== "Path" || node.head.kind !== "Name" || node.head.name !== "Query" || node.head.sigil !== "@")
    return false;
  const isRefining = (key: string): boolean =>
    /^Query\.(?!find_all|first|count|insert|update|delete)/.test(operators.method("Query", key)?.name ?? "");
  const before = node.steps.slice(0, node.steps.indexOf(step));
  return (
    before.length % 2 === 1 &&
    before.every((each) => each.kind === "Call" || (each.kind === "Key" && isRefining(each.key)))
  );
}

function startsAtLocal(node: Name | Path, place: Place): boolean {
  if (node.kind !== "Path" || node.head.kind !== "Name") return false;
  return (
    findLocal(place, node.head.name) !== undefined ||
    (place.inHandler && /^(request|params|args)$/.test(node.head.name))
  );
}
