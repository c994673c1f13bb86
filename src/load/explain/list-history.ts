/** Traces what `override`, `delete` and `--set` did to a key, or to a part of a list. */
import type { Trace } from "../../evaluate/trace/trace.js";
import { memberOf } from "../../evaluate/values/members.js";
import { equals, isDict, isList, unwrap, type Value } from "../../evaluate/values/value.js";
import type { Block, Definition } from "../../resolve/block.js";
import { bodyOf } from "../../resolve/gather.js";
import { knownValue } from "./known.js";

/** One selection, such as `override list[0].port`, that changed the part being explained. */
interface SelectionStep {
  readonly selection: Definition;
  /** Undefined where the key is absent. */
  readonly before: Value | undefined;
  readonly after: Value | undefined;
  /** The entry inside the selection that set the part. */
  readonly entry: Definition | undefined;
}

export interface ListHistory {
  /** The latest first. */
  readonly steps: readonly SelectionStep[];
  /** The list's definition before any selection. `keys` is the part's path in that list. */
  readonly base: Definition | undefined;
  readonly keys: readonly string[];
}

export function isSelection({ node }: Definition): boolean {
  return node.value.kind === "Selection";
}

/** Follows a part of a list back through the selections that changed it. Its index is adjusted for deleted items. */
export function listHistoryOf(last: Definition, [first = "", ...keys]: readonly string[], trace: Trace): ListHistory {
  const list = unwrap(knownValue(last) ?? null);
  if (!isList(list) || !/^-?\d+$/.test(first) || list.at(Number(first)) === undefined)
    return { steps: [], base: last, keys: [first, ...keys] };
  return historyFrom(last, (Number(first) + list.length) % list.length, keys, trace);
}

/** @param position the item's index in the list after `last` */
export function historyFrom(
  last: Definition | undefined,
  position: number,
  keys: readonly string[],
  trace: Trace,
): ListHistory {
  const steps: SelectionStep[] = [];
  let index = position;
  let selection = last;
  for (; selection && isSelection(selection); selection = selection.previous) {
    for (const change of trace.changes.get(selection) ?? []) {
      if (change.after === undefined && change.index <= index) index++;
      if (change.after === undefined || change.index !== index) continue;
      const [before, after] = [valueBelow(change.before, keys), valueBelow(change.after, keys)];
      const holder = valueBelow(change.after, keys.slice(0, -1));
      const inner = isDict(holder) ? trace.blocks.get(holder)?.keys.get(keys.at(-1) ?? "")?.last : undefined;
      const entry = inner?.role === "copy" ? undefined : inner;
      const isSame = before === after || (before !== undefined && after !== undefined && equals(before, after));
      if (!isSame || (entry && !entry.isField)) steps.push({ selection, before, after, entry });
    }
  }
  return { steps, base: selection, keys: [String(index), ...keys] };
}

export function valueBelow(value: Value | undefined, keys: readonly string[]): Value | undefined {
  return keys.reduce<Value | undefined>((outer, key) => (outer === undefined ? outer : memberOf(outer, key)), value);
}

/** The `delete` that took away a key, or a block around it. */
export function deletionAt(block: Block, [key = "", ...rest]: readonly string[]): Definition | undefined {
  const slot = block.keys.get(key) ?? block.variables?.get(key.replace(/^\$/, ""));
  if (!slot?.last) return slot?.deletions?.at(-1);
  return slot.last.isBlock && rest.length > 0 ? deletionAt(bodyOf(slot.last), rest) : undefined;
}
