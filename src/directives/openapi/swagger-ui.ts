/** Answers the requests of a browser for Swagger UI. Its files are assets of the build, and are read on first use. */
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { gunzipSync, gzipSync } from "node:zlib";
import { assetPath } from "../../source/dependency.js";
import type { Exchange } from "../directive.js";
import { HTML_TYPE, reply } from "../routes/reply.js";
import type { SecurityScheme } from "./notes.js";
import { CONTENT_SECURITY_POLICY, PAGE_SCRIPT, PAGE_STYLES, swaggerPage } from "./swagger-page.js";

const built = (name: string): Buffer => readFileSync(assetPath(`${name}.gz`, "Swagger UI"));

/** Each gives its file, compressed. */
const SOURCES = new Map<string, (name: string) => Buffer>([
  ["swagger-ui-bundle.js", built],
  ["swagger-ui.css", built],
  ["page.js", () => gzipSync(PAGE_SCRIPT)],
  ["page.css", () => gzipSync(PAGE_STYLES)],
]);
const assets = new Map<string, { readonly gzipped: Buffer; readonly etag: string }>();

/** Whether the request is for the page or one of its files. Any other is for the document. */
export function asksForPage(exchange: Exchange): boolean {
  const query = exchange.url.searchParams;
  if (query.has("asset")) return true;
  const accept = exchange.header("accept") ?? "";
  // Java's own HTTP client lists `text/html, image/gif` when a program names no type.
  return (
    query.get("format") !== "json" &&
    /text\/html(?!;\s*q=0(?!\.\d*[1-9]))/i.test(accept) &&
    !/json|image\/gif/i.test(accept)
  );
}

export function pageResponse(exchange: Exchange, schemes: ReadonlyMap<string, SecurityScheme>): Response {
  const name = exchange.url.searchParams.get("asset");
  const depth = exchange.path.split("/").filter(Boolean).length;
  const response = name === null ? reply(200, swaggerPage(schemes, depth), HTML_TYPE) : assetResponse(name, exchange);
  const { headers } = response;
  headers.set("content-security-policy", CONTENT_SECURITY_POLICY);
  headers.set("x-content-type-options", "nosniff");
  headers.set("cache-control", "no-cache");
  headers.append("vary", name === null ? "Accept" : "Accept-Encoding");
  return response;
}

function assetResponse(name: string, exchange: Exchange): Response {
  let asset = assets.get(name);
  if (!asset) {
    const gzipped = SOURCES.get(name)?.(name);
    if (!gzipped) return exchange.refuse(404);
    assets.set(name, (asset = { gzipped, etag: `W/"${createHash("sha256").update(gzipped).digest("base64url")}"` }));
  }
  const { gzipped, etag } = asset;
  const isKnown = exchange.header("if-none-match")?.includes(etag);
  const takesGzip = /\bgzip\b(?!;\s*q=0(?!\.\d*[1-9]))/i.test(exchange.header("accept-encoding") ?? "");
  const type = `text/${name.endsWith(".css") ? "css" : "javascript"}; charset=utf-8`;
  const response = isKnown ? reply(304) : reply(200, takesGzip ? gzipped : gunzipSync(gzipped), type);
  if (takesGzip && !isKnown) response.headers.set("content-encoding", "gzip");
  response.headers.set("etag", etag);
  return response;
}
