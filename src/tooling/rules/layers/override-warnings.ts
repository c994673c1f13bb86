/** `lost-keys`, `near-miss`, `changed-kind`, `no-effect`: an override probably does not do what it seems to. */
import { mayHaveLayers, overrideWarningsIn } from "../../../resolve/override-warnings.js";
import { repeatedBy } from "../../../resolve/self-spreads.js";
import type { CheckRule } from "../rule.js";

export const overrideWarnings: CheckRule = function* ({ blocks }) {
  for (const [block, undecided] of blocks)
    if (undecided || mayHaveLayers(block))
      yield* overrideWarningsIn(
        block,
        undecided?.filter((item) => !repeatedBy(item)),
      );
};
