/** Serves the API's description, where `docs` of `#api { … }` asks for it. */
import type { Declared, Route } from "../directives/directive.js";
import type { ApiConfiguration } from "../directives/routes/api-schema.js";
import { openApiDocument } from "../directives/routes/openapi.js";
import { JSON_TYPE, reply } from "../directives/routes/reply.js";
import type { Application } from "./application.js";
import type { Routes } from "./routes.js";

export function serveDocs(app: Application, routes: Routes, api: Declared<ApiConfiguration>): () => Promise<object> {
  const { docs, version } = api.settings;
  const documented = routes.declared.filter(({ route }) => route.kind === "api");
  const describe = async (): Promise<object> =>
    openApiDocument(app, docs?.title ?? "API", String(version ?? "1"), documented);
  if (docs?.enabled) {
    const route: Route = { kind: "api", methods: ["GET"], path: docs.path, site: api.siteOf("docs") };
    routes.mount(route, routes.general, async () => reply(200, JSON.stringify(await describe()), JSON_TYPE));
  }
  return describe;
}
