/** Code among the settings of a command, a job or a route runs only if something reads it. */
import type { Definition, Item } from "../resolve/block.js";
import { warning } from "../source/diagnostic.js";
import { calleeOf } from "../syntax/calls.js";
import type { Activation } from "./run.js";
import { evaluatorOf } from "./scope.js";
import { mayWrite } from "./writes.js";

export function isLeftAlone({ node, block, origin }: Item, asker: Activation): boolean {
  const stray = origin.settingsDepth > 0 ? block.tree.strays.get(node) : undefined;
  if (stray === undefined || stray === "code") return stray === "code";
  if (node.kind !== "Entry") return false;
  const { operators } = evaluatorOf(asker);
  if (stray === "data" || stray === "shown") return mayWrite(node, block, operators);
  const callee = calleeOf(node.value);
  return callee?.isWhole === true && operators.find(callee.name)?.io === "writes";
}

/** A command runs as well without it. */
export function isOnlyShown({ node, block }: Item): boolean {
  return block.tree.strays.get(node) === "shown";
}

/** Start-up finds null there, and could not say why. */
export function warnOfSkippedWrite({ node, block, site }: Definition, asker: Activation): void {
  const stray = block.tree.strays.get(node);
  if (stray !== "setting" && stray !== "shown") return;
  const message = "This setting would write at every start, so it is not evaluated";
  evaluatorOf(asker).warn(warning("ignored-setting", message, site, { hint: "Move the call into the handler." }));
}
