/** Tells how sure the meaning of a name is, and follows keys from it. */
import { memberOf } from "../../../evaluate/members.js";
import { textOf, unwrap } from "../../../evaluate/value.js";
import { Block, Definition } from "../../../resolve/block.js";
import { bodyOf } from "../../../resolve/gather.js";
import {
  describeLiteralDollar,
  findNamed,
  type Named,
  type Rivals,
  type Surroundings,
} from "../../../resolve/meanings.js";
import { blocksAround, findKey, ownEntry, type Viewer, type Wanted } from "../../../resolve/names.js";
import { findWord, isWholeValue, isWordLike } from "../../../resolve/words.js";
import type { DollarName, Text } from "../../../syntax/ast.js";
import { finalOf } from "./blocks.js";
import type { Local, Place } from "../facts.js";
import { hasOpenLocals } from "./functions.js";
import { shapeAtKey } from "../shapes/keys.js";
import { ANY, blurred, builtFrom, exactly, type Inferred, STRING, UNKNOWN } from "../shapes/index.js";
import { findLocal, type Job, type Walk } from "../walk.js";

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

function viewerAt({ item, unit }: Place): Viewer {
  return { item, unit, waitsFor: () => false };
}

/** True if something that cannot be seen may give the name, in a block nearer than `home`. */
export function mayBeHidden(walk: Walk, place: Place, home?: Block): boolean {
  if (place.abstract && home !== place.block) return true;
  for (const block of blocksAround(place.block, place.unit)) {
    if (block === home) break;
    if (walk.structure.isOpen(block)) return true;
  }
  return hasOpenLocals(place) || (!home && (walk.structure.hasOpenSection || place.block.tree.faults.length > 0));
}

export function isAbsent(walk: Walk, name: string, place: Place): boolean {
  return !walk.doubtful.has(name) && !mayBeHidden(walk, place);
}

/** Of the host's context only the names are known. */
export function surroundingsOf({ host }: Walk, place: Place): Surroundings<Local | null> {
  return {
    block: place.block,
    local: (name) => findLocal(place, name),
    context: (name) => (host.context.has(name) ? null : undefined),
  };
}

export function namedAt(walk: Walk, wanted: Wanted, place: Place): Named<Local | null> | undefined {
  const named = findNamed(surroundingsOf(walk, place), wanted, viewerAt(place));
  return named instanceof Block ? undefined : named;
}

/**
 * Adds to what the name means how sure that is. Any function may turn out to run in a handler, whose names then win.
 * @param end where the name ends, if it is to be noted as a reference
 */
export function lookUp(walk: Walk, wanted: Wanted, place: Place, end?: number): Position | Rivals | undefined {
  const { name, sigil } = wanted;
  const { unit } = place;
  const named = namedAt(walk, wanted, place);
  if (named?.kind === "local" && named.held) {
    if (end !== undefined) walk.refer(unit, name, end, [named.held.target]);
    return named.held.known;
  }
  const isRequests = sigil !== "$" && place.inHandler && HANDLER_NAMES.has(name);
  if (named?.kind === "entry") {
    const { entry, isFar } = named;
    const isSeen = !isRequests && !mayBeHidden(walk, place, entry.block);
    if (end !== undefined) walk.refer(unit, name, end, entry.slot);
    if (end !== undefined && isFar && isSeen) {
      walk.facts.farNames.push({ place, span: { start: end - name.length, end }, entry });
    }
    const isWritten = !walk.structure.isConditional(entry) || (entry.isBlock && !walk.structure.isOptional(entry.slot));
    return new Reached(entry, isWritten && isSeen);
  }
  if (named?.kind === "context" || isRequests) {
    if (end !== undefined) walk.refer(unit, name, end, [{ kind: "context", name }]);
    return { ...UNKNOWN, fromRequest: name === "request" || name === "params" };
  }
  if (named?.kind !== "rivals") return undefined;
  const { rivals } = named;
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

/** Where unquoted text starts if it is a reference, which it is if it names a loop's variable or an earlier entry. */
export function startOfWord(walk: Walk, node: Text, place: Place): Position | undefined {
  const { item, unit } = place;
  if (!item || !isWordLike(node.value)) return undefined;
  const [name = ""] = node.value.split(".", 1);
  const local = isWholeValue(node, item) ? findLocal(place, name) : undefined;
  const entry = local ? undefined : findWord(node, item, viewerAt(place));
  if (local) walk.refer(unit, name, node.start + name.length, [local.target]);
  if (!(entry instanceof Definition)) return local?.known;
  walk.refer(unit, name, node.start + name.length, entry.slot);
  return new Reached(entry, !entry.origin.inBranch && !mayBeHidden(walk, place, entry.block));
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
  const { message, hint } = describeLiteralDollar(node, place.block);
  walk.folder.scopeAt(place).warn("literal-dollar", message, node, hint);
  return exactly([`$${name}`, ...keys].join("."));
}
