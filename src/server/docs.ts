/** Serves the OpenAPI document and Swagger UI, where `docs` of `#api { … }` asks for them. */
import { type Declared, type Exchange, RequestPhase, type Route } from "../directives/directive.js";
import { newCallAt } from "../directives/host-handler.js";
import { idChosenTwice } from "../directives/openapi/addresses.js";
import { openApiDocument } from "../directives/openapi/document.js";
import type { Documented } from "../directives/openapi/documented.js";
import { notesFor, type SecurityScheme } from "../directives/openapi/notes.js";
import { checkResponseRules, responseRules } from "../directives/openapi/response-rules.js";
import { asksForPage, pageResponse } from "../directives/openapi/swagger-ui.js";
import { unsupportedVersion } from "../directives/openapi/versions.js";
import type { ApiConfiguration } from "../directives/routes/api-schema.js";
import type { DocsSettings } from "../directives/routes/docs-schema.js";
import { loadedNames } from "../directives/routes/named-rules.js";
import { normalisePath } from "../directives/routes/paths.js";
import { JSON_TYPE, reply } from "../directives/routes/reply.js";
import { restated } from "../source/diagnostic.js";
import { Fault } from "../source/fault.js";
import type { Site } from "../source/source.js";
import type { Application } from "./application.js";
import type { RouteTable } from "./routes.js";

type OpenApiDocument = Record<string, unknown>;

/**
 * Adds the routes of the documentation, and gives a function that makes the OpenAPI document. Call that only after
 * start-up, when every wrapper has left its note.
 */
export function serveDocs(
  app: Application,
  routes: RouteTable,
  api: Declared<ApiConfiguration>,
): () => Promise<object> {
  const { docs } = api.settings;
  const documented = routes.documented.filter(({ route }) => route.kind === "api");
  checkDescriptions(app, routes.documented);
  const unsupported = unsupportedVersion(docs?.openapi_version, api.siteOf("docs", "openapi_version"));
  if (unsupported) app.host.warn(unsupported);
  let made: OpenApiDocument | undefined;
  const document = (): OpenApiDocument =>
    (made ??= openApiDocument({ app, api: api.settings, routes: documented, prefixes: app.prefixes }));
  if (docs?.enabled) for (const path of pathsOf(app, docs)) mount(app, routes, api, path, document);
  return async () => document();
}

function checkDescriptions(app: Application, routes: readonly Documented[]): void {
  const ids = new Map<string, Site>();
  for (const { settings, siteOf } of routes.map(({ declared }) => declared)) {
    const { operation_id: id } = settings;
    const earlier = id === undefined ? undefined : ids.get(id);
    if (id !== undefined && earlier) throw idChosenTwice(id, siteOf("operation_id"), earlier);
    if (id !== undefined) ids.set(id, siteOf("operation_id"));
    for (const [keys, rules] of responseRules(settings)) {
      try {
        checkResponseRules(rules, loadedNames(newCallAt(siteOf(...keys), app.host)));
      } catch (thrown) {
        if (!(thrown instanceof Fault)) throw thrown;
        // It only describes the route, so the route is served without it.
        for (const each of thrown.diagnostics)
          app.host.warn(restated(each, { severity: "warning", code: "ignored-setting" }));
        const [, status] = keys;
        if (status === undefined) settings.response = undefined;
        else if (settings.responses) settings.responses[status] = null;
      }
    }
  }
}

function pathsOf({ endpoints }: Application, { path, swagger_ui }: DocsSettings): string[] {
  if (path !== undefined) return [normalisePath(path) ?? path];
  const isFree = !endpoints.some(({ route }) => route.path === "/docs");
  return ["/openapi.json", ...(swagger_ui && isFree ? ["/docs"] : [])];
}

function mount(
  app: Application,
  routes: RouteTable,
  api: Declared<ApiConfiguration>,
  path: string,
  document: () => OpenApiDocument,
): void {
  const { auth, servers, swagger_ui: hasPage } = api.settings.docs as DocsSettings;
  const siteOf: Declared["siteOf"] = (...keys) => api.siteOf("docs", ...keys);
  const route: Route = { kind: "api", methods: ["GET"], path, site: siteOf() };
  const wrappers = [
    ...routes.general.filter(({ name }) => name !== "auth" || auth !== false),
    ...routes.fromSetting("auth", auth, { name: "api", args: [], settings: {}, siteOf }),
  ];
  routes.mount(route, wrappers, (exchange) => {
    if (hasPage && asksForPage(exchange)) return pageResponse(exchange, new Map());
    const served = servers ? document() : { ...document(), servers: [{ url: rootFrom(exchange) }] };
    const response = reply(200, JSON.stringify(served), JSON_TYPE);
    if (hasPage) response.headers.append("vary", "Accept");
    return response;
  });
  if (!hasPage) return;
  // A browser cannot send a token when it opens a page. So the page, which is the same for every API, comes before the
  // guards and asks for one. The document stays behind them.
  app.around(RequestPhase.Admit, path, "", (next) => (exchange) => {
    const schemes = exchange.route === route && asksForPage(exchange) ? headerSchemes(app, route) : undefined;
    return schemes?.size ? pageResponse(exchange, schemes) : next(exchange);
  });
}

function headerSchemes(app: Application, route: Route): Map<string, SecurityScheme> {
  const schemes = notesFor(route, app.prefixes).flatMap(({ credentials }) => [...(credentials?.schemes ?? [])]);
  return new Map(schemes.filter(([, scheme]) => scheme.in !== "cookie"));
}

/** Relative to the document's own URL, and so right under any mount point or proxy, of which the server knows nothing. */
function rootFrom({ url }: Exchange): string {
  const depth = url.pathname.split("/").length - 2;
  return depth > 0 ? Array.from({ length: depth }, () => "..").join("/") : ".";
}
