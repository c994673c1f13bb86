/** What `tusk diff` prints. */
import { conceal, holdsSecret } from "../../evaluate/values/secrets.js";
import type { Value } from "../../evaluate/values/value.js";
import { shownData, spell } from "../../load/explain/display.js";
import { printKeyPath } from "../../resolve/key-path.js";
import type { ValueChange } from "./values.js";

const MOST_ITEMS = 10_000;

export function shown(value: Value, reveal: boolean): string {
  return spell(shownData(value, reveal, MOST_ITEMS));
}

/**
 * The line for one change. If one side is a secret, the other probably is too, so both are hidden.
 * @param owner the directive whose settings changed
 */
export function lineOf(
  { keys, before, after, movedFrom, names = [] }: ValueChange,
  reveal: boolean,
  owner = "",
): string {
  const path = `${owner} ${printKeyPath(keys)}`.trim();
  const show = (value: Value, other: Value = null): string =>
    shown(holdsSecret(other) ? conceal(value) : value, reveal);
  const note = names.length > 0 ? `  (${names.map((name) => show(name)).join(", ")})` : "";
  if (movedFrom !== undefined) return `~ ${path}: moved from [${movedFrom}]${note}`;
  if (before === undefined) return `+ ${path}: ${show(after ?? null)}${note}`;
  if (after === undefined) return `- ${path}: ${show(before)}${note}`;
  return `~ ${path}: ${show(before, after)} → ${show(after, before)}${note}`;
}
