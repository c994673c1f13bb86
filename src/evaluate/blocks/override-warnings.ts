/** Where a load warns of the overrides that resolve/surprises.ts finds. */
import type { Block, Definition } from "../../resolve/block.js";
import { mayHaveLayers, surprisesIn } from "../../resolve/surprises.js";
import type { Activation } from "../run/run.js";

/** Call it when the block's keys are final. A call from the host is passed over, since its data is not configuration. */
export function warnOfSurprises(block: Block, { run }: Activation): void {
  if (run.mode === "call" || !mayHaveLayers(block)) return;
  for (const diagnostic of surprisesIn(block)) block.tree.resolver.warn(diagnostic);
}

/** For a load of one path: looks at the blocks around its entry, and at those inside it. */
export function warnOfSurprisesAt({ block, slot }: Definition, asker: Activation): void {
  for (let around: Block | undefined = block; around; around = around.parent) warnOfSurprises(around, asker);
  const inside = slot.body ? [slot.body] : [];
  for (const body of inside) {
    warnOfSurprises(body, asker);
    for (const inner of body.keys.values()) if (inner.body) inside.push(inner.body);
  }
}
