/** What HTTP says about keeping a response, and about sending one that was kept. */
import { createHash } from "node:crypto";
import type { Exchange } from "../directive.js";
import { reply } from "../routes/reply.js";
import type { Reads, CachedResponse } from "./stored.js";

const NOT_FOR_KEEPING = /(^|,)\s*(no-store|no-cache|private)\b/i;
const DESCRIBES_BODY = new Set(["content-type", "content-length", "content-encoding", "content-language"]);

function both(name: string, response: Response, { responseHeaders }: Exchange): string[] {
  return [response.headers.get(name), responseHeaders.get(name)].filter((value) => value !== null);
}

function namesIn(vary: string | null | undefined): string[] {
  return vary?.toLowerCase().match(/[^\s,]+/g) ?? [];
}

export function mayKeep(response: Response, exchange: Exchange): boolean {
  return (
    response.status === 200 &&
    !exchange.reads.isPrivate &&
    both("set-cookie", response, exchange).length === 0 &&
    !both("cache-control", response, exchange).some((value) => NOT_FOR_KEEPING.test(value)) &&
    variesBy(response, exchange).every((name) => /^[\w-]+$/.test(name))
  );
}

export function variesBy(response: Response, exchange: Exchange): string[] {
  return both("vary", response, exchange).flatMap(namesIn);
}

/** Weak, since the body may be compressed on its way out. */
export function etagOf(body: Buffer): string {
  return `W/"${createHash("sha256").update(body).digest("base64url").slice(0, 27)}"`;
}

/** @param isPersonal other caches on the way must not share it */
export function sendCached(
  stored: CachedResponse,
  exchange: Exchange,
  isPersonal: boolean,
  outcome: "HIT" | "MISS",
): Response {
  const etag = new Map([...stored.headers, ...stored.added]).get("etag");
  const isUnchanged = matches(exchange.header("if-none-match"), etag);
  const response = reply(isUnchanged ? 304 : 200, stored.body);
  const { headers } = response;
  for (const [name, value] of stored.headers) if (!isUnchanged || !DESCRIBES_BODY.has(name)) headers.set(name, value);
  headers.set("x-cache", outcome);
  if (outcome === "HIT") {
    headers.set("age", String(Math.max(0, Math.floor((Date.now() - stored.time) / 1000))));
    for (const [name, value] of stored.added) exchange.responseHeaders.set(name, value);
  }
  addVary(headers, stored.reads);
  if (isPersonal && !headers.has("cache-control") && !exchange.responseHeaders.has("cache-control")) {
    headers.set("cache-control", "private");
  }
  return response;
}

function addVary(headers: Headers, reads: Reads): void {
  const names = new Set([...namesIn(headers.get("vary")), ...reads.headers]);
  if (reads.cookies.length > 0) names.add("cookie");
  if (names.size > 0) headers.set("vary", [...names].join(", "));
}

function matches(condition: string | undefined, etag: string | undefined): boolean {
  if (condition === undefined) return false;
  const tags: string[] = condition.match(/"[^"]*"/g) ?? [];
  return condition.trim() === "*" || tags.includes(etag?.replace(/^W\//, "") ?? "");
}
