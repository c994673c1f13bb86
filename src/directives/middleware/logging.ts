/** The access log and the audit log. Neither holds a query, a body or a credential. */
import type { AppContext, Exchange, Wrap } from "../directive.js";
import { isExcepted, millisecondsSince, observe, once } from "./outcome.js";
import type { SettingsOf } from "./schemas.js";

/** An API key may travel in a header of any name, so values are shown only for those that are known to hold none. */
const HARMLESS =
  /^(accept(-\w+)?|cache-control|connection|content-(type|length|encoding)|host|origin|range|user-agent|x-request-id)$/;
const CREDENTIAL = /auth|cookie|token|secret|passw|key|session|signature|csrf/;
const LONGEST_TEXT = 500;
const LOWEST_STATUS = { debug: 0, info: 0, warn: 400, error: 500 };

const isFirstLog = once();
const isFirstAudit = once();

function cut(text: string): string {
  return text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text;
}

function factsOf({ id, method, path, route, ip, identity }: Exchange, { status }: Response) {
  return { request_id: id, method, path: cut(path), route: route?.path, status, ip, user: identity?.id };
}

function headersOf({ request }: Exchange, listed: readonly string[]): Record<string, string> {
  const shows = (name: string): boolean => HARMLESS.test(name) || (listed.includes(name) && !CREDENTIAL.test(name));
  return Object.fromEntries(
    Array.from(request.headers.keys(), (name) => [
      name,
      shows(name) ? cut(request.headers.get(name) ?? "") : "[hidden]",
    ]),
  );
}

export function logging({ level, format, include_headers, except }: SettingsOf<"logging">, app: AppContext): Wrap {
  return (next) => (exchange) => {
    const start = performance.now();
    return observe(next, exchange, (response) => {
      const { status } = response;
      if (status < LOWEST_STATUS[level] || isExcepted(exchange, except) || !isFirstLog(exchange)) return;
      const duration = millisecondsSince(start);
      const facts = factsOf(exchange, response);
      const headers = include_headers && {
        headers: headersOf(exchange, include_headers === true ? [] : include_headers),
      };
      const severity = status >= 500 ? "error" : status >= 400 ? "warn" : "info";
      if (format === "json") return app.log[severity]("request", { ...facts, duration_ms: duration, ...headers });
      const line = `${facts.ip} ${facts.method} ${JSON.stringify(facts.path)} ${status} ${duration}ms`;
      return app.log[severity](line, { request_id: exchange.id, ...headers });
    });
  };
}

export function audit({ log_actions, log_responses }: SettingsOf<"audit">, app: AppContext): Wrap {
  return (next) => (exchange) => {
    const start = performance.now();
    return observe(next, exchange, (response) => {
      const denied = response.status === 401 || response.status === 403;
      if ((!log_actions && !denied) || !isFirstAudit(exchange)) return;
      const { provider, tenant } = exchange.identity ?? {};
      const more = log_responses && {
        content_type: response.headers.get("content-type"),
        duration_ms: millisecondsSince(start),
      };
      app.log.info("audit", { ...factsOf(exchange, response), provider, tenant, denied, ...more });
    });
  };
}
