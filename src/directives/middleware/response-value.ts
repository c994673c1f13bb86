/** `@response` in an `after` hook. */
import { dict, type Value } from "../../evaluate/values/value.js";
import { DataError, parseData } from "../../resolve/data-formats.js";
import type { Limits } from "../../source/limits.js";
import { contentOf } from "../routes/body.js";
import { isHttpReply } from "../routes/reply.js";
import { millisecondsSince } from "./outcome.js";

const LONGEST_STREAM = 2 ** 20;

export async function responseValue(response: Response, start: number, limits: Limits): Promise<Value> {
  const duration = millisecondsSince(start);
  const headers = new Map([...response.headers].filter(([name]) => name !== "set-cookie"));
  return dict({ status: response.status, headers, body: await bodyOf(response, limits), duration, time: duration });
}

async function bodyOf(response: Response, limits: Limits): Promise<Value> {
  const { headers } = response;
  const isJson = /^[^;]*[/+]json\s*(;|$)/i.test(headers.get("content-type") ?? "");
  if (headers.has("content-encoding")) return null;
  let content: string | Uint8Array | null = null;
  if (isHttpReply(response)) content = response.content;
  // A stream of unknown length may never end, and a large file must not be held in memory.
  else if (Number(headers.get("content-length") ?? Infinity) <= LONGEST_STREAM && response.body)
    content = new Uint8Array(await response.clone().arrayBuffer());
  const body = content === null || typeof content === "string" ? content : contentOf(Buffer.from(content));
  if (!isJson || typeof body !== "string") return body;
  try {
    return parseData(body, "json", limits);
  } catch (thrown) {
    if (thrown instanceof DataError) return body;
    throw thrown;
  }
}
