/**
 * Infers the bodies of functions and handlers. A body is visited once with unknown arguments, and once more for each
 * call that is followed.
 */
import { labelOf } from "../../../evaluate/expressions/control.js";
import { memberOf } from "../../../evaluate/values/members.js";
import { isTruthy, type Value } from "../../../evaluate/values/value.js";
import type { Entry, Expression, FunctionNode, If, Member, Spread, Switch } from "../../../syntax/ast.js";
import { bodiesOf } from "../../../syntax/walk.js";
import type { FollowedCall, Inferred, LocalBinding, LocalScope, ProgramPoint } from "../points.js";
import { CAUGHT } from "../shapes/caught.js";
import { ANY, builtFrom, eitherOf, exactly, UNKNOWN_VALUE, widened } from "../shapes/index.js";
import { loopVariablesOf } from "../shapes/keys.js";
import type { KeyShape } from "../types.js";
import { type AnalysisWalk, conditionally, findLocal, type WalkJob } from "../walk.js";
import { changingLocals } from "./changing-locals.js";
import { conformed, visitType } from "./declared-types.js";

type FunctionPoint = ProgramPoint & { readonly locals: LocalScope };

/** What the statements visited so far contribute to a function's result. */
interface BodyResult {
  readonly returned: Inferred[];
  /** The value of the last expression that ran. */
  last: Inferred;
  /** The keys that have been given a value. */
  readonly keys: Set<string>;
}

const newBodyResult = (): BodyResult => ({ returned: [], last: exactly(null), keys: new Set() });

/**
 * Binds a local, or updates it.
 * @param start the offset of the name, or of the sigil or quote before it
 */
export function bindLocal(
  walk: AnalysisWalk,
  point: FunctionPoint,
  name: string,
  start: number,
  given: Inferred,
  updates = false,
): void {
  const { unit, locals } = point;
  const from = start + (/[@$"']/.test(unit.source.text.charAt(start)) ? 1 : 0);
  const span = { start: from, end: from + name.length };
  const local = updates ? findLocal(point, name) : locals.names.get(name);
  const isTold = !locals.changing?.has(name) && (!local || local === locals.names.get(name));
  const known = { ...given, envText: undefined, falseWord: undefined, typed: undefined };
  if (local) {
    if (!isTold) local.known = builtFrom([local.known, known]);
    else local.known = point.mayNotRun ? widened(eitherOf([local.known, known])) : known;
    if (local.target.site.span.start !== from) walk.refer(unit, name, span.end, [local.target]);
    return;
  }
  const target = { kind: "local", name, site: unit.site(span) } as const;
  const held = point.mayNotRun ? { ...widened(known), falseWord: undefined } : known;
  locals.names.set(name, { target, known: isTold ? held : builtFrom([known]) });
  walk.locals.push(target);
}

/** Infers a condition. In a function, a condition may read a missing key, since that is how code tests for one. */
export function* inferTest(walk: AnalysisWalk, node: Expression, point: ProgramPoint): WalkJob {
  const known = yield* walk.infer(node, point, point.inFunction ? "comparison" : undefined);
  walk.facts.noteTest(node, known, point);
  return known;
}

function inside(node: FunctionNode, around: ProgramPoint): FunctionPoint {
  const locals = { outer: around.locals, names: new Map<string, LocalBinding>(), changing: changingLocals(node) };
  return { ...around, item: undefined, locals, inFunction: true, inHandler: true };
}

export function* visitFunction(walk: AnalysisWalk, node: FunctionNode, around: ProgramPoint): WalkJob<void> {
  const point = conditionally(inside(node, around));
  walk.regions.push({ span: node, point });
  walk.facts.functions.push({ point: around, node });
  for (const { name, start, fallback } of node.params) {
    if (fallback) yield* walk.infer(fallback, point);
    bindLocal(walk, point, name, start, UNKNOWN_VALUE);
  }
  yield* visitBody(walk, node.members, point, newBodyResult());
}

/** Infers the result of one call. An argument that is left out is undefined in `args`. */
export function* inferResult(
  walk: AnalysisWalk,
  node: FunctionNode,
  args: readonly (Inferred | undefined)[],
  around: ProgramPoint & { readonly call: FollowedCall },
): WalkJob {
  const point = inside(node, around);
  for (const [at, { name, start, fallback }] of node.params.entries()) {
    let known = args[at] ?? (fallback && (yield* walk.infer(fallback, point)));
    if (!known) {
      const absence = { call: around.call, what: { parameter: name } };
      walk.root.facts.absences.push(absence);
      known = { ...exactly(null), absence };
    }
    bindLocal(walk, point, name, start, known);
  }
  const { members } = node;
  const outcome = newBodyResult();
  const returns = yield* visitBody(walk, members, point, outcome);
  if (members.length > 0 && members.every(({ kind }) => kind === "Entry" || kind === "Spread")) {
    return recordOf(outcome.keys, point);
  }
  const results = returns ? outcome.returned : [...outcome.returned, outcome.last];
  return results.length === 1 ? (results[0] ?? UNKNOWN_VALUE) : eitherOf(results);
}

function recordOf(names: ReadonlySet<string>, point: FunctionPoint): Inferred {
  const open = point.locals.open === true;
  const keys = new Map<string, KeyShape>();
  const parts: Inferred[] = [];
  let value = open ? undefined : new Map<string, Value>();
  for (const name of names) {
    const local = findLocal(point, name);
    const known = local?.known ?? UNKNOWN_VALUE;
    parts.push(known);
    keys.set(name, { shape: known.shape, optional: false, secret: known.secret, site: local?.target.site });
    if (known.value === undefined) value = undefined;
    else value?.set(name, known.value);
  }
  const built = builtFrom(parts, { kind: "object", keys, open });
  return { ...built, value, secret: built.secret || point.locals.spreadsSecret === true };
}

/** Visits statements. Returns true if they always end in a `return`. */
function* visitBody(
  walk: AnalysisWalk,
  members: readonly Member[],
  from: FunctionPoint,
  whole: BodyResult,
): WalkJob<boolean> {
  let point = from;
  let outcome = whole;
  let returns = false;
  for (const member of members) {
    const returnsBefore = outcome.returned.length;
    if (yield* visitStatement(walk, member, point, outcome)) {
      returns = true;
      outcome = newBodyResult();
      point = unreached(point);
    } else if (outcome.returned.length > returnsBefore) point = conditionally(point);
  }
  return returns;
}

/** A point for statements that this call does not run. They are still visited, with a copy of the locals. */
function unreached(point: FunctionPoint): FunctionPoint {
  if (!point.call) return point;
  const names = new Map([...point.locals.names].map(([name, local]) => [name, { ...local }]));
  return { ...point, mayNotRun: true, locals: { ...point.locals, names } };
}

function* visitStatement(
  walk: AnalysisWalk,
  member: Member,
  point: FunctionPoint,
  outcome: BodyResult,
): WalkJob<boolean> {
  switch (member.kind) {
    case "Entry":
      yield* assign(walk, member, point);
      if (typeof member.key === "string" && !member.variable) outcome.keys.add(member.key);
      return false;
    case "Spread":
      yield* spread(walk, member, point, outcome);
      return false;
    case "Return":
      outcome.returned.push(yield* walk.infer(member.value, point));
      return true;
    case "Effect": {
      const known = yield* walk.infer(member.value, point);
      outcome.last = point.mayNotRun ? eitherOf([outcome.last, known]) : known;
      return false;
    }
    case "If":
    case "Switch":
      return yield* visitBranches(walk, member, point, outcome);
    case "Loop": {
      const each = loopVariablesOf(yield* walk.infer(member.subject, point));
      const turn = conditionally(point);
      if (member.key) bindLocal(walk, turn, member.key.name, member.key.start, each.key);
      bindLocal(walk, turn, member.item.name, member.item.start, each.item);
      bindLoopLocals(walk, member, turn);
      yield* visitBody(walk, member.members, turn, outcome);
      return false;
    }
    case "Try": {
      const returns = yield* visitBody(walk, member.members, { ...point, mayNotRun: true, caught: true }, outcome);
      if (member.error) bindLocal(walk, conditionally(point), member.error.name, member.error.start, CAUGHT);
      return (yield* visitBody(walk, member.recovery, conditionally(point), outcome)) && returns;
    }
    case "Directive":
      walk.folder.fold(point, (scope) => {
        const span = { start: member.start, end: member.nameEnd };
        const hint = "Move it to the top level of the file.";
        throw scope.fail("directive", "A directive cannot stand in a function", span, { hint });
      });
      return false;
  }
}

function* visitBranches(
  walk: AnalysisWalk,
  node: If | Switch,
  from: FunctionPoint,
  outcome: BodyResult,
): WalkJob<boolean> {
  let point = from;
  let returns = true;
  let isDecided = false;
  /** @param isTaken undefined if only a load can tell */
  function* visitArm(members: readonly Member[], isTaken: boolean | undefined): WalkJob<void> {
    if (isTaken === undefined) point = conditionally(point);
    if (isDecided || isTaken === false) yield* visitBody(walk, members, unreached(point), newBodyResult());
    else returns = (yield* visitBody(walk, members, point, outcome)) && returns;
    isDecided ||= isTaken === true;
  }
  if (node.kind === "If") {
    for (const { test, members } of node.arms) {
      const { value } = yield* inferTest(walk, test, isDecided ? conditionally(point) : point);
      yield* visitArm(members, value === undefined ? undefined : isTruthy(value));
    }
    yield* visitArm(node.otherwise, true);
    return returns;
  }
  const { value, absence } = yield* walk.infer(node.subject, point);
  if (absence) absence.isTested = true;
  const wanted = value === undefined ? undefined : labelOf(value);
  const fallback = node.arms.find(({ label }) => label === "default");
  const chosen = node.arms.find(({ label }) => label === wanted) ?? fallback;
  for (const arm of node.arms) yield* visitArm(arm.members, value === undefined ? undefined : arm === chosen);
  return returns && (isDecided || fallback !== undefined);
}

/** In a followed call, spreading an object with known keys binds those keys. Any other spread may bind any name. */
function* spread(walk: AnalysisWalk, node: Spread, point: FunctionPoint, outcome: BodyResult): WalkJob<void> {
  const known = yield* walk.infer(node.value, point);
  const { shape, value, absence } = known;
  if (absence) absence.isTested = true;
  if (point.call && value === null) return;
  const isClosed = shape.kind === "object" && !shape.open && ![...shape.keys.values()].some(({ optional }) => optional);
  if (!point.call || !isClosed) return openLocals(point, known);
  for (const [key, held] of shape.keys) {
    const member = value === undefined ? undefined : memberOf(value, key);
    bindLocal(walk, point, key, node.start, member === undefined ? builtFrom([known], held.shape) : exactly(member));
    outcome.keys.add(key);
  }
}

function openLocals({ locals }: FunctionPoint, source: Inferred): void {
  locals.open = true;
  locals.spreadsSecret ||= source.secret;
  for (const local of locals.names.values()) local.known = { ...widened(local.known), shape: ANY, absence: undefined };
}

/**
 * Binds the locals that a loop's body assigns before visiting it, since one iteration may read what the last one
 * assigned.
 */
function bindLoopLocals(walk: AnalysisWalk, outer: Member, point: FunctionPoint): void {
  for (const member of bodiesOf(outer).flat()) {
    if (member.kind !== "Entry") bindLoopLocals(walk, member, point);
    else if (typeof member.key === "string" && member.operator !== "+=" && !findLocal(point, member.key)) {
      bindLocal(walk, point, member.key, member.start, UNKNOWN_VALUE);
    }
  }
}

function* assign(walk: AnalysisWalk, entry: Entry, point: FunctionPoint): WalkJob<void> {
  let leaf = entry;
  while (leaf.value.kind === "Object" && leaf.value.style === "dotted" && leaf.value.members[0]?.kind === "Entry") {
    leaf = leaf.value.members[0];
  }
  const { key, start, keyEnd } = entry;
  const { type, value: node, operator } = leaf;
  let known = yield* walk.infer(node, point);
  if (type) {
    visitType(walk, type, point);
    known = conformed(walk, known, node, { type, block: point.block, unit: point.unit }, point);
  }
  if (typeof key !== "string") {
    yield* walk.infer(key, point);
    return openLocals(point, known);
  }
  if (operator === "+=" && !findLocal(point, key) && !hasOpenLocals(point)) {
    walk.folder.fold(point, (scope) => {
      const hint = `Only a function's locals can change. Bind one first: \`${key} = …\`.`;
      throw scope.fail("unknown-name", `There is no local \`${key}\` to change`, { start, end: keyEnd }, { hint });
    });
  }
  if (operator === "+=") known = builtFrom([findLocal(point, key)?.known ?? UNKNOWN_VALUE, known]);
  bindLocal(walk, point, key, start, known, operator === "=" || operator === "+=");
}

export function hasOpenLocals({ locals }: ProgramPoint): boolean {
  for (let at = locals; at; at = at.outer) if (at.open) return true;
  return false;
}
