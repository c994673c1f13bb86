/** Finds what a name means, and follows keys from it. */
import { CAPITALS } from "../../evaluate/environment.js";
import { memberOf } from "../../evaluate/members.js";
import { textOf, unwrap } from "../../evaluate/value.js";
import { type Block, Definition, templateOf } from "../../resolve/block.js";
import { bodyOf } from "../../resolve/gather.js";
import {
  findInBodies,
  findInSections,
  findKey,
  namesIn,
  ownEntry,
  type Viewer,
  type Wanted,
} from "../../resolve/names.js";
import { findWord, isWordLike } from "../../resolve/words.js";
import { didYouMean } from "../../source/suggest.js";
import type { DollarName, Text } from "../../syntax/ast.js";
import { finalOf } from "./blocks.js";
import type { Place } from "./facts.js";
import { hasOpenLocals } from "./functions.js";
import { shapeAtKey } from "./keys.js";
import { ANY, blurred, builtFrom, exactly, type Inferred, STRING, UNKNOWN } from "./shapes.js";
import { findLocal, type Job, type Walk } from "./walk.js";

export const HANDLER_NAMES: ReadonlySet<string> = new Set(
  "request params auth response error args config input".split(" "),
);

/** An entry that a name or key leads to. Unless it is `sure`, a branch or a spread may put another in its place. */
export class Reached {
  constructor(
    readonly entry: Definition,
    readonly sure: boolean,
  ) {}
}

export type Position = Reached | Inferred;
export type Rivals = readonly [Definition, Definition];

function viewerAt({ item, unit }: Place): Viewer {
  return { item, unit, waitsFor: () => false };
}

/** True if something that cannot be seen may give the name, in a block nearer than `home`. */
export function mayBeHidden(walk: Walk, place: Place, home?: Block): boolean {
  if (place.abstract && home !== place.block) return true;
  let template = templateOf(place.unit);
  for (let block: Block | undefined = place.block; block && block !== home;) {
    if (walk.structure.isOpen(block)) return true;
    const leaves: boolean = template?.block === block;
    block = leaves ? template?.home : block.parent;
    if (template && leaves) template = templateOf(template.unit);
  }
  return hasOpenLocals(place) || (!home && (walk.structure.hasOpenSection || place.block.tree.faults.length > 0));
}

export function isAbsent(walk: Walk, name: string, place: Place): boolean {
  return !walk.doubtful.has(name) && !mayBeHidden(walk, place);
}

/** @param end where the name ends, if it is to be noted as a reference */
export function lookUp(walk: Walk, wanted: Wanted, place: Place, end?: number): Position | Rivals | undefined {
  const { name, sigil } = wanted;
  const { unit } = place;
  const local = findLocal(place, name);
  if (local) {
    if (end !== undefined) walk.refer(unit, name, end, [local.target]);
    return local.known;
  }
  const isHosts = sigil !== "$" && walk.host.context.has(name);
  const isRequests = sigil !== "$" && place.inHandler && HANDLER_NAMES.has(name);
  const near = isHosts ? undefined : findInBodies(place.block, wanted, viewerAt(place));
  const found = isHosts ? undefined : (near ?? findInSections(place.block, wanted, viewerAt(place)));
  if (found instanceof Definition) {
    if (end !== undefined) walk.refer(unit, name, end, found.slot);
    if (end !== undefined && !near && !isRequests && !mayBeHidden(walk, place, found.block)) {
      walk.facts.farNames.push({ place, span: { start: end - name.length, end }, entry: found });
    }
    const isWritten = !walk.structure.isConditional(found) || (found.isBlock && !walk.structure.isOptional(found.slot));
    return new Reached(found, isWritten && !isRequests && !mayBeHidden(walk, place, found.block));
  }
  if (isHosts || isRequests) {
    if (end !== undefined) walk.refer(unit, name, end, [{ kind: "context", name }]);
    return { ...UNKNOWN, fromRequest: name === "request" || name === "params" };
  }
  if (!Array.isArray(found)) return undefined;
  const rivals = found as Rivals;
  return rivals.some(({ origin }) => origin.inBranch) || mayBeHidden(walk, place) ? UNKNOWN : rivals;
}

export function isRivals(found: Position | Rivals | undefined): found is Rivals {
  return Array.isArray(found);
}

/** A condition may be what keeps a value from being used, so under one only its shape is passed on. */
export function* valueAt(walk: Walk, position: Position, place: Place): Job {
  if (!(position instanceof Reached)) return position;
  const maybe = place.maybe || place.call?.start.maybe || place.call?.isGuarded;
  const known = yield* finalOf(walk, position.entry, position.sure && !maybe);
  if (position.sure) return maybe ? blurred(known) : known;
  return walk.structure.isConditional(position.entry) ? blurred(known) : { ...blurred(known), shape: ANY };
}

/** Undefined if the key is surely not there. */
export function* keyAt(
  walk: Walk,
  from: Position,
  key: string | number,
  place: Place,
  end: number,
  descends: boolean,
): Job<Position | undefined> {
  const { structure } = walk;
  const name = String(key);
  if (from instanceof Reached && from.entry.isBlock) {
    const { entry } = from;
    const body = bodyOf(entry);
    const sure = from.sure && !structure.hasAlternatives(entry) && !structure.mayBeOverwritten(entry);
    const inner = findKey(body, name, place.item, descends);
    if (inner) walk.refer(place.unit, name, end, inner.slot);
    if (inner) return new Reached(inner, sure);
    return sure && !structure.isOpen(body) && !walk.doubtful.has(name) && name !== "length" ? undefined : UNKNOWN;
  }
  const known = yield* valueAt(walk, from, place);
  const { value, shape } = known;
  const held = shape.kind === "object" ? shape.keys.get(name) : undefined;
  const slot = held && walk.slots.get(held);
  if (slot) walk.refer(place.unit, name, end, slot);
  if (value !== undefined && name !== "length") {
    const member = memberOf(value, key);
    return member === undefined ? (walk.doubtful.has(name) ? UNKNOWN : undefined) : exactly(member);
  }
  const inner = shapeAtKey(shape, key);
  return inner || walk.doubtful.has(name) ? builtFrom([known], inner) : undefined;
}

/** Unquoted text, which is a reference if it names a loop's variable or an earlier entry. */
export function* inferText(walk: Walk, node: Text, place: Place): Job {
  const { item, unit } = place;
  if (!item || !isWordLike(node.value)) return exactly(node.value);
  const [name = "", ...keys] = node.value.split(".");
  let end = node.start + name.length;
  const local = item.node.kind === "Entry" && item.node.value === node ? findLocal(place, name) : undefined;
  if (local) {
    walk.refer(unit, name, end, [local.target]);
    return local.known;
  }
  const entry = findWord(node, item, viewerAt(place));
  if (!(entry instanceof Definition))
    return mayBeHidden(walk, place) ? blurred(exactly(node.value)) : exactly(node.value);
  walk.refer(unit, name, end, entry.slot);
  let position: Position = new Reached(entry, !entry.origin.inBranch && !mayBeHidden(walk, place, entry.block));
  for (const [at, key] of keys.entries()) {
    position = (yield* keyAt(walk, position, key, place, (end += key.length + 1), at + 1 < keys.length)) ?? UNKNOWN;
  }
  const known = yield* valueAt(walk, position, place);
  if (keys.length > 0) walk.facts.dottedWords.push({ place, node, first: entry, known });
  return known;
}

/** `$name.a.b` in a string, with the keys that turn out to be text. */
export function* inferDollarName(walk: Walk, node: DollarName, place: Place): Job {
  const { name, keys } = node;
  let end = node.start + 1 + name.length;
  const start = lookUp(walk, { name, sigil: "$", key: keys[0] }, place, end);
  if (!start || isRivals(start)) {
    if (!isAbsent(walk, name, place)) return UNKNOWN;
    if (!start && !ownEntry(place.item, name)) return keepAsWritten(walk, node, place);
    walk.facts.unknownNames.push({
      place,
      node: { ...node, kind: "Name", sigil: "$" },
      ...(start && { rivals: start }),
    });
    return UNKNOWN;
  }
  let position = start;
  for (const [at, key] of keys.entries()) {
    const next = yield* keyAt(walk, position, key, place, (end += key.length + 1), at + 1 < keys.length);
    if (!next) {
      const known = yield* valueAt(walk, position, place);
      const text = known.value === undefined || known.secret ? undefined : textOf(unwrap(known.value));
      return text === undefined ? builtFrom([known], STRING) : exactly([text, ...keys.slice(at)].join("."));
    }
    position = next;
  }
  return yield* valueAt(walk, position, place);
}

function keepAsWritten(walk: Walk, node: DollarName, place: Place): Inferred {
  const { name, keys } = node;
  const meant = CAPITALS.test(name)
    ? `For the environment variable, write \`\${@env("${name}")}\`.`
    : didYouMean(name, place.block.tree.candidates(namesIn(place.block)), "$");
  const hint = `${meant ?? ""} For the text, write \`\\$${name}\` or use single quotes.`.trim();
  const message = `Nothing is called \`${name}\`, so \`$${name}\` stays as text`;
  walk.folder.scopeAt(place).warn("literal-dollar", message, node, hint);
  return exactly([`$${name}`, ...keys].join("."));
}
