/** `#middleware`: around the application as configuration, and around routes as a wrapper. */
import { type AppContext, type Declared, RequestPhase, type Wrapper } from "../directive.js";
import { groupOf, groupsByPrefix } from "./groups.js";
import { metricsPage } from "./metrics.js";
import { type MiddlewareGroup, withNamed } from "./named.js";
import { type MiddlewarePart, middlewareParts } from "./parts.js";
import { Preflights } from "./preflights.js";
import type { MiddlewareConfiguration, MiddlewareSettings } from "./schemas.js";

/** @param ofWeb `middleware` of `#web { … }` */
export function middlewareFeature(
  app: AppContext,
  configuration: Declared<MiddlewareConfiguration> | undefined,
  ofWeb?: Declared<MiddlewareSettings>,
): Wrapper<MiddlewareSettings> {
  const defined = new Map(
    [...app.named("middleware")].map(([name, one]) => [name, groupOf(one as Declared<MiddlewareSettings>)]),
  );
  const preflights = new Preflights();
  const endpoints = new Set<string>();

  function serveMetrics({ settings: { metrics }, siteOf }: MiddlewareGroup): void {
    const path = metrics?.enabled !== false && metrics?.endpoint;
    if (!path || endpoints.has(path)) return;
    endpoints.add(path);
    app.route({ kind: "web", methods: ["GET"], path, site: siteOf("metrics", "endpoint") }, metricsPage(app));
  }

  function partsWithNamed(group: MiddlewareGroup): MiddlewarePart[] {
    return withNamed(group, defined).flatMap((one) => {
      serveMetrics(one);
      return middlewareParts(one, app);
    });
  }

  return {
    ready() {
      // Report a mistake in named middleware even if no route uses it.
      for (const group of defined.values()) withNamed(group, defined);
      app.around(RequestPhase.Transport, "/", "", preflights.answer);
      const groups = configuration ? groupsByPrefix(configuration) : [];
      if (ofWeb) groups.unshift(["/", { ...groupOf(ofWeb), args: ofWeb.args }]);
      for (const [prefix, group] of groups) {
        for (const { name, phase, wrap } of partsWithNamed(group)) {
          if (name === "cors") preflights.addPrefix(prefix, wrap);
          app.around(phase, prefix, name, wrap);
        }
      }
    },
    wrap(next, declared, route) {
      // The server has already applied this wrapper's `if`.
      const settings = { ...declared.settings, if: undefined };
      const parts = partsWithNamed({ ...groupOf(declared), settings, args: declared.args });
      const handler = parts.reduceRight((inner, { wrap }) => wrap(inner, route), next);
      if (route.methods.length === 0) return preflights.answer(handler, route);
      const cors = parts.findLast(({ name }) => name === "cors");
      if (cors) preflights.addRoute(route, cors.wrap);
      return handler;
    },
  };
}
