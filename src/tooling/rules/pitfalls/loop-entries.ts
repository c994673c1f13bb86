/**
 * `no-effect`: a loop outside a function defines entries that nothing reads. They are local to each iteration, and are
 * lost.
 */
import { type Block, Definition, type Item } from "../../../resolve/block.js";
import { warning } from "../../../source/diagnostic.js";
import { calleeOf } from "../../../syntax/calls.js";
import type { Facts } from "../../analysis/facts.js";
import type { CheckRule } from "../rule.js";

export const loopEntries: CheckRule = function* (facts) {
  for (const { point, node, turn } of facts.loops) {
    const lost = membersOf(turn, facts).find((item) => isLost(item, facts));
    if (!lost) continue;
    const head = point.unit.site({ start: node.start, end: node.subject.end });
    yield warning("no-effect", "The entries of this loop are local to each turn, so it adds no key", head, {
      path: point.item?.path,
      hint: "To add them to the block, write `...for (x in list) { … }`. For a local of the turn, write `$name`.",
      related: [{ ...lost.site, message: "nothing reads this" }],
    });
  }
};

function membersOf(turn: Block, { structure }: Facts): Item[] {
  return [...turn.items, ...(structure.undecided.get(turn) ?? [])];
}

function isLost(item: Item, facts: Facts): boolean {
  const { node } = item;
  if (node.kind === "Spread") return !item.block.items.some((other) => other.node.kind === "Effect");
  if (node.kind !== "Entry" || node.variable || node.amends) return false;
  if (item instanceof Definition && (item.role === "rule" || facts.used.has(item.slot))) return false;
  // `saved: @query(…)` and `checked: @validate.port(…)` do their work, whether or not the result is read.
  const name = calleeOf(node.value)?.name;
  const operator = name === undefined ? undefined : facts.operators.find(name);
  return typeof node.key !== "string" || !(operator?.io ?? operator?.rule ?? operator?.name === "assert");
}
