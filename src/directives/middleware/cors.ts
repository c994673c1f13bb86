import type { Exchange, Wrap } from "../directive.js";
import type { SettingsOf } from "./schemas.js";

const HEADER_NAMES = /^[\w!#$%&'*+.^`|~, \t-]*$/;

/** The method that a preflight asks about; undefined for any other request. */
export function preflightMethod(exchange: Exchange): string | undefined {
  const isPreflight = exchange.method === "OPTIONS" && exchange.header("origin") !== undefined;
  return isPreflight ? exchange.header("access-control-request-method") : undefined;
}

function matches(pattern: string, origin: string): boolean {
  const [scheme = "", domain] = pattern.split("*");
  if (domain === undefined) return pattern === origin;
  const isAround = origin.startsWith(scheme) && origin.endsWith(domain);
  return isAround && /^[a-z\d-]+(\.[a-z\d-]+)*$/.test(origin.slice(scheme.length, -domain.length));
}

export function cors({ origins, methods, headers, expose_headers, credentials, max_age }: SettingsOf<"cors">): Wrap {
  const allowsAny = origins.includes("*");
  return (next) => (exchange) => {
    const { responseHeaders: sent } = exchange;
    const origin = exchange.header("origin") ?? "";
    const isAllowed = allowsAny || origins.some((pattern) => matches(pattern, origin));
    if (!allowsAny && !sent.get("vary")?.includes("Origin")) sent.append("vary", "Origin");
    // The settings that are nearest to the route replace those further out.
    for (const name of ["allow-origin", "allow-credentials", "expose-headers"]) sent.delete(`access-control-${name}`);
    if (isAllowed) {
      sent.set("access-control-allow-origin", allowsAny ? "*" : origin);
      if (credentials) sent.set("access-control-allow-credentials", "true");
      if (expose_headers.length > 0) sent.set("access-control-expose-headers", expose_headers.join(", "));
    }
    if (preflightMethod(exchange) === undefined) return next(exchange);

    if (isAllowed) {
      const asked = exchange.header("access-control-request-headers") ?? "";
      const allowed = headers?.join(", ") ?? (HEADER_NAMES.test(asked) ? asked : "");
      sent.set("access-control-allow-methods", methods.join(", "));
      if (allowed) sent.set("access-control-allow-headers", allowed);
      if (!headers) sent.append("vary", "Access-Control-Request-Headers");
      if (max_age !== undefined) sent.set("access-control-max-age", String(Math.floor(max_age)));
    }
    return new Response(null, { status: 204 });
  };
}
