/** Puts each route of a document together with what wraps it. */
import { eachCondition, isMet } from "../directives/condition.js";
import { definedName } from "../directives/custom/index.js";
import type { Declared, RequestHandler, Route, Wrap } from "../directives/directive.js";
import type { Documented } from "../directives/openapi/documented.js";
import { noting } from "../directives/openapi/notes.js";
import type { ApiConfiguration } from "../directives/routes/api-schema.js";
import { addressOf, checkGroup, checkWrapper, generalAuth, routeAt, timedCache } from "../directives/routes/checks.js";
import { pageSizesOf } from "../directives/routes/pagination.js";
import type { RouteSettings } from "../directives/routes/route-schema.js";
import { apiSchemas } from "../directives/routes/schemas.js";
import { Templates } from "../directives/routes/templates.js";
import { checkParameterNames, validating } from "../directives/routes/validate.js";
import { reportingAll } from "../directives/runtime.js";
import { isSettings, settingsData } from "../directives/settings.js";
import { isDict, show, textOf, type Value } from "../evaluate/values/value.js";
import type { EvaluatedDirective } from "../load/evaluated-directives.js";
import { isRoute } from "../syntax/directive-names.js";
import { type Application, innermost } from "./application.js";
import { ErrorAnswers } from "./error-handling.js";
import { routeHandler } from "./route-handler.js";

interface LabelledWrapper {
  readonly name: string;
  readonly label: string;
  readonly wrap: Wrap;
}

/** What a directive takes from those around it. */
interface Enclosing {
  readonly prefix: string;
  readonly wrappers: readonly LabelledWrapper[];
}

export class RouteTable {
  readonly templates = new Templates();
  readonly layouts = new Map<Route | undefined, string>();
  readonly declared: { readonly route: Route; readonly labels: readonly string[] }[] = [];
  readonly documented: Documented[] = [];
  /** What `#api { … }` puts around every `#api` route, unless the route turns it off. */
  readonly general: readonly LabelledWrapper[];
  private errors: ErrorAnswers | undefined;

  constructor(
    private readonly app: Application,
    private readonly api: Declared<ApiConfiguration>,
  ) {
    this.general = [
      ...this.fromSetting("rate_limit", api.settings.rate_limit, api),
      ...this.fromSetting("auth", generalAuth(api), api),
    ];
  }

  add(directives: readonly EvaluatedDirective[], outer: Enclosing = { prefix: "", wrappers: [] }): Promise<void> {
    return reportingAll(directives, (written) =>
      isRoute(written.node.name) ? this.addRoute(written, outer) : this.addWrapper(written, outer),
    );
  }

  private async addWrapper(written: EvaluatedDirective, outer: Enclosing): Promise<void> {
    const { node, args, settings, nested, siteOf } = written;
    const isDefinition = node.name === "custom_directive";
    if (isDefinition && nested.length === 0) return;
    if (!isDefinition) checkWrapper(node, siteOf());
    const declared = isDefinition
      ? { name: definedName(written), args: [], settings: {}, siteOf }
      : { name: node.name, args, settings: settingsData(settings), values: settings, siteOf };
    await this.add(nested, { ...outer, wrappers: [...outer.wrappers, this.labelled(declared, settings.has("if"))] });
  }

  private async addRoute(written: EvaluatedDirective, outer: Enclosing): Promise<void> {
    const { app } = this;
    const declared = app.declare(written, apiSchemas.settings);
    const { settings, siteOf } = declared;
    const { path, methods } = addressOf(declared);
    const wrappers = [...outer.wrappers, ...this.fromSettings(declared)];
    if (written.nested.length > 0) {
      checkGroup(written.node, [...written.settings.keys()], methods, siteOf);
      return this.add(written.nested, { prefix: outer.prefix + (path ?? ""), wrappers });
    }
    const kind = written.node.name as Route["kind"];
    const { base_path, response } = this.api.settings;
    const route: Route = {
      ...routeAt(kind, [base_path, outer.prefix], { path, methods }, siteOf()),
      pageSizes: pageSizesOf(kind === "api" ? response?.pagination : undefined, settings.pagination),
      rules: settings.validate,
    };
    (this.errors ??= new ErrorAnswers(app, this.templates)).add(route, declared);
    if (settings.validate) {
      checkParameterNames(route, settings.validate, siteOf);
      wrappers.push({
        name: "validate",
        label: "validate",
        wrap: validating(app, settings.validate, siteOf("validate")),
      });
    }
    if (settings.layout !== undefined) this.layouts.set(route, settings.layout);
    const general = this.general.filter(({ name }) => kind === "api" && Reflect.get(settings, name) !== false);
    const handler = innermost(routeHandler(app, this.templates, route, declared, written.handler));
    this.mount(route, [...general, ...wrappers], handler);
    this.documented.push({ route, declared, block: written.handler });
  }

  mount(route: Route, wrappers: readonly LabelledWrapper[], handler: RequestHandler): void {
    this.app.route(
      route,
      wrappers.reduceRight((next, { wrap }) => wrap(next, route), handler),
    );
    this.declared.push({ route, labels: wrappers.map(({ label }) => label) });
  }

  private fromSettings(declared: Declared<RouteSettings>): LabelledWrapper[] {
    const { rate_limit, auth, middleware, condition } = declared.settings;
    const site = declared.siteOf("condition");
    const conditions = condition ? eachCondition(condition) : [];
    const guard: Wrap = (next) => async (exchange) => {
      for (const each of conditions) if (!isMet(await exchange.evaluate(each), site)) return exchange.refuse(403);
      return next(exchange);
    };
    return [
      ...this.fromSetting("rate_limit", rate_limit, declared),
      ...this.fromSetting("auth", auth, declared),
      ...this.fromSetting("middleware", middleware, declared),
      ...(condition ? [{ name: "condition", label: "condition", wrap: noting({ statuses: [403] }, guard) }] : []),
      ...this.fromSetting("cache", timedCache(declared), declared),
    ];
  }

  /** An object is the wrapper's settings, and anything else its arguments. */
  fromSetting(name: string, value: unknown, { siteOf, values }: Declared): LabelledWrapper[] {
    if (value === undefined || value === false) return [];
    const args = isSettings(value) || value === true ? [] : ([value].flat() as Value[]);
    const own = values?.get(name);
    const settings = isSettings(value) ? value : {};
    return [
      this.labelled({
        name,
        args,
        settings,
        ...(isDict(own) && { values: own }),
        siteOf: (...keys) => siteOf(name, ...keys),
      }),
    ];
  }

  private labelled(declared: Declared, isConditional = false): LabelledWrapper {
    const { name, args } = declared;
    const words = [name, ...args.map((arg) => textOf(arg) ?? show(arg)), ...(isConditional ? ["(if)"] : [])];
    return { name, label: words.join(" "), wrap: this.app.wrapOf(declared) };
  }
}
