/** Gives the errors of a route the form that its `error_handling` asks for. */
import { STATUS_CODES } from "node:http";
import {
  type Declared,
  type Exchange,
  HttpRefusal,
  type RequestHandler,
  RequestPhase,
  type Route,
} from "../directives/directive.js";
import { newCallAt } from "../directives/host-handler.js";
import { refusalFor } from "../directives/routes/blame/index.js";
import {
  type ErrorHandling,
  type ErrorRule,
  errorTemplates,
  ruleForStatus,
} from "../directives/routes/error-schema.js";
import { reply } from "../directives/routes/reply.js";
import { percentEncode, type ProblemDetails, problemIn, problemResponse } from "../directives/routes/responses.js";
import type { RouteSettings } from "../directives/routes/route-schema.js";
import type { Templates } from "../directives/routes/templates.js";
import { particularsOf } from "../evaluate/errors/caught.js";
import { fromPlain } from "../evaluate/values/plain.js";
import { type Dict, textOf } from "../evaluate/values/value.js";
import { Fault } from "../source/fault.js";
import type { Application } from "./application.js";

const ABOUT_THE_BODY = /^(content-(type|length|encoding)|etag)$/;

export class ErrorAnswers {
  private readonly routes = new Map<Route | undefined, Declared<RouteSettings>>();

  constructor(
    private readonly app: Application,
    private readonly templates: Templates,
  ) {}

  add(route: Route, declared: Declared<RouteSettings>): void {
    const { app } = this;
    const { error_handling: rules } = declared.settings;
    if (!rules) return;
    for (const [keys, name] of errorTemplates(rules))
      this.templates.check(name, newCallAt(declared.siteOf(...keys), app.host));
    // It stands around the whole application, so that it also sees what a rule for a prefix denies.
    if (this.routes.size === 0) app.around(RequestPhase.Transport, "/", "", (next) => this.around(next));
    this.routes.set(route, declared);
  }

  private around(next: RequestHandler): RequestHandler {
    return (exchange) => {
      const declared = this.routes.get(exchange.route);
      return declared ? this.answer(next, exchange, declared) : next(exchange);
    };
  }

  private async answer(next: RequestHandler, exchange: Exchange, declared: Declared<RouteSettings>): Promise<Response> {
    const rules = declared.settings.error_handling ?? {};
    let own: ErrorRule | undefined;
    const response = await exchange.settle(async () => {
      try {
        return await next(exchange);
      } catch (thrown) {
        own = ruleForFailure(thrown, rules, refusalFor(thrown, exchange) !== undefined);
        // The file maps this failure to a status below 500, so it is not logged as a failure of the server.
        throw own?.status !== undefined && own.status < 500 ? new HttpRefusal(own.status) : thrown;
      }
    });
    const problem = problemIn(response);
    const rule = problem && (own ?? ruleForStatus(problem.status, rules));
    if (!problem || !rule) return response;

    const { id, method, path } = exchange;
    const changed = { ...problem, status: rule.status ?? problem.status, detail: rule.message ?? problem.detail };
    if (rule.log)
      this.app.log.warn("The request was refused", { request_id: id, method, path, status: changed.status });
    const answer = this.responseFor(rule, changed, exchange, declared);
    for (const [name, value] of response.headers) if (!ABOUT_THE_BODY.test(name)) answer.headers.append(name, value);
    return answer;
  }

  private responseFor(
    rule: ErrorRule,
    problem: ProblemDetails,
    exchange: Exchange,
    declared: Declared<RouteSettings>,
  ): Response {
    const { template, redirect, format } = rule;
    if (redirect !== undefined) {
      const response = reply(exchange.method === "GET" || exchange.method === "HEAD" ? 302 : 303);
      response.headers.set("location", percentEncode(redirect, /[^!-~]+/g));
      return response;
    }
    if (template === undefined)
      return problemResponse(problem, format ? (format === "json" ? "api" : "web") : exchange.kind);
    const { status, detail: message = null, errors = [], requestId: request_id } = problem;
    const data = fromPlain({ status, title: STATUS_CODES[status] ?? "Error", message, errors, request_id }) as Dict;
    const call = newCallAt(declared.siteOf("error_handling"), this.app.host);
    return this.templates.render({ template, layout: declared.settings.layout, data, status }, call).response;
  }
}

/**
 * The rule for a thrown failure, by its `kind`. A failure that the request caused keeps its 400, unless it violates a
 * unique or a foreign key.
 */
function ruleForFailure(
  thrown: unknown,
  { codes = {}, conflict }: ErrorHandling,
  isRefusal: boolean,
): ErrorRule | undefined {
  if (!(thrown instanceof Fault)) return undefined;
  const kind = textOf(particularsOf(thrown.diagnostic).kind ?? null) ?? "";
  const isConflict = thrown.diagnostic.code === "database" && (kind === "unique" || kind === "foreign_key");
  if (isRefusal && !isConflict) return undefined;
  if (Object.hasOwn(codes, kind)) return codes[kind];
  return isConflict && conflict ? { ...conflict, status: conflict.status ?? 409 } : undefined;
}
