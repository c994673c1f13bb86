/** The parts of sessions that depend on how browsers behave: cookies, cross-site requests and redirects. */
import { generateCookie } from "hono/cookie";
import type { Exchange } from "../directive.js";
import type { SessionSettings } from "./schemas.js";

const SAFE_METHODS = new Set(["GET", "HEAD", "OPTIONS"]);
/** Browsers keep no cookie for longer. */
const LONGEST_COOKIE = 400 * 86_400;
const LONGEST_TARGET = 2000;

/** @param seconds 0 removes the cookie */
export function setCookie(exchange: Exchange, settings: SessionSettings, value: string, seconds: number): void {
  const { cookie_name, domain, http_only, same_site, secure = needsHttps(settings) || isHttps(exchange) } = settings;
  const maxAge = Math.min(Math.ceil(seconds), LONGEST_COOKIE);
  const options = { path: "/", maxAge, secure, httpOnly: http_only, sameSite: same_site, ...(domain && { domain }) };
  exchange.responseHeaders.append("set-cookie", generateCookie(cookie_name, value, options));
  exchange.responseHeaders.set("cache-control", "no-store");
}

/** Browsers drop such a cookie unless it is `Secure`. */
export function needsHttps({ cookie_name, same_site }: SessionSettings): boolean {
  return same_site === "none" || /^__(host|secure)-/i.test(cookie_name);
}

function isHttps({ url }: Exchange): boolean {
  return url.protocol === "https:";
}

/**
 * True for an unsafe request that a page of another origin made a browser send. A page can neither set nor remove
 * `Sec-Fetch-Site` and `Origin`, so a request that names no source comes from a program, which holds its own cookies.
 */
export function isForged(exchange: Exchange, trustedOrigins: readonly string[]): boolean {
  if (SAFE_METHODS.has(exchange.method)) return false;
  const source = exchange.header("origin") ?? exchange.header("referer");
  const from = source !== undefined && URL.canParse(source) ? new URL(source) : undefined;
  if (from && trustedOrigins.includes(from.origin)) return false;
  const site = exchange.header("sec-fetch-site");
  if (site !== undefined) return site !== "same-origin" && site !== "none";
  if (source === undefined) return false;
  // Behind a proxy that ends TLS, an HTTPS page reaches this server over HTTP.
  return from?.host !== exchange.url.host || (isHttps(exchange) && from.protocol !== "https:");
}

/** A path on this site, fit for `Location`. Undefined for all that a browser could read as another site. */
export function localTarget(written: string | null): string | undefined {
  const base = "http://here.invalid";
  if (!written?.startsWith("/") || written.length > LONGEST_TARGET || !URL.canParse(written, base)) return undefined;
  const { origin, pathname, search, hash } = new URL(written, base);
  return origin === base && !pathname.startsWith("//") ? pathname + search + hash : undefined;
}

export function redirectTo(location: string): Response {
  return new Response(null, { status: 302, headers: { location, "cache-control": "no-store" } });
}

/** Whether a redirect can lead the client to a page. */
export function isPageRequest({ method, route }: Exchange): boolean {
  return (method === "GET" || method === "HEAD") && route?.kind !== "api";
}
