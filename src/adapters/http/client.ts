/** HTTP on Node's own client, whose idle connections are reused and do not keep a process alive. */
import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import { promisify } from "node:util";
import { constants } from "node:buffer";
import zlib from "node:zlib";
import type { HttpRequest, HttpResponse } from "../../evaluate/adapters/http.js";

const DECODERS = new Map<string, (data: Buffer, options: { maxOutputLength: number }) => Promise<Buffer>>([
  ["gzip", promisify(zlib.gunzip)],
  ["x-gzip", promisify(zlib.gunzip)],
  ["deflate", promisify(zlib.inflate)],
  ["br", promisify(zlib.brotliDecompress)],
]);
const MOST_ENCODINGS = 3;

export function send(request: HttpRequest): Promise<HttpResponse> {
  const { method, url, body, signal } = request;
  const payload = body === undefined ? undefined : Buffer.from(body);
  const headers = {
    "accept-encoding": "gzip, br",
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
        resolve(responseOf(incoming));
      },
    );
    outgoing.on("error", (error: NodeJS.ErrnoException) => {
      // A server may close an idle connection just as it is reused.
      const wasStale = !isAnswered && outgoing.reusedSocket && error.code === "ECONNRESET";
      if (wasStale && (method === "GET" || method === "HEAD")) resolve(send(request));
      else reject(error);
    });
    outgoing.on("close", () => reject(new Error("The connection closed without an answer")));
    outgoing.end(payload);
  });
}

function responseOf(incoming: IncomingMessage): HttpResponse {
  const headers = Object.entries(incoming.headersDistinct).map(([name, all = []]) => [name, all.join(", ")] as const);
  return {
    status: incoming.statusCode ?? 0,
    statusText: incoming.statusMessage ?? "",
    headers: Object.fromEntries(headers),
    discard: () => void incoming.destroy(),
    async read(mostBytes) {
      const chunks: Buffer[] = [];
      let size = 0;
      for await (const chunk of incoming as AsyncIterable<Buffer>) {
        if ((size += chunk.length) > mostBytes) return undefined;
        chunks.push(chunk);
      }
      return decode(Buffer.concat(chunks), incoming.headers["content-encoding"] ?? "", mostBytes);
    },
  };
}

async function decode(body: Buffer, header: string, mostBytes: number): Promise<Buffer | undefined> {
  if (body.length === 0) return body;
  const encodings = (header.toLowerCase().match(/[^\s,]+/g) ?? []).filter((name) => name !== "identity");
  const maxOutputLength = Math.min(Math.ceil(mostBytes), constants.MAX_LENGTH);
  for (const encoding of encodings.reverse()) {
    const decoder = DECODERS.get(encoding);
    if (!decoder || encodings.length > MOST_ENCODINGS) throw new Error("The response has an unknown content encoding");
    try {
      body = await decoder(body, { maxOutputLength });
    } catch (thrown) {
      if ((thrown as NodeJS.ErrnoException).code === "ERR_BUFFER_TOO_LARGE") return undefined;
      throw thrown;
    }
  }
  return body;
}
