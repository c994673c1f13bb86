/** Follows a part of a value through entries, blocks and copies. */
import type { ExpressionEvent, Read } from "../../../evaluate/trace/timeline.js";
import { decisionOf } from "../../../evaluate/trace/trace.js";
import { isDict, type Value } from "../../../evaluate/values/value.js";
import { Definition, type Item } from "../../../resolve/block.js";
import { bodyOf } from "../../../resolve/gather.js";
import { knownValue } from "../known.js";
import { valueBelow } from "../list-history.js";
import { isSamePart, nameBelow } from "./parts.js";
import { addLiteral, isNew, sourceOfRead, type SourceSearch, trimmedToValue, type WantedPart } from "./search.js";

export function rootOf(search: SourceSearch, entry: Definition): ExpressionEvent | undefined {
  return search.trace.timeline.roots.get(entry)?.find(({ node }) => node === entry.node.value);
}

export function followEntry(search: SourceSearch, entry: Definition, wanted: WantedPart): void {
  const value = knownValue(entry);
  const want = trimmedToValue(wanted, value);
  const [key, ...rest] = want.keys;
  const name = entry.block.isInDocument ? nameBelow(entry.path, want.keys) : (want.name ?? entry.path);
  if (!isNew(search, entry, JSON.stringify([want.keys, want.isShapeOnly]))) return;
  if (key === undefined) return void search.found.push({ ...want, kind: "entry", entry, name });
  const inner = entry.isBlock ? bodyOf(entry).keys.get(key)?.last : undefined;
  if (inner) return followEntry(search, inner, { ...want, keys: rest, name });

  const named = { ...want, name };
  const isCopied = entry.role === "copy" && followCopy(search, entry, named);
  search.found.push({ kind: "way", entry: (isCopied && decisionOf(entry)?.item) || entry });
  if (isCopied) return;
  const root = rootOf(search, entry);
  // Follow the expression only if it gave this very part. A declared type may have added or converted it.
  if (root && isSamePart(root.value, value, want.keys)) return search.follow(root, named);
  if (followIntoBlock(search, value, named) || (!root && addLiteral(search, entry.node.value, entry, named))) return;
  search.found.push({ kind: "entry", entry });
}

/** Follows a copy to the spread, or the typed value, that it was copied from. */
export function followCopy(search: SourceSearch, entry: Definition, want: WantedPart): boolean {
  const keys = [...want.keys];
  let from: Item | undefined = entry;
  while (from instanceof Definition && from.role === "copy") {
    keys.unshift(from.slot.key);
    if (!decisionOf(from) && from.origin.index !== undefined) keys.unshift(String(from.origin.index));
    from = decisionOf(from)?.item ?? from.origin.parent;
  }
  const root = from && search.trace.timeline.roots.get(from)?.at(-1);
  const part = valueBelow(root?.value, keys);
  if (!root || part === undefined || part !== valueBelow(entry.copied as Value, want.keys)) return false;
  search.follow(root, { ...want, keys });
  return true;
}

/** Goes to the entry that gave the part, if an object on the way to it was built from a block. */
export function followIntoBlock(search: SourceSearch, whole: Value | undefined, want: WantedPart): boolean {
  for (const [at, key] of want.keys.entries()) {
    const object = valueBelow(whole, want.keys.slice(0, at));
    const entry = isDict(object) ? search.trace.blocks.get(object)?.keys.get(key)?.last : undefined;
    if (!entry) continue;
    followEntry(search, entry, { ...want, keys: want.keys.slice(at + 1) });
    return true;
  }
  return false;
}

export function followRead(search: SourceSearch, read: Read, want: WantedPart): void {
  if (read instanceof Definition) followEntry(search, read, want);
  else if (isNew(search, read, "")) search.found.push(sourceOfRead(read));
}
