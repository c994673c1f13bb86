/** `#cache` around routes, which caches their responses, and `@invalidate_cache`. */

import { randomUUID } from "node:crypto";
import type { Call } from "../../evaluate/host/operator.js";
import { configurationOf } from "../../operators/cache/configuration.js";
import type { Store } from "../../operators/cache/store.js";
import { configuredTarget } from "../../operators/cache/target.js";
import { metricRegistry } from "../../operators/metric-registry.js";
import { Fault } from "../../source/fault.js";
import { type Site, Source } from "../../source/source.js";
import { didYouMean } from "../../source/suggest.js";
import type { AppContext, Feature, Route } from "../directive.js";
import { isUnder, normalisePath } from "../routes/paths.js";
import { type Invalidation, namedBy, outOfReach, routeTag } from "./invalidation.js";
import { RoutePlaceholders } from "./placeholders.js";
import { ResponseStore } from "./response-store.js";
import { RouteCache } from "./route-cache.js";
import type { CacheSettings } from "./schemas.js";
import { ttlOf } from "./ttl.js";

const DEFAULT_TTL = 300;
/** With no `#cache { … }`, only the host's options can be wrong. */
const NO_SITE: Site = { source: new Source("options", ""), span: { start: 0, end: 0 } };

interface CachedRoute {
  readonly route: Route;
  readonly responses: ResponseStore;
}

export const cacheFeature: Feature<CacheSettings> = async (app, configuration) => {
  const [call, config] = await app.perform(configuration?.siteOf() ?? NO_SITE, function* (own) {
    return [own, yield* configurationOf(own)] as const;
  });
  const { id, responseStores } = app.keepAcrossReloads(
    "response cache",
    () => ({ id: randomUUID(), responseStores: new Map<Store, ResponseStore>() }),
    (kept) => kept.responseStores.forEach((responses) => responses.close()),
  );
  const wrapped: CachedRoute[] = [];
  let hasDisabled = false;

  app.provide("invalidate_cache", async ({ route: written, isElsewhere }: Invalidation, caller: Call) => {
    const cached = wrapped.flatMap(({ route, responses }) =>
      routesOf(app, route).map((each) => ({ route: each, responses })),
    );
    const named = namedBy(written, cached);
    if (named.length === 0 && cached.length > 0 && !hasDisabled) {
      const paths = cached.map(({ route }) => route.path);
      const hint = caller.secret ? undefined : didYouMean(written, paths);
      caller.warn("cache", "This names no cached route, so nothing is removed", { at: "route", hint });
    }
    if (isElsewhere && named.some(({ responses }) => responses.store.isPrivate)) throw outOfReach(caller);
    const counts = await Promise.all(
      named.map(({ route, responses, tag }) =>
        isElsewhere ? responses.invalidateNow([tag], caller) : responses.invalidate([tag], [routeTag(route)]),
      ),
    );
    return counts.reduce((total, count) => total + count, 0);
  });

  return {
    isInnermost: true,
    wrap(next, declared, route) {
      const { settings } = declared;
      const written = ttlOf(declared);
      hasDisabled ||= settings.enabled === false || written === 0;
      if (settings.enabled === false || written === 0) return next;
      if (app.host.permissions.sandbox) {
        throw Fault.at("permission", "The sandbox may not use a cache", declared.siteOf(), {
          hint: "If you trust the file, run it without `--sandbox`.",
        });
      }
      const target = configuredTarget(
        call,
        config,
        settings.store,
        `response:${route.path}:`,
        declared.siteOf("store"),
      );
      const { store, compression, lifetime } = target;
      const ttl = written ?? target.defaultTtl ?? DEFAULT_TTL;
      if (ttl === 0 || lifetime.maxTtl === 0) return next;
      const responses = responseStores.get(store) ?? new ResponseStore(store, app);
      responseStores.set(store, responses);
      wrapped.push({ route, responses });
      if (store.isPrivate) app.keepsInMemory("the response cache", declared.siteOf());
      const owner = store.isPrivate ? id : "";
      const placeholders = new RoutePlaceholders(app, declared);
      const cache = new RouteCache(
        app,
        { ...settings, ttl, lifetime, responses, compression, owner, placeholders },
        next,
      );
      return (exchange) => cache.answer(exchange);
    },
  };
};

/**
 * Warns if `reporting` is set but no route serves the metrics. Call it once every route is known. No such route is
 * added automatically, since it would be open to everyone.
 */
export async function checkReporting(app: AppContext): Promise<void> {
  await app.perform(NO_SITE, function* (call) {
    const { reporting } = yield* configurationOf(call);
    if (!reporting || app.host.resources.get(metricRegistry).isServed) return;
    call.warn("cache", "No route serves the metrics, so `reporting` does not reach Prometheus", {
      at: reporting.at,
      hint: 'Add `#middleware { metrics: { endpoint: "/metrics" } }`.',
    });
  });
}

/**
 * The routes that a cache covers. A `Route` with no methods stands for a prefix: it covers the routes under that
 * prefix, and any route whose parameters may match it.
 */
function routesOf({ endpoints }: AppContext, route: Route): Route[] {
  if (route.methods.length > 0) return [route];
  const prefix = normalisePath(route.path) ?? "/";
  return endpoints.map((each) => each.route).filter(({ path }) => isUnder(prefix, path) || /[{*]/.test(path));
}
