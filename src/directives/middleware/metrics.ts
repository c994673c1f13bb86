/** Request metrics, in the registry that `@metrics` writes to. No label holds text from a request. */
import { type Labels, type MetricKind, metricRegistry } from "../../operators/metric-registry.js";
import type { App, Handler, Wrap } from "../directive.js";
import { observe, once } from "./outcome.js";
import type { SettingsOf } from "./schemas.js";

const METHODS = new Set(["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"]);
const counted = new Map<string, ReturnType<typeof once>>();

export function metrics({ namespace }: SettingsOf<"metrics">, app: App): Wrap {
  const registry = app.host.resources.get(metricRegistry);
  const prefix = namespace === undefined ? "" : `${namespace}_`;
  const isFirst = counted.get(prefix) ?? once();
  counted.set(prefix, isFirst);
  const record = (kind: MetricKind, name: string, labels: Labels, value: number): void => {
    const isFree = (registry.kindOf(name) ?? kind) === kind && registry.rivalOf(kind, name) === undefined;
    if (isFree) registry.record(kind, name, labels, value);
  };
  return (next) => (exchange) => {
    if (!isFirst(exchange)) return next(exchange);
    const start = performance.now();
    return observe(next, exchange, ({ status }) => {
      const labels = new Map([
        ["method", METHODS.has(exchange.method) ? exchange.method : "OTHER"],
        ["route", exchange.route?.path ?? "none"],
      ]);
      record("counter", `${prefix}http_requests_total`, new Map(labels).set("status", String(status)), 1);
      record("histogram", `${prefix}http_request_duration_seconds`, labels, (performance.now() - start) / 1000);
    });
  };
}

export function metricsPage(app: App): Handler {
  return async () => {
    const { contentType, text } = await app.host.resources.get(metricRegistry).prometheus();
    return new Response(text, { headers: { "content-type": contentType, "cache-control": "no-store" } });
  };
}
