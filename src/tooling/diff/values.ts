/** The changes between two values, with lists compared item by item. */
import { Closure } from "../../evaluate/functions/closures.js";
import { PerRequest } from "../../evaluate/functions/per-request.js";
import { isSame } from "../../evaluate/values/difference.js";
import { conceal, holdsSecret } from "../../evaluate/values/secrets.js";
import {
  type Callable,
  isDict,
  isList,
  isNumeric,
  type List,
  Secret,
  type Value,
} from "../../evaluate/values/value.js";
import type { KeyPath } from "../../output/data.js";
import { isSameSyntax } from "../format/same.js";
import { align, commonSubsequence, type Pair } from "./align.js";

export interface ValueChange {
  /** An index is that of the second side, or of the first for an item that was removed. */
  readonly keys: KeyPath;
  /** Undefined where the key or item is absent. */
  readonly before: Value | undefined;
  readonly after: Value | undefined;
  /** For an item that changed its place among the others: its index on the first side. */
  readonly movedFrom?: number;
  /** The identifying values, such as ids or names, of the list items around the change, outermost first. */
  readonly names?: readonly Value[];
}

/** True if a type makes the value at these keys secret, or a part of it. */
type IsSecret = (keys: KeyPath) => boolean;

/** The fields that may identify an item, the most telling first. The last two are those of Kubernetes objects. */
const IDENTITIES = ["id", "name", "key", "kind metadata.name", "kind metadata.namespace metadata.name"].map((fields) =>
  fields.split(" ").map((field) => field.split(".")),
);

/** Functions are the same if they differ only in comments and layout. */
export function isSameValue(a: Value | undefined, b: Value | undefined): boolean {
  return isSame(a, b, isSameCode);
}

function isSameCode(a: Callable, b: Callable): boolean {
  const isWritten = (each: Callable) => each instanceof Closure || each instanceof PerRequest;
  return isWritten(a) && isWritten(b) ? isSameSyntax(a.node, b.node) : a === b;
}

export function changesBetween(before: Value, after: Value, isSecret: IsSecret = () => false): ValueChange[] {
  const changes: ValueChange[] = [];

  function compare(a: Value | undefined, b: Value | undefined, keys: KeyPath, names: readonly Value[]): void {
    if (isDict(a) && isDict(b)) {
      for (const key of new Set([...a.keys(), ...b.keys()])) compare(a.get(key), b.get(key), [...keys, key], names);
    } else if (isSameValue(a, b)) return;
    else if (isList(a) && isList(b)) compareItems(a, b, keys, names);
    else {
      const hide = (value: Value | undefined): Value | undefined =>
        value === undefined || holdsSecret(value) || !isSecret(keys) ? value : conceal(value);
      changes.push({ keys, before: hide(a), after: hide(b), names });
    }
  }

  function compareItems(a: List, b: List, keys: KeyPath, outer: readonly Value[]): void {
    const fields = IDENTITIES.find(
      (each) => identifies(each, a) && identifies(each, b) && !each.some((field) => isSecret([...keys, 0, ...field])),
    );
    const same = (x: number, y: number): boolean => isSameValue(a[x], b[y]);
    const { pairs, moved } = fields
      ? pairByIdentity(...([a, b].map((list) => list.map((item) => identityOf(item, fields))) as [string[], string[]]))
      : { pairs: align(a.length, b.length, [same, (x, y) => isAlike(a[x], b[y])]), moved: undefined };
    // If a list loses a secret, the item that replaces it is probably one too, and is hidden. The same holds in
    // reverse.
    const losesSecret = (list: List, side: 0 | 1): boolean =>
      list.some((item) => item instanceof Secret) ||
      pairs.some((pair) => pair[1 - side] === undefined && holdsSecret(list[pair[side] ?? 0] ?? null));
    const [hidesAdded, hidesRemoved] = [losesSecret(a, 0), losesSecret(b, 1)];
    for (const [x, y] of pairs) {
      const [old, item] = [x === undefined ? x : a[x], y === undefined ? y : b[y]];
      const at = [...keys, y ?? x ?? 0];
      if (old === undefined) compare(old, hidesAdded ? conceal(item ?? null) : item, at, outer);
      else if (item === undefined) compare(hidesRemoved ? conceal(old) : old, item, at, outer);
      else {
        const names = [...outer, ...(fields ?? []).map((field) => fieldOf(item, field) ?? null)];
        if (x !== undefined && moved?.has(x)) changes.push({ keys: at, before: old, after: item, movedFrom: x, names });
        compare(old, item, at, names);
      }
    }
  }

  compare(before, after, [], []);
  return changes;
}

function fieldOf(item: Value, field: readonly string[]): Value | undefined {
  return field.reduce<Value | undefined>((outer, key) => (isDict(outer) ? outer.get(key) : undefined), item);
}

/** Undefined unless each field is text or a number, and no secret. */
function identityOf(item: Value, fields: readonly string[][]): string | undefined {
  const values = fields.map((field) => fieldOf(item, field));
  const isPlain = values.every((value) => typeof value === "string" || isNumeric(value));
  return isPlain ? JSON.stringify(values.map(String)) : undefined;
}

function identifies(fields: readonly string[][], list: List): boolean {
  const identities = new Set(list.map((item) => identityOf(item, fields)));
  return identities.size === list.length && !identities.has(undefined);
}

/**
 * Pairs items that have the same identity. The removed items come first, and as few items as possible count as moved.
 */
function pairByIdentity(before: readonly string[], after: readonly string[]): { pairs: Pair[]; moved: Set<number> } {
  const indexes = new Map(before.map((identity, index) => [identity, index]));
  const present = after.map((identity, index): Pair => [indexes.get(identity), index]);
  const kept = present.flatMap(([index]) => index ?? []);
  const moved = new Set(kept);
  const removed = [...before.keys()].filter((index) => !moved.has(index));
  const sorted = kept.toSorted((x, y) => x - y);
  for (const [x] of commonSubsequence(kept.length, kept.length, (x, y) => kept[x] === sorted[y]))
    moved.delete(kept[x] as number);
  for (const [index] of present) if (index !== undefined && after[index] === before[index]) moved.delete(index);
  return { pairs: [...removed.map((index): Pair => [index, undefined]), ...present], moved };
}

/** True for two objects that agree in at least half of their keys. */
function isAlike(a: Value | undefined, b: Value | undefined): boolean {
  if (!isDict(a) || !isDict(b)) return false;
  return 2 * [...a].filter(([key, item]) => isSameValue(item, b.get(key))).length >= Math.max(a.size, b.size);
}
