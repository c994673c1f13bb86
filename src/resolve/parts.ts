/**
 * Finds the parts of a block: the consecutive definitions of a key that merge into it.
 *
 * A part that is read by the one after it gets a merged body of its own. With many such parts the work would be
 * quadratic, so a part is left out once later parts have replaced all its members.
 */
import type { Entry } from "../syntax/ast.js";
import { calleeOf } from "../syntax/calls.js";
import type { Definition, Slot } from "./block.js";
import { copiesNothingNew, givesOnlyValues, isNamedOtherwise } from "./self-spreads.js";

const FEW_PARTS = 16;
const BETWEEN_WORDS = /[^\p{L}\p{M}\p{N}_]+/u;
/** These names can read an entry without spelling its key. */
const LOOKS_UP = new Set(["self", "validate", "cache"]);

interface Part {
  readonly definition: Definition;
  readonly index: number;
  readonly previous: Part | undefined;
  /** How many of its members have not been replaced. */
  left: number;
  /** The index of the part that replaces the last of them. */
  replacedAt: number;
  /** The nearest earlier part that is replaced later than this one, or never. */
  outlasting?: Part | undefined;
  /**
   * In a chain of `o { ...@o }`: the first block, and the latest one whose spread copies all that the blocks between
   * them gave.
   */
  chain?: { readonly first: Definition; readonly copier: Definition } | undefined;
}

/**
 * The parts of each key. `items` is the block's item count at the time, which changes if a branch adds a definition.
 */
const surveys = new WeakMap<Slot, { items: number; parts: Map<Definition, Part> }>();

/** This block and those directly before it, in source order. */
export function partsOf(definition: Definition): Definition[] {
  const parts: Definition[] = [];
  for (let part: Definition | undefined = definition; part?.isBlock; part = part.previous) {
    const lasting = parts.length === FEW_PARTS && definition !== definition.slot.last && lastingParts(definition);
    if (lasting) return lasting;
    parts.push(part);
  }
  return parts.reverse();
}

function lastingParts(definition: Definition): Definition[] | undefined {
  const { slot, block } = definition;
  let known = surveys.get(slot);
  if (known?.items !== block.items.length)
    surveys.set(slot, (known = { items: block.items.length, parts: survey(slot) }));
  const last = known.parts.get(definition);
  if (!last) return undefined;
  const lasting: Definition[] = [];
  if (last.chain) {
    for (let part = definition; part !== last.chain.copier; part = part.previous as Definition) lasting.push(part);
    return [last.chain.first, last.chain.copier, ...lasting.reverse()];
  }
  for (let part: Part | undefined = last; part;) {
    const isReplaced: boolean = part.replacedAt <= last.index;
    if (!isReplaced) lasting.push(part.definition);
    part = isReplaced ? part.outlasting : part.previous;
  }
  return lasting.reverse();
}

function survey(slot: Slot): Map<Definition, Part> {
  const definitions: Definition[] = [];
  for (let definition = slot.last; definition; definition = definition.previous) definitions.push(definition);
  const parts = new Map<Definition, Part>();
  /**
   * The part that wrote each key last. The first part to write a key decides its position, so it is never counted as
   * replaced.
   */
  const writers = new Map<string, Part | undefined>();
  let previous: Part | undefined;
  for (const [index, definition] of definitions.reverse().entries()) {
    const { value } = definition.node;
    if (value.kind !== "Object") {
      previous = undefined;
      writers.clear();
      continue;
    }
    const part: Part = { definition, index, previous, left: value.members.length, replacedAt: Infinity };
    for (const member of value.members) {
      if (member.kind !== "Entry" || typeof member.key !== "string" || member.variable) continue;
      const replaces = isPlain(member, definition);
      const writer = writers.get(member.key);
      if (writer && replaces && !mayReadOverridden(member, member.key, definition) && --writer.left === 0)
        writer.replacedAt = index;
      writers.set(member.key, replaces && writers.has(member.key) ? part : undefined);
    }
    parts.set(definition, (previous = part));
  }
  markChains(parts);
  for (const part of parts.values()) {
    let earlier = part.previous;
    while (earlier && earlier.replacedAt <= part.replacedAt) earlier = earlier.outlasting;
    part.outlasting = earlier;
  }
  return parts;
}

function markChains(parts: ReadonlyMap<Definition, Part>): void {
  let first: Definition | undefined;
  for (const part of parts.values()) {
    const { definition, previous } = part;
    const { node, slot, block } = definition;
    if (!previous) {
      // A checker copies no values, and a local or a name of the context would be what `@o` means.
      const { isStatic, isContext } = block.tree.resolver;
      const meansItself = !isStatic && block.isInDocument && !isContext?.(slot.key);
      const members = node.value.kind === "Object" ? node.value.members : [];
      const isKnown =
        !definition.amends && !slot.constraints && members.every((member) => isNamedOtherwise(member, definition));
      first = meansItself && isKnown ? definition : undefined;
    } else if (!first || !givesOnlyValues(definition)) first = undefined;
    else part.chain = copiesNothingNew(definition) ? previous.chain : { first, copier: definition };
  }
}

/**
 * True if the entry simply replaces an earlier one. A block merges instead, and a type or a rule also holds for later
 * definitions.
 */
function isPlain({ value, type, amends }: Entry, { block }: Definition): boolean {
  return (
    value.kind !== "Object" &&
    value.kind !== "Selection" &&
    !amends &&
    !type &&
    !block.tree.resolver.isRule(calleeOf(value)?.name ?? "")
  );
}

/**
 * True if the entry may read the value that it overrides. It searches the source text, so as to cover strings that an
 * operator reads as code.
 */
function mayReadOverridden({ value, operator }: Entry, key: string, { origin }: Definition): boolean {
  if (operator === "+=") return true;
  const words = origin.unit.source.slice(value).split(BETWEEN_WORDS);
  const [first = ""] = key.split(BETWEEN_WORDS);
  return words.some((word) => word === first || LOOKS_UP.has(word));
}
