/** `argument`: `order_by` of a query is given a direction that it would refuse. */
import { checkDirection } from "../../../operators/query/builder.js";
import { Fault } from "../../../source/fault.js";
import { argumentFor, callOf } from "../call-arguments.js";
import { type CheckRule, uncaughtDiagnostics } from "../rule.js";

export const sortDirection: CheckRule = (facts) =>
  facts.calls.flatMap((fact) => {
    const way = fact.operator.name === "Query.order_by" ? argumentFor(fact, "direction")?.value : undefined;
    if (typeof way !== "string") return [];
    try {
      checkDirection(way, callOf(facts, fact));
      return [];
    } catch (thrown) {
      if (!(thrown instanceof Fault)) throw thrown;
      return uncaughtDiagnostics(fact.point, () => thrown);
    }
  });
