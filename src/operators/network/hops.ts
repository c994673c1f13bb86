/** Checks what is about to be sent: the first request, and each one that a redirect asks for. */
import { checkMayWrite } from "../../evaluate/calls/call.js";
import type { HttpRequest } from "../../evaluate/host/adapters/http.js";
import type { Call } from "../../evaluate/host/operator.js";
import { endpointOf, grantHint } from "../../resolve/permissions.js";

export interface RequestOptions {
  method: string;
  url: string;
  headers?: Record<string, string> | undefined;
  body?: string | undefined;
  signal?: AbortSignal | undefined;
  /** In seconds. The `callTime` limit holds too. */
  timeout?: number | undefined;
  /** Whether messages must hide the URL. Default: when the call handles any secret. */
  secretUrl?: boolean | undefined;
  /** As in `fetch`: `manual` gives the redirect itself, and `error` fails at one. Default: they are followed. */
  redirect?: string | undefined;
  /** Leaves the body of a status other than 2xx unread, so that a large or damaged error page cannot hide the status. */
  skipsErrorPage?: boolean;
  /** Reads such a body only if it is small, whole and quick to come. */
  readsShortErrorPage?: boolean;
}

export interface Hop extends Omit<HttpRequest, "signal"> {
  readonly isSecret: boolean;
}

const METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];
const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const HEADER_VALUE = /^[\t\x20-\x7e\x80-\xff]*$/;
/** These decide where a message goes and where it ends. */
const RESERVED = new Set(["host", "content-length", "transfer-encoding", "connection", "upgrade", "expect"]);
/** Any other header may be a credential, such as `X-Api-Key`. */
const FOR_ANY_ORIGIN = new Set(["accept", "accept-language", "user-agent"]);
const ABOUT_THE_BODY = ["content-type", "content-encoding", "content-language", "content-location"];

export function isReading(method: string): boolean {
  return /^(GET|HEAD)$/i.test(method);
}

/** Without the user, password and query, where credentials are usually put. */
export function shownUrl(url: URL): string {
  return url.origin + url.pathname;
}

export function firstHop(call: Call, init: RequestOptions): Hop {
  const { body, secretUrl: isSecret = call.secret } = init;
  const method = init.method.toUpperCase();
  if (!METHODS.includes(method)) {
    throw call.fail("argument", "This is not an HTTP method", { at: "method", hint: `Use ${METHODS.join(", ")}.` });
  }
  const url = webUrl(init.url);
  if (!url) {
    throw call.fail("argument", "The URL must be a whole `http://` or `https://` address", {
      at: "url",
      hint: "Pass parts that hold special characters through `@url.encode(…)`.",
    });
  }
  if (body !== undefined && isReading(method)) {
    throw call.fail("argument", `A ${method} request has no body`, {
      at: "body",
      hint: "Give options by name, as in `headers: { … }`.",
    });
  }
  if (!isReading(method)) checkMayWrite(call);
  const headers = checkedHeaders(call, init.headers ?? {});
  if ((url.username || url.password) && !headers.has("authorization")) {
    const credentials = `${url.username}:${url.password}`.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
      String.fromCharCode(parseInt(hex, 16)),
    );
    headers.set("authorization", `Basic ${btoa(credentials)}`);
  }
  return permitted(call, { method, url, headers, body, isSecret }, "This file may not connect to");
}

export function nextHop(call: Call, from: Hop, status: number, location: string): Hop {
  const url = webUrl(Buffer.from(location, "latin1").toString(), from.url);
  if (!url) throw call.fail("network", "The server redirects to something that is not an HTTP address");
  const becomesGet = status === 303 ? from.method !== "HEAD" : status < 303 && from.method === "POST";
  const isSameOrigin = url.origin === from.url.origin;
  const headers = new Map([...from.headers].filter(([name]) => isSameOrigin || FOR_ANY_ORIGIN.has(name)));
  if (becomesGet) for (const name of ABOUT_THE_BODY) headers.delete(name);
  const hop = { ...from, url, headers, ...(becomesGet && { method: "GET", body: undefined }) };
  permitted(call, hop, "The server redirects, and this file may not connect to");
  if (from.url.protocol === "https:" && url.protocol === "http:") {
    throw call.fail("network", "The server redirects from HTTPS to plain HTTP, which is not followed");
  }
  if (hop.body !== undefined && !isSameOrigin) {
    throw call.fail("network", "The server redirects to another origin, to which the body is not sent", {
      hint: "If you trust that origin, send the request to it directly.",
    });
  }
  return hop;
}

function webUrl(text: string, base?: URL): URL | undefined {
  const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
  return url?.protocol === "http:" || url?.protocol === "https:" ? url : undefined;
}

function permitted(call: Call, hop: Hop, refusal: string): Hop {
  const { url, isSecret } = hop;
  url.username = url.password = url.hash = "";
  if (call.host.permissions.allowsNet(url)) return hop;
  throw call.fail("permission", `${refusal} ${isSecret ? "[secret]" : endpointOf(url)}`, {
    hint: grantHint("net", isSecret ? "HOST" : endpointOf(url)),
  });
}

function checkedHeaders(call: Call, given: Record<string, string>): Map<string, string> {
  const headers = new Map([
    ["user-agent", "tusk"],
    ["accept", "application/json, */*;q=0.8"],
  ]);
  for (const [name, value] of Object.entries(given)) {
    const problem = headerProblem(name, value, call.show(name));
    if (problem) throw call.fail("argument", problem.message, { at: "headers", hint: problem.hint });
    headers.set(name.toLowerCase(), value);
  }
  return headers;
}

/** @param shown the name, as a message may show it */
export function headerProblem(
  name: string,
  value: string,
  shown: string,
): { message: string; hint: string } | undefined {
  if (!HEADER_NAME.test(name)) return { message: "A header's name is not valid", hint: "Use letters, digits and `-`." };
  if (RESERVED.has(name.toLowerCase()))
    return { message: `The header \`${name}\` is set by Tusk`, hint: "Leave it out." };
  if (HEADER_VALUE.test(value)) return undefined;
  return {
    message: `The header ${shown} holds a line break, or another character that a header cannot carry`,
    hint: "Trim the value with `@string.trim(…)`, or encode it.",
  };
}
