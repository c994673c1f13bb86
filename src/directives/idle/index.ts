/** What a served document holds that looks as if it did something, and does nothing. For start-up and `tusk check`. */
import type { Registry } from "../../evaluate/registry.js";
import type { Tree } from "../../resolve/block.js";
import type { Diagnostic } from "../../source/diagnostic.js";
import { callerMethods, skippedRules } from "./caller-reads.js";
import { misleadingSwitches } from "../middleware/switches.js";
import { unappliedLimits } from "../rate-limit/unapplied.js";
import { codeOf } from "./code.js";
import { frozenSwitches } from "./frozen-switches.js";
import { unnamedResources, unreadSettings } from "./unread-data.js";
import { unusedEntries } from "./unused-entries.js";

/** One that would pass for a guard is an error. */
export function idleParts(tree: Tree, operators: Registry): Diagnostic[] {
  const code = codeOf(tree);
  return [
    ...unreadSettings(tree, code),
    ...unnamedResources(tree, code),
    ...frozenSwitches(tree),
    ...skippedRules(tree),
    ...callerMethods(code, operators),
    ...misleadingSwitches(tree),
    ...unappliedLimits(code),
    ...unusedEntries(code, operators),
  ];
}
