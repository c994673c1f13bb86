/**
 * `no-effect`: a key of JSON Schema or of a query, such as `$ref`, is read as a variable and left out of the result.
 */
import type { Definition } from "../../../resolve/block.js";
import { warning } from "../../../source/diagnostic.js";
import type { CheckRule } from "../rule.js";

/** These count only when their value is not a block. A `$schema { … }` is probably a variable for other files. */
const TEXT_KEYS = /^(ref|schema|id|anchor|comment|(dynamic|recursive)(Ref|Anchor))$/;
const OBJECT_KEYS = /^(defs|vocabulary)$/;
/** The operators of MongoDB and of Kubernetes patches. They count only below the top level of a file. */
const INNER_KEYS =
  /^(eq|ne|gte?|lte?|n?in|and|n?or|not|exists|regex|elemMatch|set|unset|inc|push|pull|match|group|project|lookup|unwind|sum|avg|patch|retainKeys)$/;

export const dollarKeys: CheckRule = function* ({ entries, used }) {
  const suspects = entries.filter(isSuspect);
  // A template's variable is one entry in each block that extends it, and a use in any of them counts.
  const read = new Set(suspects.flatMap(({ node, slot }) => (used.has(slot) ? node : [])));
  for (const { node, slot, path, keySite } of suspects) {
    if (read.has(node)) continue;
    const key = `$${slot.key}`;
    yield warning("no-effect", `\`${key}\` is a variable that nothing uses, so it is left out of the result`, keySite, {
      path,
      hint: `For a key of that name, write \`'${key}'\` in single quotes. Otherwise remove it.`,
    });
  }
};

function isSuspect({ slot, block, isBlock, node }: Definition): boolean {
  if (!slot.variable || node.value.kind === "Function") return false;
  if (TEXT_KEYS.test(slot.key)) return !isBlock;
  return OBJECT_KEYS.test(slot.key) || (block !== block.tree.root && INNER_KEYS.test(slot.key));
}
