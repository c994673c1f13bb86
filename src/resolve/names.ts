/** Finds the entry that a name means: in the enclosing bodies, and then in the top-level sections. */
import { didYouMean } from "../source/suggest.js";
import type { Name } from "../syntax/ast.js";
import { hasWrittenKey } from "../syntax/walk.js";
import { type Block, compare, Definition, type Item, type Slot, templateOf, type Tree } from "./block.js";
import { bodyOf } from "./gather.js";
import type { Unit } from "./unit.js";

/** Says where a search for a name comes from, and which blocks it must wait for. */
export interface Searcher {
  /** The item that holds the name, which never finds itself. */
  readonly item: Item | undefined;
  /** The unit that holds the name. For a member of a template, the search goes on where the template is written. */
  readonly unit?: Unit | undefined;
  /** True if the search must stop and answer with this block, whose keys are not decided yet. */
  waitsFor(block: Block): boolean;
  /** Called for each block that lacks the name. */
  misses?(block: Block, name: string, variable: boolean): void;
}

/** Searches the keys as they are now, on behalf of no entry. */
export const NO_WAITING: Searcher = { item: undefined, waitsFor: () => false };

export interface Wanted {
  readonly name: string;
  readonly sigil: Name["sigil"];
  /** The key after the name, in a path. */
  readonly key?: string | undefined;
}

/** An entry; a block to wait for; two entries of different sections; or nothing. */
export type Resolution = Definition | Block | readonly [Definition, Definition] | undefined;

const KEYS_IN_HINT = 8;

export function findName(from: Block, wanted: Wanted, searcher: Searcher): Resolution {
  return findInBodies(from, wanted, searcher) ?? findInSections(from, wanted, searcher);
}

/**
 * The blocks that `findInBodies` looks in, nearest first. That function repeats this loop, since a generator would slow
 * every lookup.
 */
export function* blocksAround(from: Block, unit: Unit): Iterable<Block> {
  let template = templateOf(unit);
  for (let block: Block | undefined = from; block;) {
    yield block;
    const leaves: boolean = template?.block === block;
    block = leaves ? template?.home : block.parent;
    if (template && leaves) template = templateOf(template.unit);
  }
}

export function findInBodies(
  from: Block,
  { name, sigil, key }: Wanted,
  searcher: Searcher,
): Definition | Block | undefined {
  let nearest: Definition | undefined;
  const unit = searcher.unit ?? searcher.item?.origin.unit;
  const own = unit && templateOf(unit);
  for (let pass = 0; pass < 2; pass++) {
    // `$name` looks among the variables first, and any other name among the keys.
    const variable = (sigil === "$") === (pass === 0);
    let template = own;
    for (let block: Block | undefined = from, outer; block; block = outer) {
      const leaves: boolean = template?.block === block;
      outer = leaves ? template?.home : block.parent;
      if (template && leaves) template = templateOf(template.unit);
      if (searcher.waitsFor(block)) return block;
      const found = visible(block.slot(name, variable), searcher.item, key !== undefined);
      if (!found) searcher.misses?.(block, name, variable);
      else if (key === undefined) return found;
      else {
        const body = found.isBlock ? bodyOf(found) : undefined;
        if (body && searcher.waitsFor(body)) return body;
        if (body && findKey(body, key, searcher.item, true)) return found;
        nearest ??= found;
      }
    }
  }
  return nearest;
}

/**
 * Looks in the top-level sections. A template's members never do, or a block that lacks a key would get it from another
 * block that extends the same template.
 */
export function findInSections({ tree }: Block, { name, sigil, key }: Wanted, searcher: Searcher): Resolution {
  if ((searcher.unit ?? searcher.item?.origin.unit)?.template) return undefined;
  const sections = sectionsByKey(tree).get(name);
  if (!sections) return undefined;
  let only: Definition | undefined;
  for (const { last } of sections) {
    const section = last?.isBlock ? bodyOf(last) : undefined;
    if (!section || section === only?.block) continue;
    if (searcher.waitsFor(section)) return section;
    const found = findKey(section, name, searcher.item, key !== undefined, sigil === "$");
    if (!found || found.role === "copy" || found.origin.unit.template) continue;
    if (only) return compare(only, found) < 0 ? [only, found] : [found, only];
    only = found;
  }
  return only;
}

/**
 * The top-level sections that have each key. A section that is written once, with only plain entries, is indexed from
 * its text, so that it need not be gathered.
 */
export function sectionsByKey({ sections }: Tree): ReadonlyMap<string, readonly Slot[]> {
  if (sections.unlisted.length === 0) return sections.listed;
  for (const slot of sections.unlisted.splice(0)) {
    const { last } = slot;
    if (last?.node.value.kind !== "Object") continue;
    const { members } = last.node.value;
    const isAlone = !last.previous && last.role === "entry" && !slot.constraints;
    if (!isAlone || !members.every(hasWrittenKey) || members.some(({ amends }) => amends)) bodyOf(last);
    else for (const { key } of members) sections.add(slot, key);
  }
  return sections.listed;
}

/** @param descends further keys follow, so a block that holds `item` can still be looked into */
export function findKey(
  block: Block,
  key: string,
  item: Item | undefined,
  descends: boolean,
  variable = false,
): Definition | undefined {
  return visible(block.slot(key, variable), item, descends) ?? visible(block.slot(key, !variable), item, descends);
}

/** The winning definition; but from inside a definition of the same key, the one that it overrides. */
function visible(slot: Slot | undefined, item: Item | undefined, descends: boolean): Definition | undefined {
  if (!slot) return undefined;
  for (let own = item; own; own = own.origin.parent) {
    if (!(own instanceof Definition) || own.slot !== slot || own.role === "rule") continue;
    if (descends && own.isBlock) return slot.last?.isBlock ? slot.last : own;
    slot.isExtended = true;
    return own.previous?.role === "field" ? undefined : own.previous;
  }
  return slot.last;
}

/** The entry around `item` that has this name, and was passed over because an entry never finds itself. */
export function ownEntry(item: Item | undefined, name: string): Definition | undefined {
  for (let own = item; own; own = own.origin.parent) if (own instanceof Definition && own.slot.key === name) return own;
  return undefined;
}

export function* keysOf(block: Block): Iterable<string> {
  for (const slots of [block.keys, block.variables]) {
    for (const slot of slots?.values() ?? []) if (slot.last) yield slot.key;
  }
}

export function* namesIn(from: Block): Iterable<string> {
  for (let block: Block | undefined = from; block; block = block.parent) yield* keysOf(block);
  yield* sectionsByKey(from.tree).keys();
}

/** A hint for a name or key that is not among `known`. */
export function suggest(name: string, known: () => Iterable<string>, prefix = ""): string | undefined {
  const [before = "", ...after] = name.split("-");
  const isSubtraction = after.length > 0 && !didYouMean(name, known()) && new Set(known()).has(before);
  if (isSubtraction) return `A name may hold \`-\`. To subtract, write \`${prefix}${[before, ...after].join(" - ")}\`.`;
  return didYouMean(name, known(), prefix);
}

export function listKeys(keys: Iterable<string>): string {
  const first: string[] = [];
  for (const key of keys) {
    if (first.push(first.length < KEYS_IN_HINT ? key : "…") > KEYS_IN_HINT) break;
  }
  return first.length > 0 ? `Its keys: ${first.join(", ")}.` : "It is empty.";
}
