/** `#custom_directive { name, params, validation, config } { handler }` */
import type { ZodType } from "zod";
import { PerRequest } from "../../evaluate/functions/per-request.js";
import type { Call } from "../../evaluate/host/operator.js";
import { runSync } from "../../evaluate/run/scheduler.js";
import { type Dict, isDict, unwrap } from "../../evaluate/values/value.js";
import type { EvaluatedDirective } from "../../load/evaluated-directives.js";
import { fieldsCheck } from "../../operators/validate/fields.js";
import { type Problem, problemsOf } from "../../operators/validate/rule.js";
import { Fault } from "../../source/fault.js";
import type { AppContext, Exchange, Wrapper } from "../directive.js";
import { newCallAt } from "../host-handler.js";
import { evaluateWithContext } from "../middleware/hooks.js";
import { GuardHook, verdictOf } from "../middleware/verdict.js";
import { note } from "../openapi/notes.js";
import { checkSettings, settingsData } from "../settings.js";
import { bindParameters, checkArguments, checkHasHandler, definedName, describe } from "./checks.js";
import { customDirectiveSchemas, parametersSchema } from "./schemas.js";

export function fileDirective(
  app: AppContext,
  definition: EvaluatedDirective,
): { settings: ZodType; wrapper: Wrapper } {
  const { siteOf } = definition;
  const handler = definition.handler && new GuardHook(definition.handler);
  const name = definedName(definition);
  const data = { ...(settingsData(definition.settings) as object), name };
  const { settings, diagnostics } = checkSettings("custom_directive", customDirectiveSchemas.settings, data, siteOf);
  for (const diagnostic of diagnostics) if (diagnostic.severity === "warning") app.host.warn(diagnostic);
  Fault.throwAny(diagnostics.flatMap((diagnostic) => (diagnostic.severity === "error" ? Fault.of(diagnostic) : [])));

  checkHasHandler(name, definition.node, siteOf());
  const written = unwrap(definition.settings.get("validation") ?? null);
  const rules: Dict = isDict(written) ? written : new Map();
  const names = [...new Set([...(settings?.params ?? []), ...rules.keys()])];
  const callHere = (): Call => newCallAt(siteOf("validation"), app.host);
  // Report a malformed rule even if the directive is never used.
  fieldsCheck(rules, callHere());

  const problemsWith = (params: Dict): Problem[] => runSync(problemsOf(fieldsCheck(rules, callHere()), params));

  const wrapper: Wrapper = {
    wrap(next, use, route) {
      const params = bindParameters(names, use);
      const varies = [...params.values()].some((value) => value instanceof PerRequest);
      checkArguments(params, use, rules, callHere());
      note(route, { statuses: [...(varies ? [400] : []), ...(handler ? [403] : [])], runs: [definition.handler] });
      return async (exchange) => {
        const given = varies ? await evaluated(params, exchange) : params;
        const [problem] = varies ? problemsWith(given) : [];
        if (problem) return exchange.refuse(400, describe(name, problem));
        if (!handler) return next(exchange);
        const result = await evaluateWithContext(
          { params: given, config: definition.settings.get("config") },
          exchange,
          handler,
        );
        return verdictOf(result, exchange) ?? next(exchange);
      };
    },
  };
  return { settings: parametersSchema(names), wrapper };
}

async function evaluated(params: Dict, exchange: Exchange): Promise<Dict> {
  const values = new Map(params);
  for (const [name, value] of params) if (value instanceof PerRequest) values.set(name, await exchange.evaluate(value));
  return values;
}
