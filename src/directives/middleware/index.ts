/** `#middleware`: around the application as configuration, and around routes as a wrapper. */
import { memberOf } from "../../evaluate/members.js";
import type { Value } from "../../evaluate/value.js";
import { Fault } from "../../source/fault.js";
import { type Declared, type Feature, Layer } from "../directive.js";
import { normalisePath } from "../routes/paths.js";
import { metricsPage } from "./metrics.js";
import { type Written, withNamed } from "./named.js";
import { type Part, partsOf } from "./parts.js";
import { Preflights } from "./preflights.js";
import type { Configuration, Group } from "./schemas.js";

export const middlewareFeature: Feature<Group, Configuration> = (app, configuration) => {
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
      for (const [prefix, group] of configuration ? groupsByPrefix(configuration) : []) {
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
};

function groupOf(declared: Declared<Group>, settings = declared.settings, ...keys: string[]): Written {
  const config = [...keys, "config"].reduce<Value | undefined>(
    (outer, key) => (outer === undefined ? undefined : memberOf(outer, key)),
    declared.values,
  );
  return { settings, config, siteOf: (...more) => declared.siteOf(...keys, ...more) };
}

/** Shorter prefixes first, so that they stand further out. */
function groupsByPrefix(configuration: Declared<Configuration>): [string, Written][] {
  const { settings } = configuration;
  const groups: [string, Written][] = [["/", groupOf(configuration)]];
  for (const key of ["global", "custom", "conditional"] as const) {
    if (settings[key]) groups.push(["/", groupOf(configuration, settings[key], key)]);
  }
  for (const [written, group] of Object.entries(settings.routes ?? {})) {
    const prefix = written.startsWith("/") ? normalisePath(written.replace(/\/\*$/, "/")) : undefined;
    if (prefix === undefined || /[*{}?#]|\/:/.test(prefix)) {
      throw Fault.at("directive", `\`${written}\` is not a path prefix`, configuration.siteOf("routes", written), {
        hint: 'Write whole segments with no parameter, as in "/api/v1". Everything below them is covered.',
      });
    }
    groups.push([prefix, groupOf(configuration, group, "routes", written)]);
  }
  return groups.sort(([a], [b]) => a.length - b.length);
}
