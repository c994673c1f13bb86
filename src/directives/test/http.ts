/** What `@http` and a script's `fetch` reach in a test. */
import { STATUS_CODES } from "node:http";
import type { HttpDriver, HttpResponse } from "../../evaluate/host/adapters/http.js";
import { keyMatcher } from "../../evaluate/host/adapters/key-pattern.js";
import type { Host } from "../../evaluate/host/host.js";
import { type Hop, shownUrl } from "../../operators/network/hops.js";
import { endpointOf, grantHint } from "../../resolve/permissions.js";
import type { Miss } from "./database.js";
import { REQUEST, type TestSettings } from "./schemas.js";

const HINT =
  'Give it an answer with `http: { "GET https://…": { body: … } }`, where `*` is any text. `live: "http"` uses the real server.';

/** A stand-in needs no grant, so the `net` permission is asked here, of what goes to a real server. */
export function standInHttp({ drivers, permissions }: Host, { http, live }: TestSettings, miss: Miss): HttpDriver {
  const standIns = Object.entries(http).map(([key, answer]) => {
    const [, method, url = ""] = REQUEST.exec(key) ?? [];
    return { method, fits: keyMatcher(!url.includes("*") && URL.canParse(url) ? new URL(url).href : url), answer };
  });
  return {
    async send(request) {
      const { method, url } = request;
      const found = standIns.find((each) => (each.method ?? method) === method && each.fits(url.href));
      if (found) return responseOf(found.answer);
      const { isSecret } = request as Partial<Hop>;
      const what = `${method} ${isSecret ? "[secret]" : shownUrl(url) + (url.search && "?…")}`;
      if (!live.includes("http")) throw miss(`The test has no stand-in for ${what}`, HINT);
      if (permissions.allowsNet(url)) return drivers.http.send(request);
      throw miss(`The test may not send ${what}`, grantHint("net", isSecret ? "HOST" : endpointOf(url)));
    },
  };
}

function responseOf({ status, headers, body = "", fails }: TestSettings["http"][string]): HttpResponse {
  if (fails !== undefined) throw new Error(fails);
  const isText = typeof body === "string";
  const bytes = Buffer.from(isText ? body : jsonOf(body));
  return {
    status,
    statusText: STATUS_CODES[status] ?? "",
    headers: {
      "content-type": isText ? "text/plain; charset=utf-8" : "application/json",
      ...Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value])),
    },
    read: async (mostBytes) => (bytes.length > mostBytes ? undefined : bytes),
    discard() {},
  };
}

/** `JSON.stringify` refuses an integer beyond 2^53. */
function jsonOf(data: unknown): string {
  if (Array.isArray(data)) return `[${data.map(jsonOf).join(",")}]`;
  if (typeof data !== "object" || data === null) return typeof data === "bigint" ? `${data}` : JSON.stringify(data);
  return `{${Object.entries(data)
    .map(([key, item]) => `${JSON.stringify(key)}:${jsonOf(item)}`)
    .join(",")}}`;
}
