/** Request metrics, in the registry that `@metrics` writes to. No label holds text from a request. */
import { metricRegistry } from "../../operators/metric-registry.js";
import type { AppContext, RequestHandler, Wrap } from "../directive.js";
import { isMethod } from "../routes/paths.js";
import { observe, once } from "./outcome.js";
import type { SettingsOf } from "./schemas.js";

const counted = new Map<string, ReturnType<typeof once>>();

export function metrics({ namespace }: SettingsOf<"metrics">, app: AppContext): Wrap {
  const registry = app.host.resources.get(metricRegistry);
  const prefix = namespace === undefined ? "" : `${namespace}_`;
  const isFirst = counted.get(prefix) ?? once();
  counted.set(prefix, isFirst);
  return (next) => (exchange) => {
    if (!isFirst(exchange)) return next(exchange);
    const start = performance.now();
    return observe(next, exchange, ({ status }) => {
      const labels = new Map([
        ["method", isMethod(exchange.method) ? exchange.method : "OTHER"],
        ["route", exchange.route?.path ?? "none"],
      ]);
      registry.recordIfFree(
        "counter",
        `${prefix}http_requests_total`,
        new Map(labels).set("status", String(status)),
        1,
      );
      registry.recordIfFree(
        "histogram",
        `${prefix}http_request_duration_seconds`,
        labels,
        (performance.now() - start) / 1000,
      );
    });
  };
}

export function metricsPage(app: AppContext): RequestHandler {
  const registry = app.host.resources.get(metricRegistry);
  registry.isServed = true;
  return async () => {
    const { contentType, text } = await registry.prometheus();
    return new Response(text, { headers: { "content-type": contentType, "cache-control": "no-store" } });
  };
}
