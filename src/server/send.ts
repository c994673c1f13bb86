/** Hands a response over, with the headers that every response has. */
import type { ServerResponse } from "node:http";
import { isReply } from "../directives/routes/reply.js";
import { addHeaders } from "../directives/routes/responses.js";
import type { HttpExchange } from "./exchange.js";

function headersOf(response: Response, { id, addedHeaders }: HttpExchange): Headers {
  const headers = new Headers([["x-content-type-options", "nosniff"]]);
  addHeaders(headers, response.headers);
  if (addedHeaders) addHeaders(headers, addedHeaders);
  headers.set("x-request-id", id);
  return headers;
}

export function toFetchResponse(response: Response, exchange: HttpExchange): Response {
  const init = { status: response.status, headers: headersOf(response, exchange) };
  if (exchange.method !== "HEAD") return new Response(isReply(response) ? response.content : response.body, init);
  if (!isReply(response)) response.body?.cancel().catch(() => {});
  return new Response(null, init);
}

/** Writes a response whose body is at hand. False for any other. */
export function writeDirectly(response: Response, exchange: HttpExchange, outgoing: ServerResponse): boolean {
  if (!isReply(response)) return false;
  const { status, content, contentType, ownHeaders } = response;
  const headers: Record<string, string | number | string[]> = {};
  if (ownHeaders ?? exchange.addedHeaders) {
    const all = headersOf(response, exchange);
    for (const [name, value] of all) headers[name] = name === "set-cookie" ? all.getSetCookie() : value;
  } else {
    if (contentType) headers["content-type"] = contentType;
    headers["x-content-type-options"] = "nosniff";
    headers["x-request-id"] = exchange.id;
  }
  if (status !== 204 && status !== 304) headers["content-length"] = content === null ? 0 : Buffer.byteLength(content);
  outgoing.writeHead(status, headers).end(content ?? undefined);
  return true;
}
