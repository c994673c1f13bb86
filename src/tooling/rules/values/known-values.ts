/** `type`, `validation`, `argument`: a declared type, a rule or a pure operator fails on values that are known. */
import type { Item } from "../../../resolve/block.js";
import { blameValue } from "../../../resolve/records.js";
import { markOf } from "../../../source/diagnostic.js";
import { uncaughtDiagnostics, type CheckRule } from "../rule.js";

/** It is only a warning in a value that is always replaced, and for a computation that a load may never reach. */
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
