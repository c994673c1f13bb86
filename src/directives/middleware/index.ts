/** `#middleware`: around the application as configuration, and around routes as a wrapper. */
import { type App, type Declared, Layer, type Wrapper } from "../directive.js";
import { groupOf, groupsByPrefix } from "./groups.js";
import { metricsPage } from "./metrics.js";
import { type Written, withNamed } from "./named.js";
import { type Part, partsOf } from "./parts.js";
import { Preflights } from "./preflights.js";
import type { Configuration, Group } from "./schemas.js";

/** @param ofWeb `middleware` of `#web { … }` */
export function middlewareFeature(
  app: App,
  configuration: Declared<Configuration> | undefined,
  ofWeb?: Declared<Group>,
): Wrapper<Group> {
  const defined = new Map([...app.named("middleware")].map(([name, one]) => [name, groupOf(one as Declared<Group>)]));
  const preflights = new Preflights();
  const endpoints = new Set<string>();

  function serveMetrics({ settings: { metrics }, siteOf }: Written): void {
    const path = metrics?.enabled !== false && metrics?.endpoint;
    if (!path || endpoints.has(path)) return;
    endpoints.add(path);
    app.route({ kind: "web", methods: ["GET"], path, site: siteOf("metrics", "endpoint") }, metricsPage(app));
  }

  function partsWithNamed(group: Written): Part[] {
    return withNamed(group, defined).flatMap((one) => {
      serveMetrics(one);
      return partsOf(one, app);
    });
  }

  return {
    ready() {
      // A mistake in a definition is one whether or not it is used.
      for (const group of defined.values()) withNamed(group, defined);
      app.around(Layer.Transport, "/", "", preflights.answer);
      const groups = configuration ? groupsByPrefix(configuration) : [];
      if (ofWeb) groups.unshift(["/", { ...groupOf(ofWeb), args: ofWeb.args }]);
      for (const [prefix, group] of groups) {
        for (const { name, layer, wrap } of partsWithNamed(group)) {
          if (name === "cors") preflights.addPrefix(prefix, wrap);
          app.around(layer, prefix, name, wrap);
        }
      }
    },
    wrap(next, declared, route) {
      // The server has seen to this `if`.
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
