/** The bodies of functions and handlers. Nothing is run: a local's value is never known. */
import type { Entry, Expression, FunctionNode, Member } from "../../syntax/ast.js";
import { bodiesOf } from "../../syntax/walk.js";
import { conformed, visitType } from "./declared.js";
import type { Locals, Place } from "./facts.js";
import { builtFrom, type Inferred, UNKNOWN } from "./shapes.js";
import { findLocal, type Job, type Walk } from "./walk.js";

type Inside = Place & { readonly locals: Locals };
type Test = (walk: Walk, node: Expression, place: Place) => Job;

/** @param start where the name is written, perhaps after a sigil */
export function bind(walk: Walk, place: Inside, name: string, start: number, known: Inferred, updates = false): void {
  const { unit, locals } = place;
  const from = start + (/[@$"']/.test(unit.source.text.charAt(start)) ? 1 : 0);
  const span = { start: from, end: from + name.length };
  const local = updates ? findLocal(place, name) : locals.names.get(name);
  if (local) {
    local.known = builtFrom([local.known, known]);
    if (local.target.site.span.start !== from) walk.refer(unit, name, span.end, [local.target]);
    return;
  }
  const target = { kind: "local", name, site: unit.site(span) } as const;
  locals.names.set(name, { target, known: builtFrom([known]) });
  walk.locals.push(target);
}

export function* visitFunction(walk: Walk, node: FunctionNode, around: Place, test: Test): Job<void> {
  const locals = { outer: around.locals, names: new Map() };
  const place = { ...around, item: undefined, locals, inFunction: true, inHandler: true, maybe: true };
  walk.regions.push({ span: node, place });
  walk.facts.functions.push({ place: around, node });
  for (const { name, start, fallback } of node.params) {
    if (fallback) yield* walk.infer(fallback, place);
    bind(walk, place, name, start, UNKNOWN);
  }
  yield* visitBody(walk, node.members, place, test);
}

function* visitBody(walk: Walk, members: readonly Member[], place: Inside, test: Test): Job<void> {
  for (const member of members) {
    switch (member.kind) {
      case "Entry":
        yield* assign(walk, member, place);
        break;
      case "Spread":
        yield* walk.infer(member.value, place);
        place.locals.open = true;
        break;
      case "Return":
      case "Effect":
        yield* walk.infer(member.value, place);
        break;
      case "If":
        for (const arm of member.arms) {
          yield* test(walk, arm.test, place);
          yield* visitBody(walk, arm.members, place, test);
        }
        yield* visitBody(walk, member.otherwise, place, test);
        break;
      case "Switch":
        yield* walk.infer(member.subject, place);
        yield* visitBody(walk, bodiesOf(member).flat(), place, test);
        break;
      case "Loop": {
        const each = yield* walk.infer(member.subject, place);
        for (const name of [member.key, member.item]) if (name) bind(walk, place, name.name, name.start, each);
        bindAhead(walk, member, place);
        yield* visitBody(walk, member.members, place, test);
        break;
      }
      case "Try":
        yield* visitBody(walk, member.members, { ...place, caught: true }, test);
        if (member.error) bind(walk, place, member.error.name, member.error.start, UNKNOWN);
        yield* visitBody(walk, member.recovery, place, test);
        break;
      case "Directive":
        walk.folder.attempt(place, (scope) => {
          const span = { start: member.start, end: member.nameEnd };
          const hint = "Move it to the top level of the file.";
          throw scope.fail("directive", "A directive cannot stand in a function", span, { hint });
        });
    }
  }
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
  const known = yield* walk.infer(node, place);
  if (type) {
    visitType(walk, type, place);
    conformed(walk, known, node, { type, block: place.block, unit: place.unit }, place);
  }
  if (typeof key !== "string") {
    yield* walk.infer(key, place);
    place.locals.open = true;
    return;
  }
  if (operator === "+=" && !findLocal(place, key) && !hasOpenLocals(place)) {
    walk.folder.attempt(place, (scope) => {
      const hint = `Only a function's locals can change. Bind one first: \`${key} = …\`.`;
      throw scope.fail("unknown-name", `There is no local \`${key}\` to change`, { start, end: keyEnd }, { hint });
    });
  }
  bind(walk, place, key, start, known, operator === "=" || operator === "+=");
}

export function hasOpenLocals({ locals }: Place): boolean {
  for (let at = locals; at; at = at.outer) if (at.open) return true;
  return false;
}
