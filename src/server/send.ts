/** Hands a response over, with the headers that every response has. */
import type { ServerResponse } from "node:http";
import { addsUp } from "../directives/routes/header-list.js";
import { isHttpReply } from "../directives/routes/reply.js";
import type { HttpExchange } from "./exchange.js";

type OutgoingHeaders = Record<string, string | string[]>;

function add(sent: OutgoingHeaders, headers: Iterable<[string, string]>): void {
  for (const [name, value] of headers) {
    const before = addsUp(name) ? sent[name] : undefined;
    sent[name] = before === undefined ? value : [before, value].flat();
  }
}

function headersOf(response: Response, { id, addedHeaders }: HttpExchange): OutgoingHeaders {
  const sent: OutgoingHeaders = { "x-content-type-options": "nosniff", "x-request-id": id };
  if (!isHttpReply(response) || response.ownHeaders) add(sent, response.headers);
  else if (response.contentType) sent["content-type"] = response.contentType;
  if (addedHeaders) add(sent, addedHeaders);
  sent["x-request-id"] = id;
  return sent;
}

export function toFetchResponse(response: Response, exchange: HttpExchange): Response {
  const headers = Object.entries(headersOf(response, exchange)).flatMap(([name, values]) =>
    [values].flat().map((value): [string, string] => [name, value]),
  );
  const init = { status: response.status, headers };
  if (exchange.method !== "HEAD") return new Response(isHttpReply(response) ? response.content : response.body, init);
  if (!isHttpReply(response)) response.body?.cancel().catch(() => {});
  return new Response(null, init);
}

/** Writes an `HttpReply` straight to the socket. For any other response it does nothing, and gives false. */
export function writeDirectly(response: Response, exchange: HttpExchange, outgoing: ServerResponse): boolean {
  if (!isHttpReply(response)) return false;
  const { status, content } = response;
  const headers = headersOf(response, exchange);
  if (status !== 204 && status !== 304) headers["content-length"] = `${Buffer.byteLength(content ?? "")}`;
  outgoing.writeHead(status, headers).end(content ?? undefined);
  return true;
}
