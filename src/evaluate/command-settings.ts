/** The settings of every command are evaluated at every start, also for `--help`, so they may not write. */
import type { Definition, Item } from "../resolve/block.js";
import { progressOf } from "./progress.js";
import { type Activation, itemOf } from "./run.js";

/** What stands among the settings and is none, and was first read by a setting rather than by the handler. */
const READ_AT_START = new WeakSet<Item>();

export function noteReader(definition: Definition, asker: Activation): void {
  if (isStray(definition) && isForCommandSetting(asker)) READ_AT_START.add(definition);
}

/** Whether this is evaluated on behalf of a command's setting, at any depth of objects and calls. */
export function isForCommandSetting(activation: Activation): boolean {
  if (activation.run.mode === "call") return false;
  let item = itemOf(activation);
  while (item) {
    const { node, block } = item;
    if (node.kind === "Directive") return node.name === "cli";
    if (isStray(item)) return READ_AT_START.has(item);
    if (node.kind === "Entry" && node.key === "#cli" && block === block.tree.root) return true;
    const { outer } = progressOf(block);
    item = block.owner?.last ?? (outer && itemOf(outer.activation));
  }
  return false;
}

function isStray({ node, block }: Item): boolean {
  const stray = block.tree.strays.get(node);
  return stray === "code" || stray === "data";
}
