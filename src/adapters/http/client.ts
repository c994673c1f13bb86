/** HTTP on Node's own client, whose idle connections are reused and do not keep a process alive. */
import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import type { Socket } from "node:net";
import type { HttpRequest, HttpResponse } from "../../evaluate/host/adapters/http.js";
import { decompressBody } from "./content-encoding.js";

/** These change nothing, so they can be sent again when it is not known whether they arrived. */
const SAFE_METHODS = new Set(["GET", "HEAD", "OPTIONS"]);
const CLOSED = new Set(["ECONNRESET", "EPIPE"]);
/** Servers close an idle connection after as little as 2 s, and many do not say when. */
const SURELY_OPEN_MS = 1000;
/** These hold one value, so a repeat that a proxy has added is dropped. */
const SINGLE_HEADERS = new Set(["location", "retry-after", "date"]);

const lastUsed = new WeakMap<Socket, number>();

export function send(request: HttpRequest): Promise<HttpResponse> {
  const { method, url, body, signal } = request;
  const payload = body === undefined ? undefined : Buffer.from(body);
  const headers = {
    // A range of compressed data cannot be decompressed.
    "accept-encoding": request.headers.has("range") ? "identity" : "gzip, br",
    ...Object.fromEntries(request.headers),
    ...(payload && { "content-length": payload.length }),
  };
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    let isAnswered = false;
    const outgoing = (url.protocol === "https:" ? https : http).request(
      url,
      { method, headers, signal },
      (incoming) => {
        isAnswered = true;
        const { socket } = incoming;
        incoming.once("end", () => lastUsed.set(socket, performance.now()));
        resolve(responseOf(incoming));
      },
    );
    outgoing.on("error", (error: NodeJS.ErrnoException) => {
      // A server may close an idle connection just as it is reused.
      const wasStale = !isAnswered && outgoing.reusedSocket && CLOSED.has(error.code ?? "");
      if (wasStale && SAFE_METHODS.has(method)) resolve(send(request));
      else reject(error);
    });
    outgoing.on("close", () => reject(new Error("The connection closed without an answer")));
    if (SAFE_METHODS.has(method)) return void outgoing.end(payload);
    // A write is never sent twice, so it is not risked on a connection that the server may be closing.
    outgoing.once("socket", (socket) => {
      const idleMs = performance.now() - (lastUsed.get(socket) ?? -Infinity);
      if (!outgoing.reusedSocket || idleMs < SURELY_OPEN_MS) return void outgoing.end(payload);
      resolve(send(request));
      outgoing.destroy();
    });
  });
}

function responseOf(incoming: IncomingMessage): HttpResponse {
  const headers = Object.entries(incoming.headersDistinct).map(
    ([name, all = []]) => [name, all.slice(0, SINGLE_HEADERS.has(name) ? 1 : undefined).join(", ")] as const,
  );
  return {
    status: incoming.statusCode ?? 0,
    statusText: incoming.statusMessage ?? "",
    headers: Object.fromEntries(headers),
    discard: () => void incoming.destroy(),
    async read(mostBytes) {
      const chunks: Buffer[] = [];
      let size = 0;
      try {
        for await (const chunk of incoming as AsyncIterable<Buffer>) {
          if ((size += chunk.length) > mostBytes) return undefined;
          chunks.push(chunk);
        }
      } catch (thrown) {
        // Node's whole message is "aborted".
        const { code } = thrown as NodeJS.ErrnoException;
        throw Object.assign(new Error("The connection closed before the end of the body", { cause: thrown }), { code });
      }
      return decompressBody(Buffer.concat(chunks), incoming.headers["content-encoding"] ?? "", mostBytes);
    },
  };
}
