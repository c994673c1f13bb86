/** `argument`: SQL is built in a function, which a query refuses. `sql-injection`: request data is passed as SQL. */
import { error, warning } from "../../../source/diagnostic.js";
import { Fault } from "../../../source/fault.js";
import type { CheckRule } from "../rule.js";

export const sqlInjection: CheckRule = function* ({ calls }) {
  for (const { point, operator, match, values } of calls) {
    for (const [{ name, types }, node] of match instanceof Fault ? [] : match) {
      const site = point.unit.site(node);
      const fromRequest = values.get(node)?.fromRequest === true;
      if (operator.name === "sql.raw" && fromRequest) {
        yield warning("sql-injection", "`@sql.raw` is given data from the request, which could change the SQL", site, {
          hint: "Bind it with `${…}` or `?`. For the name of a table or column, write `@sql.identifier(…)`.",
        });
      }
      if (name !== "sql" || types[0] !== "lazy" || node.kind === "Template" || !point.inFunction) continue;
      const isJoined = node.kind === "Binary" && node.rest[0]?.operator === "+";
      if (point.caught ? !fromRequest : !fromRequest && !isJoined) continue;
      const message = fromRequest
        ? "This SQL is built from request data"
        : "SQL that is built inside a function could hold a user's text";
      yield error("argument", message, site, {
        hint: "Write the SQL as a literal at the call, where `${…}` and `?` are bound.",
      });
    }
  }
};
