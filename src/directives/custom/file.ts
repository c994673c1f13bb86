/** `#custom_directive { name, params, validation, config } { handler }` */
import type { ZodType } from "zod";
import { PerRequest } from "../../evaluate/handlers.js";
import type { Call } from "../../evaluate/operator.js";
import { runSync } from "../../evaluate/task.js";
import { type Dict, isDict, unwrap, type Value } from "../../evaluate/value.js";
import type { Written } from "../../load/written-directives.js";
import { fieldsCheck } from "../../operators/validate/fields.js";
import { type Problem, problemsOf } from "../../operators/validate/rule.js";
import { Fault } from "../../source/fault.js";
import { directiveName } from "../../syntax/directive-names.js";
import type { App, Declared, Exchange, Wrapper } from "../directive.js";
import { newCallAt } from "../host-handler.js";
import { evaluateWith, verdictOf } from "../middleware/hooks.js";
import { checkSettings, settingsData } from "../settings.js";
import { customDirectiveSchemas, parametersSchema } from "./schemas.js";

export function definedName({ settings, args, siteOf }: Written): string {
  const name = settings.get("name") ?? args[0];
  if (typeof name === "string") return directiveName(name);
  throw Fault.at("directive", "`#custom_directive` needs a name", siteOf("name"), { hint: 'Write `name: "…"`.' });
}

export function fileDirective(app: App, definition: Written): { settings: ZodType; wrapper: Wrapper } {
  const { handler, siteOf } = definition;
  const name = definedName(definition);
  const data = { ...(settingsData(definition.settings) as object), name };
  const { settings, diagnostics } = checkSettings("custom_directive", customDirectiveSchemas.settings, data, siteOf);
  for (const diagnostic of diagnostics) if (diagnostic.severity === "warning") app.host.warn(diagnostic);
  Fault.throwAny(diagnostics.flatMap((diagnostic) => (diagnostic.severity === "error" ? Fault.of(diagnostic) : [])));

  if (!handler && definition.nested.length === 0) {
    throw Fault.at("directive", `\`#${name}\` has no handler, so it would do nothing`, siteOf(), {
      hint: "Give it a second block: `#custom_directive { name: … } { handler }`.",
    });
  }

  const written = unwrap(definition.settings.get("validation") ?? null);
  const rules: Dict = isDict(written) ? written : new Map();
  const names = [...new Set([...(settings?.params ?? []), ...rules.keys()])];
  const callHere = (): Call => newCallAt(siteOf("validation"), app.host);
  // A rule that cannot be read is a mistake whether or not the directive is used.
  fieldsCheck(rules, callHere());

  const problemsWith = (params: Dict): Problem[] => runSync(problemsOf(fieldsCheck(rules, callHere()), params));
  const describe = ({ requirement, part }: Problem): string =>
    `The argument \`${part?.keys.join(".")}\` of \`#${name}\` ${requirement}`;
  const validate = (params: Dict, use: Declared): void => {
    const known = problemsWith(params).filter(({ part }) => !(params.get(part?.keys[0] ?? "") instanceof PerRequest));
    Fault.throwAny(known.map((one) => Fault.at("validation", describe(one), use.siteOf(...(one.part?.keys ?? [])))));
  };

  const wrapper: Wrapper = {
    wrap(next, use) {
      const params = bind(names, use);
      const varies = [...params.values()].some((value) => value instanceof PerRequest);
      validate(params, use);
      return async (exchange) => {
        const given = varies ? await evaluated(params, exchange) : params;
        const [problem] = varies ? problemsWith(given) : [];
        if (problem) return exchange.refuse(400, describe(problem));
        if (!handler) return next(exchange);
        const result = await evaluateWith(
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

/** A parameter that is not given is null. */
function bind(names: readonly string[], use: Declared): Dict {
  const params = new Map<string, Value>(names.map((name, at) => [name, use.args[at] ?? null]));
  if (use.args.length > names.length) {
    throw Fault.at("directive", `\`#${use.name}\` has more arguments than parameters`, use.siteOf(), {
      hint: names.length > 0 ? `Its parameters: ${names.join(", ")}.` : "Name them in `params` of its definition.",
    });
  }
  for (const name of Object.keys(use.settings as object)) {
    if (names.slice(0, use.args.length).includes(name)) {
      throw Fault.at("directive", `The argument \`${name}\` of \`#${use.name}\` is given twice`, use.siteOf(name));
    }
    params.set(name, use.values?.get(name) ?? null);
  }
  return params;
}

async function evaluated(params: Dict, exchange: Exchange): Promise<Dict> {
  const values = new Map(params);
  for (const [name, value] of params) if (value instanceof PerRequest) values.set(name, await exchange.evaluate(value));
  return values;
}
