/** What is not marked as a secret, but would give one away: all that went into a `@secret(…)`. */
import { holdsSecret } from "../../evaluate/secrets.js";
import { CONCEALING, Contact, decisionOf, type Read, type Trace } from "../../evaluate/trace.js";
import { isDict, isList, type Value } from "../../evaluate/value.js";
import { Definition, type Item } from "../../resolve/block.js";
import { knownValue } from "./known.js";

/** Shorter text turns up in other text by chance. */
const SHORTEST_SOUGHT = 4;
const MOST_SOUGHT = 1000;

export class Hidden {
  private readonly parts = new Set<Item | Contact>();
  private readonly variables = new Set<string>();

  /** The unmarked strings among the parts, which other entries may have copied. */
  private readonly texts = new Set<string>();
  private readonly sought: string[];

  constructor(trace: Trace) {
    for (const [item, reads] of trace.reads) this.findConcealed(item, reads);
    // A set visits what is added on the way, so a chain of any length needs no stack.
    for (const part of this.parts) {
      for (const read of (part instanceof Contact ? part.reads : trace.reads.get(part)) ?? []) this.parts.add(read);
      if (part instanceof Contact) for (const name of part.variables) this.variables.add(name);
      const spread = part instanceof Definition && part.role === "copy" ? decisionOf(part) : undefined;
      if (spread) this.parts.add(spread.item);
    }
    const values = new Set<Value | undefined>();
    for (const part of this.parts) {
      if (part instanceof Contact) values.add(part.value);
      else if (part instanceof Definition) values.add(knownValue(part));
    }
    for (const value of values) {
      if (typeof value === "string" && value.length >= SHORTEST_SOUGHT) this.texts.add(value);
      else if (isList(value) || isDict(value)) for (const item of value.values()) values.add(item);
    }
    this.sought = [...this.texts].slice(0, MOST_SOUGHT);
  }

  isIn(text: string): boolean {
    return this.texts.has(text) || this.sought.some((part) => text.includes(part));
  }

  has(part: Item | Contact): boolean {
    if (part instanceof Contact)
      return this.parts.has(part) || [...part.variables].some((name) => this.variables.has(name));
    if (this.parts.has(part)) return true;
    const last = part instanceof Definition ? part.slot.last : undefined;
    // What a secret replaced is likely to be an older secret.
    if (last && last !== part && (this.parts.has(last) || (!last.isBlock && holdsSecret(knownValue(last) ?? null)))) {
      return true;
    }
    const outer = part.block.owner?.last;
    return outer !== undefined && this.has(outer);
  }

  private findConcealed(item: Item, reads: ReadonlySet<Read>): void {
    const pending = [...reads];
    for (const read of pending) {
      if (!(read instanceof Contact)) continue;
      for (const inner of read.reads) pending.push(inner);
      if (!CONCEALING.has(read.operator?.name ?? "")) continue;
      this.parts.add(read);
      // A local may hold anything that the entry, or one around it, has read.
      const isOnlyNamed = read.operator?.readsEnv && !read.scope.unit.source.slice(read.span).includes(",");
      if (!read.scope.frame || isOnlyNamed) continue;
      this.parts.add(item);
      for (let outer = item.origin.parent; outer && !item.block.isInDocument; outer = outer.origin.parent) {
        this.parts.add(outer);
        if (outer.block.isInDocument) break;
      }
    }
  }
}
