/** Reports, during a load, the warnings that `resolve/override-warnings.ts` finds. */
import type { Block, Definition } from "../../resolve/block.js";
import { mayHaveLayers, overrideWarningsIn } from "../../resolve/override-warnings.js";
import type { Activation } from "../run/run.js";

/** Call it when the block's keys are final. A call from the host is passed over, since its data is not configuration. */
export function warnOfOverrides(block: Block, { run }: Activation): void {
  if (run.mode === "call" || !mayHaveLayers(block)) return;
  for (const diagnostic of overrideWarningsIn(block)) block.tree.resolver.warn(diagnostic);
}

/** For a load of one path: looks at the blocks around its entry, and at those inside it. */
export function warnOfOverridesAt({ block, slot }: Definition, caller: Activation): void {
  for (let around: Block | undefined = block; around; around = around.parent) warnOfOverrides(around, caller);
  const inside = slot.body ? [slot.body] : [];
  for (const body of inside) {
    warnOfOverrides(body, caller);
    for (const inner of body.keys.values()) if (inner.body) inside.push(inner.body);
  }
}
