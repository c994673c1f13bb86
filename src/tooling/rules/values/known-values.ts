/** `type`, `validation`, `argument`: a declared type, a rule or a pure operator fails on values that are known. */
import type { Item } from "../../../resolve/block.js";
import { blameValue } from "../../../resolve/records.js";
import { markOf } from "../../../source/diagnostic.js";
import { reported, type Rule } from "../rule.js";

/** It is only a warning in a value that is always replaced, and for a computation that a load may never reach. */
export const knownValues: Rule = function* ({ failures, structure: { replaced } }) {
  const isReplaced = (item: Item | undefined): boolean =>
    item !== undefined && (replaced.has(item) || isReplaced(item.origin.parent));
  for (const { place, fault } of failures) {
    if (place.abstract) continue;
    const blamed = place.item?.node.kind === "Effect" ? blameValue(fault, place.item) : fault;
    for (const diagnostic of reported(place, () => blamed)) {
      const isComputation = diagnostic.code === "type" && markOf(diagnostic) !== "declared-type";
      if ((place.maybe && isComputation) || isReplaced(place.item)) diagnostic.severity = "warning";
      yield diagnostic;
    }
  }
};
