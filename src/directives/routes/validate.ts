/** `validate: { schema, params, query, body, files }` */
import { fromPlain } from "../../evaluate/values/plain.js";
import { type Dict, isDict } from "../../evaluate/values/value.js";
import type { Problem as Unmet } from "../../operators/validate/rule.js";
import { isJsonSchema } from "../../operators/validate/schema.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import type { AppContext, Exchange, RequestHandler, RequestInput, Route, SiteOfSetting, Wrap } from "../directive.js";
import { newCallAt } from "../host-handler.js";
import { note } from "../openapi/notes.js";
import { AliasedDict } from "./dicts.js";
import { type InputRules, loadedNames, rulesByPart, rulesFor, type SchemaLookup } from "./named-rules.js";
import { parametersIn, segmentsOf } from "./paths.js";
import { type InputValidator, inputValidator, MOST_ERRORS } from "./prepared-rules.js";
import { type ProblemDetails, problemResponse } from "./responses.js";
import { referent } from "./schema-refs.js";
import { typeSchema } from "./type-schema.js";
import { shapedFiles, uploadProblems, uploadRules } from "./uploads.js";
import type { Validation } from "./validation-schema.js";

type Errors = NonNullable<ProblemDetails["errors"]>[number][];

const INPUTS: readonly RequestInput[] = ["params", "query", "body"];
const SENDS_BODY = new Set(["POST", "PUT", "PATCH"]);

function collect(errors: Errors, part: string, problems: readonly Unmet[]): void {
  for (const { part: at, requirement } of problems)
    if (errors.length < MOST_ERRORS) errors.push({ in: part, field: at?.keys.join(".") || part, message: requirement });
}

/**
 * Throws a `Fault` for rules that make no sense.
 * @param isShared the rules are those of middleware, and not of one route
 */
export function validating(app: AppContext, settings: Validation, site: Site, isShared = false): Wrap {
  const names = loadedNames(newCallAt(site, app.host));
  if (isShared) return wrapOf(app, settings, site, names, undefined);
  return (next, route) => {
    checkParameterNames(route, settings, () => site, names);
    return wrapOf(app, settings, site, names, route)(next, route);
  };
}

function wrapOf(
  app: AppContext,
  settings: Validation,
  site: Site,
  names: SchemaLookup,
  route: Route | undefined,
): Wrap {
  const written = rulesByPart(settings, names, route?.methods);
  const parts = INPUTS.flatMap((name): (InputValidator & { name: RequestInput })[] => {
    const rules = written[name] === undefined ? undefined : rulesFor(written[name], names);
    return rules ? [{ name, ...inputValidator(rules, name, names.call) }] : [];
  });
  const uploads = written.files && uploadRules(fromPlain(written.files) as Dict, names.call);
  const completing = parts.filter(({ complete }) => complete);
  // The schema of a whole prefix is no reason to refuse its GET and DELETE routes.
  const sparesBodiless = settings.schema !== undefined && settings.body === undefined && !route;

  function finish(exchange: Exchange, errors: Errors, next: RequestHandler): ReturnType<RequestHandler> {
    if (errors.length === 0) return next(exchange);
    const problem = { status: 400, detail: "The request is not valid.", requestId: exchange.id, errors };
    return problemResponse(problem, exchange.kind);
  }

  async function complete(exchange: Exchange, errors: Errors, isSpared: boolean): Promise<void> {
    for (const { name, complete: apply } of completing) {
      if (!apply || (isSpared && name === "body") || errors.some((error) => error.in === name)) continue;
      const { value, problems } = await app.perform(site, (call) => apply(exchange.input(name), call), exchange);
      exchange.setInput(name, value);
      collect(errors, name, problems);
    }
  }

  return (next, wrapped) => {
    note(wrapped, { statuses: [400], validation: { rules: written, site, sparesBodiless } });
    return (exchange) =>
      exchange.body().then((body) => {
        const errors: Errors = [];
        const call = newCallAt(site, app.host);
        const isSpared = sparesBodiless && body.size === 0 && !SENDS_BODY.has(exchange.method);
        for (const { name, convert, check, fill } of parts) {
          if (isSpared && name === "body") continue;
          let value = exchange.input(name);
          if (value instanceof AliasedDict || name === "params") exchange.setInput(name, (value = convert(value)));
          const problems = check(value, call);
          if (fill && problems.length === 0) exchange.setInput(name, fill(value));
          collect(errors, name, problems);
        }
        if (uploads && !isSpared) {
          collect(errors, "files", uploadProblems(uploads, body));
          if (errors.length === 0) exchange.setInput("files", shapedFiles(uploads, body));
        }
        if (completing.length === 0) return finish(exchange, errors, next);
        return complete(exchange, errors, isSpared).then(() => finish(exchange, errors, next));
      });
  };
}

/**
 * Refuses a rule for a parameter that the path lacks, which would leave the intended parameter unchecked. Without
 * `names`, only the rules that are written in place are checked.
 */
export function checkParameterNames(
  route: Route,
  settings: Validation,
  siteOf: SiteOfSetting,
  names?: SchemaLookup,
): void {
  const { params } = names ? rulesByPart(settings, names, route.methods) : settings;
  const rules: InputRules | undefined =
    typeof params === "object"
      ? { kind: "written", rules: fromPlain(params) as Dict }
      : params && names
        ? rulesFor(params, names)
        : undefined;
  if (!rules) return;
  const inPath = parametersIn(segmentsOf(route));
  const { fields, isClosed } = fieldsIn(rules);
  const stray = fields.find((name) => !inPath.includes(name));
  if (stray !== undefined)
    throw Fault.at("directive", `\`${route.path}\` has no parameter \`${stray}\``, siteOf("validate", "params", stray));
  const lacking = isClosed ? inPath.find((name) => !fields.includes(name)) : undefined;
  if (lacking === undefined) return;
  throw Fault.at(
    "directive",
    `The type of \`params\` has no field \`${lacking}\`, so no request can pass`,
    siteOf("validate", "params"),
    {
      hint: `Add \`${lacking}: string\` to it.`,
    },
  );
}

function fieldsIn(rules: InputRules): { fields: string[]; isClosed: boolean } {
  if (rules.kind === "written")
    return { fields: isJsonSchema(rules.rules) ? [] : [...rules.rules.keys()], isClosed: false };
  const { schema } = typeSchema(rules.type, true);
  const record = fromPlain(typeof schema.$ref === "string" ? referent(schema, schema.$ref) : schema) as Dict;
  const properties = record.get("properties");
  return {
    fields: isDict(properties) ? [...properties.keys()] : [],
    isClosed: record.get("additionalProperties") === false,
  };
}
