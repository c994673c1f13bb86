import { codeAt } from "./lexer/characters.js";

/** A power of two. */
const SLOTS = 512;

/**
 * Gives the repeated uses of a name one string, which saves memory and hashing in every later stage. It is a cache
 * with one name in each slot, so a file with many different names cannot make it grow.
 */
export class Interner {
  private readonly slots = Array<string>(SLOTS).fill("");

  /** Equal to `text.slice(start, end)`. */
  slice(text: string, start: number, end: number): string {
    // A few characters tell most names apart.
    const middle = codeAt(text, (start + end) >> 1);
    const hash = (end - start) * 101 + codeAt(text, start) * 37 + middle * 11 + codeAt(text, end - 1);
    const slot = hash & (SLOTS - 1);
    const known = this.slots[slot] ?? "";
    let same = 0;
    while (start + same < end && codeAt(known, same) === codeAt(text, start + same)) same++;
    if (start + same === end && codeAt(known, same) < 0) return known;
    return (this.slots[slot] = text.slice(start, end));
  }
}
