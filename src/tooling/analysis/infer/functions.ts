/**
 * The bodies of functions and handlers. Each is visited once for whatever arguments it may get, where only the shapes of
 * its locals are known, and once more for each call that is followed.
 */
import { labelOf } from "../../../evaluate/control.js";
import { memberOf } from "../../../evaluate/members.js";
import { isTruthy, type Value } from "../../../evaluate/value.js";
import type { Entry, Expression, FunctionNode, If, Member, Spread, Switch } from "../../../syntax/ast.js";
import { bodiesOf } from "../../../syntax/walk.js";
import { CAUGHT } from "../shapes/caught.js";
import { changingLocals } from "./changing-locals.js";
import type { FollowedCall } from "../shapes/closures.js";
import { conformed, visitType } from "./declared-types.js";
import type { Local, Locals, Place } from "../facts.js";
import { turnOver } from "../shapes/keys.js";
import { ANY, blurred, builtFrom, exactly, type Inferred, oneOf, UNKNOWN } from "../shapes/index.js";
import type { KeyShape } from "../types.js";
import { findLocal, type Job, type Walk } from "../walk.js";

type Inside = Place & { readonly locals: Locals };

/** What a body may give. */
interface Outcome {
  readonly returned: Inferred[];
  /** The value of the last expression that ran. */
  last: Inferred;
  /** The keys that have been given a value. */
  readonly keys: Set<string>;
}

const newOutcome = (): Outcome => ({ returned: [], last: exactly(null), keys: new Set() });
const unsure = (place: Inside): Inside => (place.maybe ? place : { ...place, maybe: true });

/** @param start where the name is written, perhaps after a sigil */
export function bind(walk: Walk, place: Inside, name: string, start: number, given: Inferred, updates = false): void {
  const { unit, locals } = place;
  const from = start + (/[@$"']/.test(unit.source.text.charAt(start)) ? 1 : 0);
  const span = { start: from, end: from + name.length };
  const local = updates ? findLocal(place, name) : locals.names.get(name);
  const isTold = !locals.changing?.has(name) && (!local || local === locals.names.get(name));
  const known = { ...given, variable: undefined, offWord: undefined, typed: undefined };
  if (local) {
    if (!isTold) local.known = builtFrom([local.known, known]);
    else local.known = place.maybe ? blurred(oneOf([local.known, known])) : known;
    if (local.target.site.span.start !== from) walk.refer(unit, name, span.end, [local.target]);
    return;
  }
  const target = { kind: "local", name, site: unit.site(span) } as const;
  const held = place.maybe ? { ...blurred(known), offWord: undefined } : known;
  locals.names.set(name, { target, known: isTold ? held : builtFrom([known]) });
  walk.locals.push(target);
}

/** An expression whose truth is asked for. In a function, that is how a missing key is tested. */
export function* inferTest(walk: Walk, node: Expression, place: Place): Job {
  const known = yield* walk.infer(node, place, place.inFunction ? "comparison" : undefined);
  walk.facts.noteTest(node, known, place);
  return known;
}

function inside(node: FunctionNode, around: Place): Inside {
  const locals = { outer: around.locals, names: new Map<string, Local>(), changing: changingLocals(node) };
  return { ...around, item: undefined, locals, inFunction: true, inHandler: true };
}

export function* visitFunction(walk: Walk, node: FunctionNode, around: Place): Job<void> {
  const place = unsure(inside(node, around));
  walk.regions.push({ span: node, place });
  walk.facts.functions.push({ place: around, node });
  for (const { name, start, fallback } of node.params) {
    if (fallback) yield* walk.infer(fallback, place);
    bind(walk, place, name, start, UNKNOWN);
  }
  yield* visitBody(walk, node.members, place, newOutcome());
}

/** What a function gives for these arguments, of which one that is left out is undefined. */
export function* resultOf(
  walk: Walk,
  node: FunctionNode,
  args: readonly (Inferred | undefined)[],
  around: Place & { readonly call: FollowedCall },
): Job {
  const place = inside(node, around);
  for (const [at, { name, start, fallback }] of node.params.entries()) {
    let known = args[at] ?? (fallback && (yield* walk.infer(fallback, place)));
    if (!known) {
      const absence = { call: around.call, what: { parameter: name } };
      walk.root.facts.absences.push(absence);
      known = { ...exactly(null), absence };
    }
    bind(walk, place, name, start, known);
  }
  const { members } = node;
  const outcome = newOutcome();
  const returns = yield* visitBody(walk, members, place, outcome);
  if (members.length > 0 && members.every(({ kind }) => kind === "Entry" || kind === "Spread")) {
    return recordOf(outcome.keys, place);
  }
  const results = returns ? outcome.returned : [...outcome.returned, outcome.last];
  return results.length === 1 ? (results[0] ?? UNKNOWN) : oneOf(results);
}

function recordOf(names: ReadonlySet<string>, place: Inside): Inferred {
  const open = place.locals.open === true;
  const keys = new Map<string, KeyShape>();
  const parts: Inferred[] = [];
  let value = open ? undefined : new Map<string, Value>();
  for (const name of names) {
    const local = findLocal(place, name);
    const known = local?.known ?? UNKNOWN;
    parts.push(known);
    keys.set(name, { shape: known.shape, optional: false, secret: known.secret, site: local?.target.site });
    if (known.value === undefined) value = undefined;
    else value?.set(name, known.value);
  }
  const built = builtFrom(parts, { kind: "object", keys, open });
  return { ...built, value, secret: built.secret || place.locals.spreadsSecret === true };
}

/** True if it always ends in a `return`. */
function* visitBody(walk: Walk, members: readonly Member[], from: Inside, whole: Outcome): Job<boolean> {
  let place = from;
  let outcome = whole;
  let returns = false;
  for (const member of members) {
    const returnsBefore = outcome.returned.length;
    if (yield* visitStatement(walk, member, place, outcome)) {
      returns = true;
      outcome = newOutcome();
      place = unreached(place);
    } else if (outcome.returned.length > returnsBefore) place = unsure(place);
  }
  return returns;
}

/** For members that this call does not run. They are still visited, and change none of its locals. */
function unreached(place: Inside): Inside {
  if (!place.call) return place;
  const names = new Map([...place.locals.names].map(([name, local]) => [name, { ...local }]));
  return { ...place, maybe: true, locals: { ...place.locals, names } };
}

function* visitStatement(walk: Walk, member: Member, place: Inside, outcome: Outcome): Job<boolean> {
  switch (member.kind) {
    case "Entry":
      yield* assign(walk, member, place);
      if (typeof member.key === "string" && !member.variable) outcome.keys.add(member.key);
      return false;
    case "Spread":
      yield* spread(walk, member, place, outcome);
      return false;
    case "Return":
      outcome.returned.push(yield* walk.infer(member.value, place));
      return true;
    case "Effect": {
      const known = yield* walk.infer(member.value, place);
      outcome.last = place.maybe ? oneOf([outcome.last, known]) : known;
      return false;
    }
    case "If":
    case "Switch":
      return yield* visitBranches(walk, member, place, outcome);
    case "Loop": {
      const each = turnOver(yield* walk.infer(member.subject, place));
      const turn = unsure(place);
      if (member.key) bind(walk, turn, member.key.name, member.key.start, each.key);
      bind(walk, turn, member.item.name, member.item.start, each.item);
      bindAhead(walk, member, turn);
      yield* visitBody(walk, member.members, turn, outcome);
      return false;
    }
    case "Try": {
      const returns = yield* visitBody(walk, member.members, { ...place, maybe: true, caught: true }, outcome);
      if (member.error) bind(walk, unsure(place), member.error.name, member.error.start, CAUGHT);
      return (yield* visitBody(walk, member.recovery, unsure(place), outcome)) && returns;
    }
    case "Directive":
      walk.folder.attempt(place, (scope) => {
        const span = { start: member.start, end: member.nameEnd };
        const hint = "Move it to the top level of the file.";
        throw scope.fail("directive", "A directive cannot stand in a function", span, { hint });
      });
      return false;
  }
}

function* visitBranches(walk: Walk, node: If | Switch, from: Inside, outcome: Outcome): Job<boolean> {
  let place = from;
  let returns = true;
  let isDecided = false;
  /** @param isTaken undefined if only a load can tell */
  function* visitArm(members: readonly Member[], isTaken: boolean | undefined): Job<void> {
    if (isTaken === undefined) place = unsure(place);
    if (isDecided || isTaken === false) yield* visitBody(walk, members, unreached(place), newOutcome());
    else returns = (yield* visitBody(walk, members, place, outcome)) && returns;
    isDecided ||= isTaken === true;
  }
  if (node.kind === "If") {
    for (const { test, members } of node.arms) {
      const { value } = yield* inferTest(walk, test, isDecided ? unsure(place) : place);
      yield* visitArm(members, value === undefined ? undefined : isTruthy(value));
    }
    yield* visitArm(node.otherwise, true);
    return returns;
  }
  const { value, absence } = yield* walk.infer(node.subject, place);
  if (absence) absence.isTested = true;
  const wanted = value === undefined ? undefined : labelOf(value);
  const fallback = node.arms.find(({ label }) => label === "default");
  const chosen = node.arms.find(({ label }) => label === wanted) ?? fallback;
  for (const arm of node.arms) yield* visitArm(arm.members, value === undefined ? undefined : arm === chosen);
  return returns && (isDecided || fallback !== undefined);
}

/** In a call, an object whose keys are known binds them. Anything else may bind any name. */
function* spread(walk: Walk, node: Spread, place: Inside, outcome: Outcome): Job<void> {
  const known = yield* walk.infer(node.value, place);
  const { shape, value, absence } = known;
  if (absence) absence.isTested = true;
  if (place.call && value === null) return;
  const isClosed = shape.kind === "object" && !shape.open && ![...shape.keys.values()].some(({ optional }) => optional);
  if (!place.call || !isClosed) return openLocals(place, known);
  for (const [key, held] of shape.keys) {
    const member = value === undefined ? undefined : memberOf(value, key);
    bind(walk, place, key, node.start, member === undefined ? builtFrom([known], held.shape) : exactly(member));
    outcome.keys.add(key);
  }
}

function openLocals({ locals }: Inside, source: Inferred): void {
  locals.open = true;
  locals.spreadsSecret ||= source.secret;
  for (const local of locals.names.values()) local.known = { ...blurred(local.known), shape: ANY, absence: undefined };
}

/** One turn of a loop may read what the turn before it bound. */
function bindAhead(walk: Walk, outer: Member, place: Inside): void {
  for (const member of bodiesOf(outer).flat()) {
    if (member.kind !== "Entry") bindAhead(walk, member, place);
    else if (typeof member.key === "string" && member.operator !== "+=" && !findLocal(place, member.key)) {
      bind(walk, place, member.key, member.start, UNKNOWN);
    }
  }
}

function* assign(walk: Walk, entry: Entry, place: Inside): Job<void> {
  let leaf = entry;
  while (leaf.value.kind === "Object" && leaf.value.style === "dotted" && leaf.value.members[0]?.kind === "Entry") {
    leaf = leaf.value.members[0];
  }
  const { key, start, keyEnd } = entry;
  const { type, value: node, operator } = leaf;
  let known = yield* walk.infer(node, place);
  if (type) {
    visitType(walk, type, place);
    known = conformed(walk, known, node, { type, block: place.block, unit: place.unit }, place);
  }
  if (typeof key !== "string") {
    yield* walk.infer(key, place);
    return openLocals(place, known);
  }
  if (operator === "+=" && !findLocal(place, key) && !hasOpenLocals(place)) {
    walk.folder.attempt(place, (scope) => {
      const hint = `Only a function's locals can change. Bind one first: \`${key} = …\`.`;
      throw scope.fail("unknown-name", `There is no local \`${key}\` to change`, { start, end: keyEnd }, { hint });
    });
  }
  if (operator === "+=") known = builtFrom([findLocal(place, key)?.known ?? UNKNOWN, known]);
  bind(walk, place, key, start, known, operator === "=" || operator === "+=");
}

export function hasOpenLocals({ locals }: Place): boolean {
  for (let at = locals; at; at = at.outer) if (at.open) return true;
  return false;
}
