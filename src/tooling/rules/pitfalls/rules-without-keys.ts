/** `no-effect`: a validation rule is for a key that no layer gives, so it checks nothing. */
import { keysOf } from "../../../resolve/names.js";
import { warning } from "../../../source/diagnostic.js";
import { didYouMean } from "../../../source/suggest.js";
import { calleeOf } from "../../../syntax/calls.js";
import type { CheckRule } from "../rule.js";

/** These can fail the load when the key is absent. */
const JUDGES_ABSENCE = /^validate\.(required|conditional|custom)/;

export const rulesWithoutKeys: CheckRule = function* ({ entries, structure }) {
  const rules = entries.filter(({ role }) => role === "rule");
  // A template's rule is copied into each block that extends it. It has an effect if any of them has the key.
  const working = new Set(rules.flatMap(({ node, slot, block }) => (slot.last || structure.isOpen(block) ? node : [])));
  for (const { node, slot, block, path, keySite } of rules) {
    const isAwaited = slot.constraints?.some((rule) => JUDGES_ABSENCE.test(calleeOf(rule.node.value)?.name ?? ""));
    if (working.has(node) || isAwaited) continue;
    const meant = didYouMean(slot.key, block.tree.candidates(keysOf(block))) ?? "Give the key a value.";
    yield warning("no-effect", `No layer gives \`${path}\`, so this rule checks nothing`, keySite, {
      path,
      hint: `${meant} If it is optional, write \`# tusk-ignore no-effect\` above the rule.`,
    });
  }
};
