/** `type`, `validation`, `argument`: a declared type, a rule or a pure operator fails on values that are known. */
import type { Item } from "../../../resolve/block.js";
import { blameValue } from "../../../resolve/records.js";
import { markOf } from "../../../source/diagnostic.js";
import { type CheckRule, uncaughtDiagnostics } from "../rule.js";

/** It is only a warning if the value is always replaced, or if the computation is conditional. */
export const knownValues: CheckRule = function* ({ failures, structure: { replaced } }) {
  const isReplaced = (item: Item | undefined): boolean =>
    item !== undefined && (replaced.has(item) || isReplaced(item.origin.parent));
  for (const { point, fault } of failures) {
    if (point.abstract) continue;
    const blamed = point.item?.node.kind === "Effect" ? blameValue(fault, point.item) : fault;
    for (const diagnostic of uncaughtDiagnostics(point, () => blamed)) {
      const isComputation = diagnostic.code === "type" && markOf(diagnostic) !== "declared-type";
      if ((point.mayNotRun && isComputation) || isReplaced(point.item)) diagnostic.severity = "warning";
      yield diagnostic;
    }
  }
};
