/** Infers paths: a name, and the keys, indexes and calls after it. */
import { importOperatorNamed } from "../../../evaluate/calls/imports.js";
import { methodOfNull, wholeSelf } from "../../../evaluate/errors/missing.js";
import { parametersOf } from "../../../evaluate/host/signature.js";
import { unwrap } from "../../../evaluate/values/value.js";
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
import type { FollowedCall, LocalBinding, MissingKey, ProgramPoint } from "../points.js";
import { closureOf } from "../shapes/closures.js";
import {
  alternativesIn,
  ANY,
  builtFrom,
  eitherOf,
  exactly,
  NULL,
  soleKind,
  UNKNOWN_VALUE,
  widened,
} from "../shapes/index.js";
import { shapeAtKey, valueWithKeysOf } from "../shapes/keys.js";
import type { ValueShape } from "../types.js";
import { type AnalysisWalk, conditionally, findLocal, type NullGuard, type WalkJob } from "../walk.js";
import { inferEnvRead } from "./environment.js";
import { inferOwnCall } from "./function-calls.js";
import {
  HANDLER_NAMES,
  inferValueAt,
  isAbsent,
  isAmbiguity,
  keyAt,
  lookUp,
  lookupContextAt,
  mayBeShadowed,
  namedAt,
  type PathValue,
  ReachedEntry,
  startOfWord,
} from "./names.js";
import { inferCall, withItem } from "./operator-calls.js";

/** The value at which a path starts, and the number of steps that were used to get it. */
type PathStart = readonly [PathValue, number];

export function* inferPath(
  walk: AnalysisWalk,
  node: Name | Path,
  point: ProgramPoint,
  guard: NullGuard | undefined,
): WalkJob {
  const [head, steps] = node.kind === "Path" ? [node.head, node.steps] : [node, []];
  const callee = calleeOf(node);
  const start: PathStart =
    head.kind === "Name"
      ? ((callee && (yield* callByName(walk, callee, point, guard))) ?? startAt(walk, node, head, steps, point, guard))
      : [yield* walk.infer(head, point, guard), 0];
  return yield* followSteps(walk, node, head, steps, start, point, guard !== undefined);
}

export function* inferText(walk: AnalysisWalk, node: Text, point: ProgramPoint): WalkJob {
  const start = startOfWord(walk, node, point);
  if (!start) {
    const mayRefer = point.item && isWordLike(node.value) && mayBeShadowed(walk, point);
    return mayRefer ? widened(exactly(node.value)) : exactly(node.value);
  }
  const steps = stepsOfWord(node);
  const known = yield* followSteps(
    walk,
    { ...node, kind: "Path", head: node, steps },
    node,
    steps,
    [start, 0],
    point,
    false,
  );
  if (steps.length > 0 && start instanceof ReachedEntry)
    walk.facts.dottedWords.push({ point, node, first: start.entry, known });
  return known;
}

/** @param hasGuard a missing key makes the whole path null */
function* followSteps(
  walk: AnalysisWalk,
  node: Name | Path,
  head: Span,
  steps: readonly PathStep[],
  start: PathStart,
  point: ProgramPoint,
  hasGuard: boolean,
): WalkJob {
  let [position, at] = start;
  let isLenient = hasGuard;
  noteNull(position, head, point, isLenient || (steps[0]?.kind !== "Call" && steps[0]?.optional === true));
  for (let step; (step = steps[at]); at++) {
    const next = steps[at + 1];
    if (step.kind === "Call") {
      position = yield* callFunction(walk, position, step, node, point);
      noteNull(position, { start: node.start, end: step.end }, point, isLenient);
      continue;
    }
    isLenient ||= step.optional;
    if (step.kind === "Key" && next?.kind === "Call") {
      if (point.call && !isLenient) refuseNull(walk, position, step, node, point);
      position = yield* callMethod(walk, position, step, next, node, point);
      at++;
      continue;
    }
    const index = step.kind === "Key" ? step.key : (yield* walk.infer(step.index, point)).value;
    if (typeof index !== "string" && typeof index !== "number") {
      position = builtFrom([yield* inferValueAt(walk, position, conditionally(point))]);
      continue;
    }
    const end = step.kind === "Key" ? step.end : step.index.end - 1;
    const found: PathValue | undefined = yield* keyAt(walk, position, index, point, end, next !== undefined);
    const isGuarded = isLenient || (next?.kind !== "Call" && next?.optional === true);
    if (found && point.call) noteGiven(walk, found, step, point.call);
    if (!found && isGuarded) walk.facts.tested.add(String(index));
    // In a followed call, a guarded read of a missing key makes the rest of the path null.
    if (!found && isGuarded && point.call) return exactly(null);
    const owner = { start: node.start, end: step.start };
    position =
      found ?? (isGuarded ? UNKNOWN_VALUE : yield* miss(walk, position, { point, key: index, span: step, owner }));
    noteNull(position, { start: node.start, end: step.end }, point, isLenient);
    const isLookup = !found && step.kind === "Index" && step.index.kind !== "Literal";
    if (isLookup && !(position instanceof ReachedEntry) && position.absence) position.absence.isExpected = true;
  }
  return yield* inferValueAt(walk, position, point);
}

/**
 * Records a read of a missing key. In a followed call the read gives null, and is judged later by how that null is
 * used.
 */
function* miss(walk: AnalysisWalk, position: PathValue, read: Omit<MissingKey, "from">): WalkJob {
  const { point } = read;
  const body = position instanceof ReachedEntry && position.entry.isBlock ? bodyOf(position.entry) : undefined;
  const known = body ? UNKNOWN_VALUE : yield* inferValueAt(walk, position, point);
  const what = { ...read, from: body ?? valueWithKeysOf(known), isWidened: known.isWidened };
  const { call } = point;
  const isFailure = !call || what.from === null || !point.inFunction;
  if (isFailure)
    walk.facts.unknownKeys.push(known.absence ? { ...what, span: { ...what.span, start: read.owner.start } } : what);
  if (!call || what.from === null) return UNKNOWN_VALUE;
  const absence = { call, what };
  walk.root.facts.absences.push(absence);
  return isFailure ? UNKNOWN_VALUE : { ...exactly(null), absence };
}

/**
 * Records that some call supplies this key. An unknown value counts too, unless it is only the parameter of an outer
 * function.
 */
function noteGiven(walk: AnalysisWalk, found: PathValue, step: PathStep, { start }: FollowedCall): void {
  const isOpen = !(found instanceof ReachedEntry) && found.shape === ANY && !found.fromRequest;
  if (!isOpen || !start.inFunction) walk.root.facts.suppliedKeys.add(step);
}

function noteNull(position: PathValue, span: Span, { call, unit, mayNotRun }: ProgramPoint, isGuarded: boolean): void {
  const absence = position instanceof ReachedEntry ? undefined : position.absence;
  if (absence && isGuarded) absence.isExpected = true;
  if (!absence || !call) return;
  absence.isUsed ||= !mayNotRun;
  call.nulls.push({ absence, site: unit.site(span) });
}

/** Infers a call of an operator. Undefined if no operator has the name, or if a function of the file may shadow it. */
function* callByName(
  walk: AnalysisWalk,
  callee: Callee,
  point: ProgramPoint,
  guard: NullGuard | undefined,
): WalkJob<PathStart | undefined> {
  const { name, head, call, args, index, path, isWhole } = callee;
  const layer = importOperatorNamed(name);
  const operator = layer ?? operatorNamed(callee, walk.host.operators);
  if (!operator && name !== "push") return undefined;
  if (!layer && (yield* mayBeOwn(walk, callee, point))) return undefined;
  if (!operator) {
    const pushed = yield* callFunction(walk, UNKNOWN_VALUE, call, path, point);
    const list = args[0]?.value.kind === "Name" ? findLocal(point, args[0].value.name) : undefined;
    if (list) list.known = builtFrom([list.known, pushed]);
    return [UNKNOWN_VALUE, index + 1];
  }
  walk.refer(point.unit, name, path.steps[index - 1]?.end ?? head.end, [{ kind: "operator", name, operator }]);
  const span = { start: head.start, end: call.end };
  return [yield* inferCall(walk, { operator, args, span, guard: isWhole ? guard : undefined }, point), index + 1];
}

function* mayBeOwn(walk: AnalysisWalk, { head, name }: Callee, point: ProgramPoint): WalkJob<boolean> {
  const keys = name.split(".").slice(1);
  const named = namedAt(walk, { name: head.name, sigil: head.sigil, key: keys[0] }, point);
  if (!named) return false;
  if (named.kind === "ambiguous") return named.ambiguity.some(({ node }) => node.value.kind === "Function");
  if (named.kind !== "entry") return mayHoldFunction(named.binding?.known.shape ?? ANY);
  let { entry } = named;
  for (const key of keys) {
    if (!entry.isBlock) break;
    const inner = findKey(bodyOf(entry), key, point.item, true);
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

function mayHoldFunction({ kind }: ValueShape): boolean {
  return kind === "unknown" || kind === "function" || kind === "union" || kind === "object";
}

function startAt(
  walk: AnalysisWalk,
  node: Name | Path,
  head: Name,
  steps: readonly PathStep[],
  point: ProgramPoint,
  guard?: NullGuard,
): PathStart {
  const { name, sigil } = head;
  const { operators } = walk.host;
  const [first] = steps;
  const wanted = wantedBy(head, steps);
  const variable = keyAfterEnv(head, steps, operators);
  const mayHave = (local: LocalBinding | null): boolean =>
    !!local && shapeAtKey(local.known.shape, variable ?? "") !== undefined;
  if (variable !== undefined && readsVariable(variable, namedAt(walk, wanted, point), mayHave)) {
    const span = { start: head.start, end: first?.end ?? head.end };
    return [inferEnvRead(walk, { name: variable, span, guard }, point), 1];
  }
  if (isSelf(lookupContextAt(walk, point), head)) {
    if (!first || first.kind === "Call")
      walk.facts.failures.push({ point, fault: wholeSelf(walk.folder.scopeAt(point), head) });
    if (first?.kind !== "Key") return [UNKNOWN_VALUE, 0];
    const entry = findKey(point.block, first.key, point.item, steps.length > 1);
    if (entry) walk.refer(point.unit, first.key, first.end, entry.slot);
    else if (!guard && !first.optional && isAbsent(walk, first.key, point)) {
      walk.facts.unknownKeys.push({ point, from: point.block, key: first.key, span: first, owner: head });
    }
    return [entry ? new ReachedEntry(entry, true) : UNKNOWN_VALUE, 1];
  }
  const found = lookUp(walk, wanted, point, head.end);
  if (
    point.inHandler &&
    sigil !== "$" &&
    HANDLER_NAMES.has(name) &&
    !findLocal(point, name) &&
    !walk.host.context.has(name)
  ) {
    const mayBeEntry = found instanceof ReachedEntry || !isAbsent(walk, name, point);
    walk.facts.handlerReads.push({ point, node, isGuarded: guard !== undefined, mayBeEntry });
  }
  if (isAmbiguity(found)) walk.facts.unknownNames.push({ point, node: head, ambiguity: found });
  if (found) return [isAmbiguity(found) ? UNKNOWN_VALUE : found, 0];
  // A check reads no variables, so it assumes that every `@NAME` is set.
  const meaning = meaningOfUnnamed(node, head, point.item, operators, () => true);
  if (meaning.kind === "variable") {
    return [inferEnvRead(walk, { name, span: head, guard, required: typeof guard !== "object" }, point), 0];
  }
  if (meaning.kind === "operator" || !isAbsent(walk, name, point)) return [UNKNOWN_VALUE, 0];
  if (meaning.kind === "unknown-operator") walk.facts.unknownOperators.push({ point, callee: meaning.callee });
  else if (meaning.kind === "unknown-name") walk.facts.unknownNames.push({ point, node: head });
  else walk.folder.scopeAt(point).warn("no-request", NO_REQUEST.message, node, NO_REQUEST.hint);
  return [UNKNOWN_VALUE, 0];
}

function* callFunction(
  walk: AnalysisWalk,
  from: PathValue,
  { args, end }: CallStep,
  node: Span,
  point: ProgramPoint,
): WalkJob {
  const isEntry = from instanceof ReachedEntry;
  const callable =
    isEntry && from.entry.isBlock ? UNKNOWN_VALUE : yield* inferValueAt(walk, from, conditionally(point));
  const result = yield* inferOwnCall(walk, callable, args, { start: node.start, end }, point);
  // The function may sanitise the request's text, so its result no longer counts as such.
  return isEntry ? { ...result, fromRequest: false } : result;
}

/** Reports a method call on null. Only `split` is allowed there. */
function refuseNull(
  walk: AnalysisWalk,
  from: PathValue,
  { key, start }: KeyStep,
  node: Span,
  point: ProgramPoint,
): void {
  if (from instanceof ReachedEntry || from.value !== null || key === "split") return;
  walk.folder.fold(point, (scope) => {
    throw methodOfNull(scope, key, { start: node.start, end: start });
  });
}

function* callMethod(
  walk: AnalysisWalk,
  from: PathValue,
  step: KeyStep,
  call: CallStep,
  node: Name | Path,
  point: ProgramPoint,
): WalkJob {
  const { key } = step;
  const { operators } = walk.host;
  const isBlock = from instanceof ReachedEntry && from.entry.isBlock;
  const held = isBlock ? yield* keyAt(walk, from, key, point, step.end, false) : undefined;
  const isCalled = held instanceof ReachedEntry ? isCalledInBlock(held.entry, operators) : held !== undefined;
  if (held && isCalled) return yield* callFunction(walk, held, call, node, point);
  const subject = isBlock && !operators.method("object", key) ? UNKNOWN_VALUE : yield* inferValueAt(walk, from, point);
  const { shape } = subject;
  const method = shape.kind === "object" ? shape.keys.get(key)?.shape : undefined;
  if (closureOf(method)) return yield* callFunction(walk, builtFrom([], method), call, node, point);
  const family = isBlock ? "object" : soleKind(shape);
  const isClosed = isBlock || /^(string|array|number|boolean)$/.test(family);
  const operator = isClosed ? operators.method(family, key) : undefined;
  if (operator) {
    walk.refer(point.unit, key, step.end, [{ kind: "operator", name: operator.name, operator }]);
    const span = { start: node.start, end: call.end };
    const result = yield* inferCall(walk, { operator, args: call.args, span, subject }, point);
    const mayBeSkipped = node.kind === "Path" && node.steps.some((each) => each.kind !== "Call" && each.optional);
    return mayBeSkipped && alternativesIn(shape).includes(NULL) ? eitherOf([result, exactly(null)]) : result;
  }
  if (isBlock || (isClosed && !(from instanceof ReachedEntry && !from.sure) && unwrap(subject.value ?? "") !== null)) {
    const callee = calleeOf(node);
    const isOperator = callee?.call === call && operators.methodsOf(callee.head.name).length > 0;
    if (isOperator) walk.facts.unknownOperators.push({ point, callee });
    else if (!mayBeShadowed(walk, point)) walk.facts.unknownMethods.push({ point, family, key, span: step });
  }
  if (continuesQuery(walk, node, step)) {
    const refining = operators.method("Query", key);
    if (refining)
      return yield* inferCall(
        walk,
        { operator: refining, args: call.args, span: { start: node.start, end: call.end } },
        point,
      );
    if (!operators.method("array", key)) walk.facts.unknownMethods.push({ point, family: "Query", key, span: step });
  } else if (shape.kind === "unknown" && startsAtLocal(node, point))
    walk.facts.untypedMethods.push({ point, key, span: step });
  // The receiver's type is unknown. If lists have this method, its argument may be an expression over `item`.
  const list = operators.method("array", key);
  const takesCallback = list && parametersOf(list).positional.some(({ types }) => types[0] === "callback");
  const inner = takesCallback ? withItem(point, subject, call.start) : point;
  const result = yield* callFunction(walk, builtFrom([subject]), call, node, inner);
  const span = call.args[0]?.value;
  const written = span && walk.inferred.get(span)?.functionNode;
  if (written && list && parametersOf(list).positional[1]?.name === "callback") {
    walk.facts.callbacks.push({ point, span, operator: list, node: written });
  }
  return result;
}

/** True if the path before the step is `@Query(…)`, followed only by methods that return a query. */
function continuesQuery({ host: { operators } }: AnalysisWalk, node: Name | Path, step: KeyStep): boolean {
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

function startsAtLocal(node: Name | Path, point: ProgramPoint): boolean {
  if (node.kind !== "Path" || node.head.kind !== "Name") return false;
  return (
    findLocal(point, node.head.name) !== undefined ||
    (point.inHandler && /^(request|params|args)$/.test(node.head.name))
  );
}
