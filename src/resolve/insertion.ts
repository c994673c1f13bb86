/**
 * Finds where a new definition goes among those of its key, which are linked from the last to the first. Branches are
 * decided from the top down, so each search resumes where the last one ended. Otherwise a key that is defined many
 * times, inside and outside branches, would take quadratic time.
 */
import { compare, type Definition, type Slot } from "./block.js";

/** A shorter search is not worth remembering. */
const FEW_DEFINITIONS = 8;

interface InsertionPoint {
  /** The definitions after the place of the last insertion, from the key's last one to the nearest. */
  readonly after: Definition[];
  /** The index of the first of them that is not a block. */
  firstValue: number;
}

export interface Successors {
  /** The definition directly after the new one. Undefined if the new one comes last. */
  readonly next: Definition | undefined;
  /** One of those after it is not a block, and so replaces it. */
  readonly isReplaced: boolean;
}

const NONE: Successors = { next: undefined, isReplaced: false };
const cursors = new WeakMap<Slot, InsertionPoint>();

export function definitionsAfter(definition: Definition): Successors {
  const { slot } = definition;
  if (!slot.last || compare(slot.last, definition) <= 0) return NONE;
  const known = cursors.get(slot);
  const cursor = known?.after[0] === slot.last ? known : { after: [], firstValue: Infinity };
  const { after } = cursor;
  while (after.length > 0 && compare(after.at(-1) as Definition, definition) <= 0) after.pop();
  if (cursor.firstValue >= after.length) cursor.firstValue = Infinity;
  let earlier = after.length > 0 ? after.at(-1)?.previous : slot.last;
  for (; earlier && compare(earlier, definition) > 0; earlier = earlier.previous) {
    if (!earlier.isBlock) cursor.firstValue = Math.min(cursor.firstValue, after.length);
    after.push(earlier);
  }
  if (after.length > FEW_DEFINITIONS) cursors.set(slot, cursor);
  return { next: after.at(-1), isReplaced: cursor.firstValue < after.length };
}

/** Call it when definitions are cut out of the key. */
export function forgetCursor(slot: Slot): void {
  cursors.delete(slot);
}
