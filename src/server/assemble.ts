/** Makes an HTTP application of one version of a document. */
import { authFeature } from "../directives/auth/index.js";
import { cacheFeature, checkReporting } from "../directives/cache/index.js";
import { customDirectives } from "../directives/custom/index.js";
import { type Declared, type Feature, RequestPhase, type Route, type Schemas } from "../directives/directive.js";
import { newCallAt } from "../directives/host-handler.js";
import type { Log } from "../directives/log.js";
import { definedTwice } from "../directives/middleware/groups.js";
import { middlewareFeature } from "../directives/middleware/index.js";
import { noEffectDiagnostics } from "../directives/no-effect/index.js";
import { rateLimitFeature } from "../directives/rate-limit/index.js";
import type { ApiConfiguration } from "../directives/routes/api-schema.js";
import { checkWrapper } from "../directives/routes/checks.js";
import { provideWebOperators } from "../directives/routes/operators.js";
import { isUnder, normalisePath } from "../directives/routes/paths.js";
import { percentEncode } from "../directives/routes/responses.js";
import { apiSchemas, webSchemas } from "../directives/routes/schemas.js";
import { StaticFiles } from "../directives/routes/static.js";
import type { WebConfiguration } from "../directives/routes/web-schema.js";
import { refuseIgnored, reportingAll } from "../directives/runtime.js";
import { DIRECTIVE_SCHEMAS } from "../directives/schemas.js";
import { siteOfTest } from "../directives/test/declaration.js";
import type { Logger } from "../evaluate/host/options.js";
import type { Timeout } from "../evaluate/run/run.js";
import type { Value } from "../evaluate/values/value.js";
import { type EvaluatedDirective, readDirectives } from "../load/evaluated-directives.js";
import type { Version } from "../load/live.js";
import type { Tree } from "../resolve/block.js";
import { settingsName } from "../resolve/directives.js";
import { Fault } from "../source/fault.js";
import type { Directive } from "../syntax/ast.js";
import { BUILT_IN_DIRECTIVES } from "../syntax/directive-names.js";
import { Application } from "./application.js";
import { ServedConfiguration } from "./configuration.js";
import { Dispatcher } from "./dispatch.js";
import { serveDocs } from "./docs.js";
import type { HttpExchange, ServingContext } from "./exchange.js";
import { trustOf } from "./proxies.js";
import { RouteTable } from "./routes.js";

export interface Assembled {
  readonly app: Application;
  readonly web: Declared<WebConfiguration>;
  readonly dispatcher: Dispatcher;
  /** Each route, with the labels of what wraps it, outermost first. */
  listing(): { route: Route; wrappers: string[] }[];
  /** The OpenAPI document of the `#api` routes. */
  openApi(): Promise<object>;
}

const FEATURES = Object.entries({
  auth: authFeature,
  rate_limit: rateLimitFeature,
  cache: cacheFeature,
}) as [string, Feature][];
const NOT_HTTP = new Set(["cron", "cli", "database"]);

export async function assemble(version: Version, log: Log): Promise<Assembled> {
  refuseIgnored(version);
  const app = new Application(version, log);
  const directives = await readDirectives(version.session, isServed);
  const { configuration, others } = directives;
  app.report(noEffectDiagnostics(app.host.trees.main as Tree, app.host.operators));
  const configured = new ServedConfiguration(app, directives);
  const web = configured.read("web", webSchemas.configuration);
  app.workers = { count: web.settings.workers, site: web.siteOf("workers") };
  const api = configured.read("api", apiSchemas.configuration);
  const written = await takeNamed(app, others);

  const middleware: typeof middlewareFeature = (_, own) => middlewareFeature(app, own, configured.middlewareOf(web));
  await reportingAll([...FEATURES, ["middleware", middleware] as [string, Feature]], async ([name, feature]) => {
    const schemas = DIRECTIVE_SCHEMAS.get(name) as Schemas;
    const wrapper = await feature(app, configured.has(name) ? configured.read(name, schemas.configuration) : undefined);
    app.wrappers.set(name, { settings: schemas.settings, wrapper });
  });
  const definitions = definitionsIn([...configuration.values(), ...others]);
  for (const [name, custom] of customDirectives(app, app.options.directives, definitions))
    app.wrappers.set(name, custom);
  // If a custom directive is called `test`, a `#test` with no body is a use of it that wraps no route, which is an
  // error.
  for (const { node, site } of app.wrappers.has("test") ? (app.host.trees.main as Tree).tests : [])
    if (!node.handler) checkWrapper(node, siteOfTest(node, site.source));
  configured.refuseUnknownGuards((name) => BUILT_IN_DIRECTIVES.has(name) || app.wrappers.has(name));
  await reportingAll(app.wrappers.values(), ({ wrapper }) => wrapper.ready?.());

  const routes = new RouteTable(app, api);
  provideOperators(app, routes);
  await routes.add(written);
  addGeneral(app, web, api);
  const openApi = serveDocs(app, routes, api);
  await checkReporting(app);

  const { static: folder } = web.settings;
  const call = newCallAt(web.siteOf("static"), app.host);
  const files = folder?.enabled ? new StaticFiles(folder, call) : undefined;
  const dispatcher = new Dispatcher(app, servingContextOf(app, web, api), files);
  const listing: Assembled["listing"] = () =>
    app.endpoints.map(({ route }) => {
      const own = routes.declared.find((declared) => declared.route === route)?.labels ?? [];
      return { route, wrappers: [...dispatcher.labelsAround(route.path), ...own] };
    });
  return { app, web, dispatcher, listing, openApi };
}

function isServed({ name, nested }: Directive): boolean {
  return !NOT_HTTP.has(name) || nested.length > 0;
}

/** Notes each `#middleware audit { … }`, and gives the rest. */
async function takeNamed(app: Application, directives: readonly EvaluatedDirective[]): Promise<EvaluatedDirective[]> {
  const rest: EvaluatedDirective[] = [];
  await reportingAll(directives, (written) => {
    const { name } = written.node;
    const word = name === "middleware" ? settingsName(written.node) : undefined;
    if (word === undefined) return rest.push(written);
    const named = app.definitions.get(name) ?? new Map<string, Declared>();
    if (named.has(word)) throw definedTwice(word, written.siteOf());
    const declared = app.declare(written, (DIRECTIVE_SCHEMAS.get(name) as Schemas).settings);
    return app.definitions.set(name, named.set(word, declared));
  });
  return rest;
}

function definitionsIn(directives: readonly EvaluatedDirective[]): EvaluatedDirective[] {
  return directives.flatMap((written) => [
    ...(written.node.name === "custom_directive" ? [written] : []),
    ...definitionsIn(written.nested),
  ]);
}

function provideOperators(app: Application, { templates, layouts }: RouteTable): void {
  provideWebOperators(app, app.version.value, templates, layouts);
  app.provide("json", ({ value }: { value: Value }, _, exchange) => ((exchange as HttpExchange).json = value));
  app.provide("log", ({ level, line }: { level: keyof Logger; line: string }, _, { id }) => {
    app.log[level](line, { request_id: id });
    return null;
  });
}

/** What the configuration adds to all routes. */
function addGeneral(app: Application, web: Declared<WebConfiguration>, api: Declared<ApiConfiguration>): void {
  const { cors } = web.settings;
  if (cors !== undefined && cors !== false)
    app.around(RequestPhase.Transport, "/", "cors", app.wrapper("middleware", [], { cors }, web.siteOf("cors")));

  const { version } = api.settings;
  if (version !== undefined) {
    const text = percentEncode(String(version), /[^ -~]+/g);
    app.around(RequestPhase.Transport, "/", "", (next) => (exchange) => {
      if (exchange.route?.kind === "api") exchange.responseHeaders.set("api-version", text);
      return next(exchange);
    });
  }
}

function servingContextOf(
  app: Application,
  web: Declared<WebConfiguration>,
  api: Declared<ApiConfiguration>,
): ServingContext {
  const { trust_proxy, max_body = app.host.limits.requestSize, timeout: seconds } = web.settings;
  const hasPages = app.endpoints.some(({ route }) => route.kind === "web");
  const basePath = normalisePath(api.settings.base_path) ?? "/";
  const late: Timeout["late"] = (site) =>
    Fault.at("limit", `The request takes too long: \`timeout\` of \`#web\` is ${seconds} seconds`, site);
  return {
    runtime: app,
    provided: app.provided,
    trusts: trustOf(trust_proxy, web.siteOf("trust_proxy")),
    maxBody: max_body,
    timeout: seconds === undefined ? undefined : { seconds, late },
    site: web.siteOf(),
    kindOf: (path, { others }) =>
      others[0]?.kind ?? (!hasPages || (basePath !== "/" && isUnder(basePath, path)) ? "api" : "web"),
  };
}
