/** `directive`: the path of a route that no request could match. */
import { segmentsOf } from "../../../directives/routes/paths.js";
import { Fault } from "../../../source/fault.js";
import { isRoute } from "../../../syntax/directive-names.js";
import type { CheckRule } from "../rule.js";
import { withNamedArguments } from "../settings/known-settings.js";

export const routePaths: CheckRule = function* ({ directives }) {
  for (const fact of directives.filter(({ node }) => isRoute(node.name))) {
    const { keys, site } = withNamedArguments(fact);
    const positional = fact.node.args.flatMap(({ name }, at) => (name === undefined ? [fact.args[at]?.value] : []));
    for (const path of [...positional, keys?.get("route")?.value]) {
      if (typeof path !== "string" || !path.startsWith("/")) continue;
      try {
        segmentsOf({ path, site });
      } catch (thrown) {
        if (!(thrown instanceof Fault)) throw thrown;
        yield thrown.diagnostic;
      }
    }
  }
};
