/** Resolves names and the keys after them, and tells how certain each result is. */
import { memberOf } from "../../../evaluate/values/members.js";
import { textOf, unwrap } from "../../../evaluate/values/value.js";
import { Block, Definition } from "../../../resolve/block.js";
import { bodyOf } from "../../../resolve/gather.js";
import {
  type Ambiguity,
  describeLiteralDollar,
  findNamed,
  type Named,
  type NameScope,
} from "../../../resolve/meanings.js";
import { blocksAround, findKey, ownEntry, type Searcher, type Wanted } from "../../../resolve/names.js";
import { findWord, isWholeValue, isWordLike } from "../../../resolve/words.js";
import type { DollarName, Text } from "../../../syntax/ast.js";
import type { Inferred, LocalBinding, ProgramPoint } from "../points.js";
import { ANY, builtFrom, exactly, STRING, UNKNOWN_VALUE, widened } from "../shapes/index.js";
import { shapeAtKey } from "../shapes/keys.js";
import { type AnalysisWalk, findLocal, type WalkJob } from "../walk.js";
import { finalOf } from "./blocks.js";
import { hasOpenLocals } from "./functions.js";

export const HANDLER_NAMES: ReadonlySet<string> = new Set(
  "request params auth response error args config input".split(" "),
);

/** An entry that a name or key leads to. Unless it is `sure`, a branch or a spread may put another in its place. */
export class ReachedEntry {
  constructor(
    readonly entry: Definition,
    readonly sure: boolean,
  ) {}
}

export type PathValue = ReachedEntry | Inferred;

function viewerAt({ item, unit }: ProgramPoint): Searcher {
  return { item, unit, waitsFor: () => false };
}

/** True if a block between the point and `home` may get unknown keys, one of which could shadow the name. */
export function mayBeShadowed(walk: AnalysisWalk, point: ProgramPoint, home?: Block): boolean {
  if (point.abstract && home !== point.block) return true;
  for (const block of blocksAround(point.block, point.unit)) {
    if (block === home) break;
    if (walk.structure.isOpen(block)) return true;
  }
  return hasOpenLocals(point) || (!home && (walk.structure.hasOpenSection || point.block.tree.faults.length > 0));
}

export function isAbsent(walk: AnalysisWalk, name: string, point: ProgramPoint): boolean {
  return !walk.unparsedNames.has(name) && !mayBeShadowed(walk, point);
}

/** What name lookup needs to know of a point. The host's context has names here, but no values. */
export function lookupContextAt({ host }: AnalysisWalk, point: ProgramPoint): NameScope<LocalBinding | null> {
  return {
    block: point.block,
    local: (name) => findLocal(point, name),
    context: (name) => (host.context.has(name) ? null : undefined),
  };
}

export function namedAt(
  walk: AnalysisWalk,
  wanted: Wanted,
  point: ProgramPoint,
): Named<LocalBinding | null> | undefined {
  const named = findNamed(lookupContextAt(walk, point), wanted, viewerAt(point));
  return named instanceof Block ? undefined : named;
}

/**
 * Resolves a name, and tells how certain the result is. Any function may be called by a handler, where names such as
 * `request` win over entries.
 * @param end the offset where the name ends, if it is to be recorded as a reference
 */
export function lookUp(
  walk: AnalysisWalk,
  wanted: Wanted,
  point: ProgramPoint,
  end?: number,
): PathValue | Ambiguity | undefined {
  const { name, sigil } = wanted;
  const { unit } = point;
  const named = namedAt(walk, wanted, point);
  if (named?.kind === "local" && named.binding) {
    if (end !== undefined) walk.refer(unit, name, end, [named.binding.target]);
    return named.binding.known;
  }
  const isRequests = sigil !== "$" && point.inHandler && HANDLER_NAMES.has(name);
  if (named?.kind === "entry") {
    const { entry, isFar } = named;
    const isSeen = !isRequests && !mayBeShadowed(walk, point, entry.block);
    if (end !== undefined) walk.refer(unit, name, end, entry.slot);
    if (end !== undefined && isFar && isSeen) {
      walk.facts.farNames.push({ point, span: { start: end - name.length, end }, entry });
    }
    const isWritten = !walk.structure.isConditional(entry) || (entry.isBlock && !walk.structure.isOptional(entry.slot));
    return new ReachedEntry(entry, isWritten && isSeen);
  }
  if (named?.kind === "context" || isRequests) {
    if (end !== undefined) walk.refer(unit, name, end, [{ kind: "context", name }]);
    return { ...UNKNOWN_VALUE, fromRequest: name === "request" || name === "params" };
  }
  if (named?.kind !== "ambiguous") return undefined;
  const { ambiguity } = named;
  return ambiguity.some(({ origin }) => origin.inBranch) || mayBeShadowed(walk, point) ? UNKNOWN_VALUE : ambiguity;
}

export function isAmbiguity(found: PathValue | Ambiguity | undefined): found is Ambiguity {
  return Array.isArray(found);
}

/**
 * Infers the value that a path has reached. In conditional code the value is widened, since the condition may rule it
 * out.
 */
export function* inferValueAt(walk: AnalysisWalk, position: PathValue, point: ProgramPoint): WalkJob {
  if (!(position instanceof ReachedEntry)) return position;
  const mayNotRun = point.mayNotRun || point.call?.start.mayNotRun || point.call?.isGuarded;
  const known = yield* finalOf(walk, position.entry, position.sure && !mayNotRun);
  if (position.sure) return mayNotRun ? widened(known) : known;
  return walk.structure.isConditional(position.entry) ? widened(known) : { ...widened(known), shape: ANY };
}

/** Takes one step along a path. Undefined if the key is surely not there. */
export function* keyAt(
  walk: AnalysisWalk,
  from: PathValue,
  key: string | number,
  point: ProgramPoint,
  end: number,
  descends: boolean,
): WalkJob<PathValue | undefined> {
  const { structure } = walk;
  const name = String(key);
  if (from instanceof ReachedEntry && from.entry.isBlock) {
    const { entry } = from;
    const body = bodyOf(entry);
    const sure = from.sure && !structure.hasAlternatives(entry) && !structure.mayBeOverwritten(entry);
    const inner = findKey(body, name, point.item, descends);
    if (inner) walk.refer(point.unit, name, end, inner.slot);
    if (inner) return new ReachedEntry(inner, sure);
    return sure && !structure.isOpen(body) && !walk.unparsedNames.has(name) && name !== "length"
      ? undefined
      : UNKNOWN_VALUE;
  }
  const known = yield* inferValueAt(walk, from, point);
  const { value, shape } = known;
  const held = shape.kind === "object" ? shape.keys.get(name) : undefined;
  const slot = held && walk.slots.get(held);
  if (slot) walk.refer(point.unit, name, end, slot);
  if (value !== undefined && name !== "length") {
    const member = memberOf(value, key);
    return member === undefined ? (walk.unparsedNames.has(name) ? UNKNOWN_VALUE : undefined) : exactly(member);
  }
  const inner = shapeAtKey(shape, key);
  return inner || walk.unparsedNames.has(name) ? builtFrom([known], inner) : undefined;
}

/**
 * Resolves the first part of unquoted text. The text is a reference only if that names a loop's variable or an earlier
 * entry.
 */
export function startOfWord(walk: AnalysisWalk, node: Text, point: ProgramPoint): PathValue | undefined {
  const { item, unit } = point;
  if (!item || !isWordLike(node.value)) return undefined;
  const [name = ""] = node.value.split(".", 1);
  const local = isWholeValue(node, item) ? findLocal(point, name) : undefined;
  const entry = local ? undefined : findWord(node, item, viewerAt(point));
  if (local) walk.refer(unit, name, node.start + name.length, [local.target]);
  if (!(entry instanceof Definition)) return local?.known;
  walk.refer(unit, name, node.start + name.length, entry.slot);
  return new ReachedEntry(entry, !entry.origin.inBranch && !mayBeShadowed(walk, point, entry.block));
}

/** Infers `$name.a.b` in a string. From the first key that the value lacks, the rest is literal text. */
export function* inferDollarName(walk: AnalysisWalk, node: DollarName, point: ProgramPoint): WalkJob {
  const { name, keys } = node;
  let end = node.start + 1 + name.length;
  const start = lookUp(walk, { name, sigil: "$", key: keys[0] }, point, end);
  if (!start || isAmbiguity(start)) {
    if (!isAbsent(walk, name, point)) return UNKNOWN_VALUE;
    if (!start && !ownEntry(point.item, name)) return keepAsWritten(walk, node, point);
    walk.facts.unknownNames.push({
      point,
      node: { ...node, kind: "Name", sigil: "$" },
      ...(start && { ambiguity: start }),
    });
    return UNKNOWN_VALUE;
  }
  let position = start;
  for (const [at, key] of keys.entries()) {
    const next = yield* keyAt(walk, position, key, point, (end += key.length + 1), at + 1 < keys.length);
    if (!next) {
      const known = yield* inferValueAt(walk, position, point);
      const text = known.value === undefined || known.secret ? undefined : textOf(unwrap(known.value));
      return text === undefined ? builtFrom([known], STRING) : exactly([text, ...keys.slice(at)].join("."));
    }
    position = next;
  }
  return yield* inferValueAt(walk, position, point);
}

function keepAsWritten(walk: AnalysisWalk, node: DollarName, point: ProgramPoint): Inferred {
  const { name, keys } = node;
  const { message, hint } = describeLiteralDollar(node, point.block);
  walk.folder.scopeAt(point).warn("literal-dollar", message, node, hint);
  return exactly([`$${name}`, ...keys].join("."));
}
