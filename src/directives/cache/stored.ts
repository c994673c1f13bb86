/**
 * How a response is stored in a cache record. It has three lines: `response1`, a description as JSON, and the body in
 * base64.
 */
import { z } from "zod";
import { type StoreRead, valueWithin } from "../../operators/cache/record.js";

const FORMAT = "response1";
/** The name of a header. */
export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

const pairs = z.array(z.tuple([z.string().regex(TOKEN), z.string().regex(/^[\t -\xff]*$/)]));
const head = z.object({
  /** The hash of the request that it answers. Several hashes share one slot, so a read compares this. */
  id: z.string(),
  /** What was read to make it, and the hash of the request with those values. */
  reads: z.object({ headers: z.array(z.string().regex(TOKEN)), cookies: z.array(z.string()) }),
  variant: z.string(),
  time: z.number(),
  /** With the ETag. */
  headers: pairs,
  /** What the handler put in `Exchange.responseHeaders`. */
  added: pairs,
});

export type CachedResponse = z.output<typeof head> & { readonly body: Buffer };
export type Reads = CachedResponse["reads"];

export function encodeResponse({ body, ...rest }: CachedResponse): string {
  return JSON.stringify([FORMAT, JSON.stringify(rest), body.toString("base64")].join("\n"));
}

/** Undefined for what has expired, is stored for another request, or is not a response. */
export function responseIn(found: StoreRead, id: string): CachedResponse | undefined {
  const value = valueWithin(found);
  const [format, json = "", body] = typeof value === "string" ? value.split("\n") : [];
  if (format !== FORMAT || body === undefined) return undefined;
  try {
    const stored = head.parse(JSON.parse(json));
    return stored.id === id ? { ...stored, body: Buffer.from(body, "base64") } : undefined;
  } catch {
    return undefined;
  }
}
