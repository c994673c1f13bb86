/** `lost-keys`, `near-miss`, `changed-kind`, `no-effect`: an override probably does not do what it seems to. */
import { mayHaveLayers, surprisesIn } from "../../../resolve/surprises.js";
import type { CheckRule } from "../rule.js";

export const surprises: CheckRule = function* ({ blocks }) {
  for (const [block, undecided] of blocks) if (undecided || mayHaveLayers(block)) yield* surprisesIn(block, undecided);
};
