import { pipeline, Readable } from "node:stream";
import { constants, createBrotliCompress, createGzip } from "node:zlib";
import type { Wrap } from "../directive.js";
import type { SettingsOf } from "./schemas.js";

const TEXT = /^text\/|[/+](json|xml|javascript|yaml|toml)$/;

/** The best of ours by the client's weights. */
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
    if (!encoding || exchange.method === "HEAD" || !response.body) return response;

    // Only as much is read as tells a small body from a large one, so a large file is never held in memory.
    const rest = (response.body as ReadableStream<Uint8Array>)[Symbol.asyncIterator]();
    const first: Uint8Array[] = [];
    for (let length = 0; length < min_size;) {
      const { done, value } = await rest.next();
      if (done) return new Response(Buffer.concat(first), response);
      first.push(value);
      length += value.length;
    }
    const encoder =
      encoding === "br"
        ? createBrotliCompress({ params: { [constants.BROTLI_PARAM_QUALITY]: level } })
        : createGzip({ level });
    for (const chunk of first) encoder.write(chunk);
    // A failure destroys the encoder, which ends the response.
    pipeline(Readable.from(rest), encoder, () => undefined);

    const compressed = new Response(Readable.toWeb(encoder) as ReadableStream, response);
    const { headers } = compressed;
    headers.set("content-encoding", encoding);
    headers.delete("content-length");
    headers.delete("accept-ranges");
    const tag = headers.get("etag");
    if (tag?.startsWith('"')) headers.set("etag", `W/${tag}`);
    return compressed;
  };
}
