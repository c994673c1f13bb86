/**
 * Decides which members among the settings of a command, a job or a route a load evaluates. Code that is no setting
 * runs only if something reads it. The settings of every command are evaluated at every start, also for `--help`, so
 * they may not write.
 */
import type { Definition, Item } from "../../resolve/block.js";
import { warning } from "../../source/diagnostic.js";
import { calleeOf } from "../../syntax/calls.js";
import { type Activation, itemOf } from "../run/run.js";
import { evaluatorOf } from "../scope/scope.js";
import { progressOf } from "./progress.js";
import { mayWrite } from "./writes.js";

/** True for a member that a load skips unless something reads it. */
export function isLeftAlone({ node, block, origin }: Item, caller: Activation): boolean {
  const startupRole = origin.settingsDepth > 0 ? block.tree.startupRoles.get(node) : undefined;
  if (startupRole === undefined || startupRole === "code") return startupRole === "code";
  if (node.kind !== "Entry") return false;
  const { operators } = evaluatorOf(caller);
  if (startupRole === "data" || startupRole === "shown") return mayWrite(node, block, operators);
  const callee = calleeOf(node.value);
  return callee?.isWhole === true && operators.find(callee.name)?.io === "writes";
}

/** True for a setting that is only text for the help. */
export function isOnlyShown({ node, block }: Item): boolean {
  return block.tree.startupRoles.get(node) === "shown";
}

/** Warns that a setting was skipped because it writes. Start-up sees only a null, and could not give the reason. */
export function warnOfSkippedWrite({ node, block, site }: Definition, caller: Activation): void {
  const startupRole = block.tree.startupRoles.get(node);
  if (startupRole !== "setting" && startupRole !== "shown") return;
  const message = "This setting would write at every start, so it is not evaluated";
  evaluatorOf(caller).warn(warning("ignored-setting", message, site, { hint: "Move the call into the handler." }));
}

/** The members that are no settings, and whose first reader was a setting and not the handler. */
const READ_AT_START = new WeakSet<Item>();

export function noteReader(definition: Definition, caller: Activation): void {
  if (isNonSetting(definition) && isForCommandSetting(caller)) READ_AT_START.add(definition);
}

/** Whether this is evaluated on behalf of a command's setting, at any depth of objects and calls. */
export function isForCommandSetting(activation: Activation): boolean {
  if (activation.run.mode === "call") return false;
  let item = itemOf(activation);
  while (item) {
    const { node, block } = item;
    if (node.kind === "Directive") return node.name === "cli";
    if (isNonSetting(item)) return READ_AT_START.has(item);
    if (node.kind === "Entry" && node.key === "#cli" && block === block.tree.root) return true;
    const { outer } = progressOf(block);
    item = block.owner?.last ?? (outer && itemOf(outer.activation));
  }
  return false;
}

function isNonSetting({ node, block }: Item): boolean {
  const startupRole = block.tree.startupRoles.get(node);
  return startupRole === "code" || startupRole === "data";
}
