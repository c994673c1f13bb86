/** `argument`: `order_by` of a query is given a direction that it would refuse. */
import { checkDirection } from "../../../operators/query/builder.js";
import { Fault } from "../../../source/fault.js";
import { argumentOf, callOf } from "../call-arguments.js";
import { reported, type Rule } from "../rule.js";

export const sortDirection: Rule = (facts) =>
  facts.calls.flatMap((fact) => {
    const way = fact.operator.name === "Query.order_by" ? argumentOf(fact, "direction")?.value : undefined;
    if (typeof way !== "string") return [];
    try {
      checkDirection(way, callOf(facts, fact));
      return [];
    } catch (thrown) {
      if (!(thrown instanceof Fault)) throw thrown;
      return reported(fact.place, () => thrown);
    }
  });
