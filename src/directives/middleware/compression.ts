import { pipeline, Readable, type Transform } from "node:stream";
import { buffer } from "node:stream/consumers";
import { constants, createBrotliCompress, createGzip } from "node:zlib";
import type { Wrap } from "../directive.js";
import { isHttpReply, reply } from "../routes/reply.js";
import type { SettingsOf } from "./schemas.js";

const TEXT = /^text\/|[/+](json|xml|javascript|yaml|toml)$/;

/** Chooses Brotli or gzip by the weights in `Accept-Encoding`. Brotli wins a tie. */
function encodingFor(accepted = ""): "br" | "gzip" | undefined {
  const weights = new Map<string, number>();
  for (const part of accepted.toLowerCase().split(",")) {
    const [name = "", weight = "q=1"] = part.split(";").map((piece) => piece.trim());
    weights.set(name, Number(weight.slice(2)) || 0);
  }
  const [br = 0, gzip = 0] = ["br", "gzip"].map((name) => weights.get(name) ?? weights.get("*"));
  return br > 0 && br >= gzip ? "br" : gzip > 0 ? "gzip" : undefined;
}

function isCompressible({ status, headers }: Response, types: readonly string[] | undefined): boolean {
  if (status === 206 || headers.has("content-encoding")) return false;
  if (/\bno-transform\b/i.test(headers.get("cache-control") ?? "")) return false;
  const type = (headers.get("content-type") ?? "").replace(/\s*;.*/, "").toLowerCase();
  if (type === "text/event-stream") return false;
  return (
    types?.some((one) => (one.endsWith("/*") ? type.startsWith(one.slice(0, -1)) : one === type)) ?? TEXT.test(type)
  );
}

export function compression({ level, types, min_size }: SettingsOf<"compression">): Wrap {
  return (next) => async (exchange) => {
    const response = await next(exchange);
    if (!isCompressible(response, types)) return response;
    if (!/\baccept-encoding\b/i.test(response.headers.get("vary") ?? ""))
      response.headers.append("vary", "Accept-Encoding");
    const encoding = encodingFor(exchange.header("accept-encoding"));
    if (!encoding) return response;
    const encoder = (): Transform =>
      encoding === "br"
        ? createBrotliCompress({ params: { [constants.BROTLI_PARAM_QUALITY]: level } })
        : createGzip({ level });

    let compressed: Response;
    if (isHttpReply(response)) {
      const { content, status } = response;
      if (content === null || Buffer.byteLength(content) < min_size) return response;
      compressed = reply(status, await buffer(encoder().end(content)));
    } else {
      const length = Number(response.headers.get("content-length") ?? Infinity);
      if (!response.body || exchange.method === "HEAD" || length < min_size) return response;
      // A failure destroys the encoder, which ends the response.
      const stream = pipeline(Readable.fromWeb(response.body), encoder(), () => undefined);
      compressed = new Response(Readable.toWeb(stream) as ReadableStream, { status: response.status });
    }
    const { headers } = compressed;
    for (const [name, value] of response.headers) {
      if (name === "content-length" || name === "accept-ranges") continue;
      headers.append(name, name === "etag" && value.startsWith('"') ? `W/${value}` : value);
    }
    headers.set("content-encoding", encoding);
    return compressed;
  };
}
