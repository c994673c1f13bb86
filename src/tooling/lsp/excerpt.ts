/**
 * Chooses the excerpt to analyse after an edit: the chunks whose diagnostics the edit can change, and the chunks that
 * those depend on.
 */
import { nearest } from "../../source/suggest.js";
import type { Chunk } from "./chunks.js";
import { ROUTES } from "./links.js";

type Relation = "gives" | "holds" | "partOf" | "mentions" | "free";
const RELATIONS: readonly Relation[] = ["gives", "holds", "partOf", "mentions", "free"];
const NONE: ReadonlySet<Chunk> = new Set();
/** The limit on new names for which a similar key is sought, since each is compared with every key. */
const MOST_HINTED = 3;
/**
 * A name resolves to a key of another section only if just one section has that key. Once this many have it, editing
 * one changes nothing.
 */
const ENOUGH_HOLDERS = 3;

export class ChunkIndex {
  private readonly structural = new Set<Chunk>();
  private readonly byName: Record<Relation, Map<string, Set<Chunk>>> = {
    gives: new Map(),
    holds: new Map(),
    partOf: new Map(),
    mentions: new Map(),
    free: new Map(),
  };

  add(chunk: Chunk): void {
    if (chunk.isStructural) this.structural.add(chunk);
    for (const relation of RELATIONS) {
      const index = this.byName[relation];
      for (const name of chunk[relation]) index.set(name, (index.get(name) ?? new Set<Chunk>()).add(chunk));
    }
  }

  delete(chunk: Chunk): void {
    this.structural.delete(chunk);
    for (const relation of RELATIONS) {
      const index = this.byName[relation];
      for (const name of chunk[relation])
        if (index.get(name)?.delete(chunk) && index.get(name)?.size === 0) index.delete(name);
    }
  }

  /**
   * The new chunks, and all that define the same keys or depend on them, however indirectly. Call it after the change.
   */
  affectedBy(removed: readonly Chunk[], added: readonly Chunk[]): Set<Chunk> {
    const affected = new Set([...removed, ...added]);
    const keysOf = (chunks: readonly Chunk[]): string => chunks.flatMap(({ gives }) => [...gives]).join();
    const hasSameKeys = keysOf(removed) === keysOf(added);
    const seen = new Set<ReadonlySet<Chunk>>();
    for (const { gives, holds, partOf } of affected) {
      for (const name of partOf)
        if (name !== ROUTES || !hasSameKeys) addAll(affected, seen, this.with("mentions", name));
      for (const name of gives) addAll(affected, seen, this.with("gives", name), this.with("mentions", name));
      for (const name of holds)
        if (!this.byName.gives.has(name) && this.holders(name).length < ENOUGH_HOLDERS)
          addAll(affected, seen, this.with("free", name));
    }
    for (const chunk of removed) affected.delete(chunk);
    return affected;
  }

  /** These chunks, and all that they or the removed ones depend on. */
  neededBy(affected: readonly Chunk[], removed: readonly Chunk[], added: readonly Chunk[]): Set<Chunk> {
    const needed = new Set([...affected, ...removed, ...this.structural, ...this.alike(removed, added)]);
    const seen = new Set<ReadonlySet<Chunk>>();
    for (const { gives, mentions, free } of needed) {
      for (const name of [...gives, ...mentions]) addAll(needed, seen, this.with("gives", name));
      for (const name of mentions) addAll(needed, seen, this.with("partOf", name));
      for (const name of free)
        if (!this.byName.gives.has(name)) for (const holder of this.holders(name)) needed.add(holder);
    }
    for (const chunk of removed) needed.delete(chunk);
    return needed;
  }

  /** The chunks with the key most similar to each new name. A hint or a warning would suggest that key. */
  private alike(removed: readonly Chunk[], added: readonly Chunk[]): Chunk[] {
    const { gives, holds } = this.byName;
    const isNew = (name: string): boolean => !removed.some((old) => old.free.has(name) || old.gives.has(name));
    const names = added
      .flatMap((chunk) => [...chunk.gives, ...[...chunk.free].filter((name) => !gives.has(name))])
      .filter(isNew);
    return names
      .slice(0, MOST_HINTED)
      .flatMap((name) =>
        [gives, holds].flatMap((index) => [...(index.get(nearest(name, index.keys()) ?? "") ?? [])].slice(0, 2)),
      );
  }

  /** One chunk from each of the first few top-level blocks that have this key. */
  private holders(name: string): Chunk[] {
    const byBlock = new Map<string | undefined, Chunk>();
    for (const chunk of this.with("holds", name))
      if (byBlock.set(chunk.gives.values().next().value, chunk).size === ENOUGH_HOLDERS) break;
    return [...byBlock.values()];
  }

  private with(relation: Relation, name: string): ReadonlySet<Chunk> {
    return this.byName[relation].get(name) ?? NONE;
  }
}

function addAll(into: Set<Chunk>, seen: Set<ReadonlySet<Chunk>>, ...groups: ReadonlySet<Chunk>[]): void {
  for (const group of groups) if (seen.size < seen.add(group).size) for (const chunk of group) into.add(chunk);
}

/** The text with only these chunks, each on the lines where it stands in the file. */
export function excerptOf(chunks: readonly Chunk[], kept: ReadonlySet<Chunk>): string {
  const parts: string[] = [];
  let [skipped, isAfterEdge] = [0, false];
  for (const chunk of chunks) {
    // The first member of a long block is always kept, since an indented block with no member does not parse as a
    // block.
    const isFirst = isAfterEdge;
    isAfterEdge = !chunk.frame;
    if (!kept.has(chunk) && !(isFirst && chunk.partOf.size > 0)) skipped += chunk.lineCount;
    else {
      // After a chunk that ends in a lone CR, a LF would be part of the same line end.
      parts.push((parts.at(-1)?.endsWith("\r") ? "\r" : "\n").repeat(skipped), chunk.text);
      skipped = 0;
    }
  }
  return parts.join("");
}
