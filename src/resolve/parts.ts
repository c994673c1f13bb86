/**
 * The definitions that merge into one block. When each of many reads the block that it overrides, each has a body of
 * its own, so those that a later one has wholly replaced are left out, or the work would grow with the square.
 */
import type { Entry } from "../syntax/ast.js";
import { calleeOf } from "../syntax/calls.js";
import type { Definition, Slot } from "./block.js";
import { copiesNothingNew, givesOnlyValues, isNamedOtherwise } from "./self-spreads.js";

const FEW_PARTS = 16;
const BETWEEN_WORDS = /[^\p{L}\p{M}\p{N}_]+/u;
/** These can reach an entry without spelling its key. */
const LOOKS_UP = new Set(["self", "validate", "cache"]);

interface Part {
  readonly definition: Definition;
  readonly index: number;
  readonly previous: Part | undefined;
  /** How many of its members still count. */
  left: number;
  /** The index of the part that replaces the last of them. */
  replacedAt: number;
  /** The nearest earlier part that lasts longer. */
  outlasting?: Part | undefined;
  /** In a chain of `o { ...@o }`: its first block, and the latest one whose spread stands for all those between. */
  chain?: { readonly first: Definition; readonly copier: Definition } | undefined;
}

/** `items` tells whether a branch has added a definition since. */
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
  /** The part that wrote each key last. The first to write one gives the key its place, so it stays. */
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

/** False for what merges, and for a type or a rule, which holds for later definitions too. */
function isPlain({ value, type, amends }: Entry, { block }: Definition): boolean {
  return (
    value.kind !== "Object" &&
    value.kind !== "Selection" &&
    !amends &&
    !type &&
    !block.tree.resolver.isRule(calleeOf(value)?.name ?? "")
  );
}

/** Goes by the text, which covers the strings that an operator reads as code. */
function mayReadOverridden({ value, operator }: Entry, key: string, { origin }: Definition): boolean {
  if (operator === "+=") return true;
  const words = origin.unit.source.slice(value).split(BETWEEN_WORDS);
  const [first = ""] = key.split(BETWEEN_WORDS);
  return words.some((word) => word === first || LOOKS_UP.has(word));
}
