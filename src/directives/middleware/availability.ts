/** The `maintenance` and `circuit_breaker` middleware, which answer 503 in place of a route. */
import { circuits } from "../../operators/circuits.js";
import { describeSite } from "../../source/diagnostic.js";
import type { Site } from "../../source/source.js";
import type { AppContext, Wrap } from "../directive.js";
import { isExcepted, observe } from "./outcome.js";
import type { SettingsOf } from "./schemas.js";

function retryAfter(seconds: number | undefined): Record<string, string> {
  return seconds === undefined ? {} : { "retry-after": String(Math.ceil(seconds)) };
}

export function maintenance({ message, retry_after, except }: SettingsOf<"maintenance">): Wrap {
  return (next) => (exchange) =>
    isExcepted(exchange, except) ? next(exchange) : exchange.refuse(503, message, retryAfter(retry_after));
}

/** Each route has its own circuit, so one that fails does not take the others down. */
export function circuitBreaker(settings: SettingsOf<"circuit_breaker">, app: AppContext, site: Site): Wrap {
  const { failure_threshold, recovery_timeout } = settings;
  const owner = describeSite(site);
  return (next) => (exchange) => {
    const { route } = exchange;
    if (!route) return next(exchange);
    const name = `#middleware ${owner} ${route.methods.join()} ${route.path}`;
    const report = app.host.resources.get(circuits).enter(name, failure_threshold, recovery_timeout);
    if (!report) return exchange.refuse(503, "This route keeps failing. Try again later", retryAfter(recovery_timeout));
    // A client's mistake says nothing about the service.
    return observe(next, exchange, ({ status }) =>
      report(status >= 500 ? "failure" : status >= 400 ? "unknown" : "success"),
    );
  };
}
