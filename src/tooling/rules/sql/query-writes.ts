/**
 * `argument`: a write of `@Query` that would be refused. `sql-injection`: a request chooses the columns that it may
 * set.
 */
import { isList } from "../../../evaluate/values/value.js";
import { checkChain, columnNames } from "../../../operators/query/writes.js";
import { warning } from "../../../source/diagnostic.js";
import { Fault } from "../../../source/fault.js";
import { argumentFor, callOf, chainBefore } from "../call-arguments.js";
import { type CheckRule, uncaughtDiagnostics } from "../rule.js";

export const queryWrites: CheckRule = function* (facts) {
  for (const fact of facts.calls) {
    const { operator, point, match, values } = fact;
    if (!operator.name.startsWith("Query.") || operator.io !== "writes" || match instanceof Fault) continue;
    const [columns, all] = [argumentFor(fact, "columns"), argumentFor(fact, "all")];
    if (columns && values.get(columns.node)?.fromRequest) {
      yield warning("sql-injection", "The request chooses the columns that it may set", point.unit.site(columns.node), {
        hint: 'List them in the file, as in `columns: ["name", "email"]`.',
      });
    }
    const chain = chainBefore(facts, fact).map((each) => each.operator.name);
    const pages = (name: string): boolean => /\.(order_by|limit|skip)$/.test(name);
    const isFiltered = chain.some((name) => name !== "Query" && !pages(name));
    const call = callOf(facts, fact);
    try {
      if (isList(columns?.value)) columnNames(call, columns.value);
      if (chain.includes("Query"))
        checkChain(call, { isFiltered, isPaged: chain.some(pages) }, all && all.value !== false);
    } catch (thrown) {
      if (!(thrown instanceof Fault)) throw thrown;
      yield* uncaughtDiagnostics(point, () => thrown);
    }
  }
};
