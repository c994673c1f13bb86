/** `#custom_directive { name, params, validation, config } { handler }` */
import type { ZodType } from "zod";
import { PerRequest } from "../../evaluate/handlers.js";
import { fromPlain } from "../../evaluate/plain.js";
import { Callable, type Dict, isDict, unwrap, type Value } from "../../evaluate/value.js";
import type { Written } from "../../load/written-directives.js";
import { fieldsCheck } from "../../operators/validate/fields.js";
import { problemsOf } from "../../operators/validate/rule.js";
import { Fault } from "../../source/fault.js";
import { directiveName } from "../../syntax/directive-names.js";
import type { App, Declared, Exchange, Wrapper } from "../directive.js";
import { verdictOf } from "../middleware/hooks.js";
import { checkSettings, settingsData } from "../settings.js";
import { customDirectiveSchemas, parametersSchema } from "./schemas.js";

export function definedName({ settings, args, siteOf }: Written): string {
  const name = settings.get("name") ?? args[0];
  if (typeof name === "string") return directiveName(name);
  throw Fault.at("directive", "`#custom_directive` needs a name", siteOf("name"), { hint: 'Write `name: "…"`.' });
}

export async function fileDirective(app: App, definition: Written): Promise<{ settings: ZodType; wrapper: Wrapper }> {
  const { handler, siteOf } = definition;
  const name = definedName(definition);
  const data = { ...(settingsData(definition.settings) as object), name };
  const { settings, diagnostics } = checkSettings("custom_directive", customDirectiveSchemas.settings, data, siteOf);
  for (const diagnostic of diagnostics) if (diagnostic.severity === "warning") app.host.warn(diagnostic);
  Fault.throwAny(diagnostics.flatMap((diagnostic) => (diagnostic.severity === "error" ? Fault.of(diagnostic) : [])));

  const written = unwrap(definition.settings.get("validation") ?? null);
  const rules: Dict = isDict(written) ? written : new Map();
  const names = [...new Set([...(settings?.params ?? []), ...rules.keys()])];
  /** Throws for a rule that cannot be read, whatever the arguments. */
  const problemsWith = (params: Dict, exchange?: Exchange) =>
    app.perform(siteOf("validation"), (call) => problemsOf(fieldsCheck(rules, call), params), exchange);
  await problemsWith(new Map());

  const validate = async (params: Dict, use: Declared, exchange?: Exchange): Promise<void> => {
    const faults = (await problemsWith(params, exchange)).flatMap(({ requirement, part }) => {
      const keys = part?.keys ?? [];
      if (params.get(keys[0] ?? "") instanceof PerRequest) return [];
      const message = `The argument \`${keys.join(".")}\` of \`#${name}\` ${requirement}`;
      return Fault.at("validation", message, use.siteOf(...keys));
    });
    Fault.throwAny(faults);
  };

  const wrapper: Wrapper = {
    wrap(next, use) {
      const params = bind(names, use);
      const varies = [...params.values()].some((value) => value instanceof PerRequest);
      const checked = validate(params, use);
      checked.catch(() => undefined);
      return async (exchange) => {
        await checked;
        const given = varies ? await evaluated(params, exchange) : params;
        if (varies && rules.size > 0) await validate(given, use, exchange);
        if (!handler) return next(exchange);
        let answer: Response | undefined;
        exchange.setContext("params", given);
        try {
          answer = verdictOf(await exchange.evaluate(handler), exchange);
        } finally {
          exchange.setContext("params", undefined);
        }
        return answer ?? next(exchange);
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
  for (const [name, value] of Object.entries(use.settings as object)) {
    if (names.slice(0, use.args.length).includes(name)) {
      throw Fault.at("directive", `The argument \`${name}\` of \`#${use.name}\` is given twice`, use.siteOf(name));
    }
    params.set(name, value instanceof Callable ? value : fromPlain(value));
  }
  return params;
}

async function evaluated(params: Dict, exchange: Exchange): Promise<Dict> {
  const values = new Map(params);
  for (const [name, value] of params) if (value instanceof PerRequest) values.set(name, await exchange.evaluate(value));
  return values;
}
