/**
 * Finds the parts of a served document that look as if they did something, but do nothing. For start-up and `tusk
 * check`.
 */
import type { Registry } from "../../evaluate/host/registry.js";
import type { Tree } from "../../resolve/block.js";
import type { Diagnostic } from "../../source/diagnostic.js";
import { misleadingConditions } from "../middleware/misleading-conditions.js";
import { unappliedLimits } from "../rate-limit/unapplied.js";
import { callerMethods, skippedRules } from "./caller-reads.js";
import { changingEnabled } from "./changing-enabled.js";
import { nodesByFile } from "./nodes.js";
import { unnamedResources, unreadSettings } from "./unread-data.js";
import { unusedEntries } from "./unused-entries.js";

/** Most are warnings. A part that looks like access control is an error. */
export function noEffectDiagnostics(tree: Tree, operators: Registry): Diagnostic[] {
  const code = nodesByFile(tree);
  return [
    ...unreadSettings(tree, code),
    ...unnamedResources(tree, code),
    ...changingEnabled(tree),
    ...skippedRules(tree),
    ...callerMethods(code, operators),
    ...misleadingConditions(tree),
    ...unappliedLimits(code),
    ...unusedEntries(code, operators),
  ];
}
