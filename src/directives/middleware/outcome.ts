/** Helpers for middleware that looks at how a request ended, whether in a response or in a failure. */

import { Fault } from "../../source/fault.js";
import { type Exchange, type RequestHandler, HttpRefusal } from "../directive.js";
import { refusalFor } from "../routes/blame/index.js";
import { isUnder } from "../routes/paths.js";

export function refusalIn(thrown: unknown): HttpRefusal | undefined {
  const cause = thrown instanceof Fault ? thrown.cause : thrown;
  return cause instanceof HttpRefusal ? cause : undefined;
}

/** The response that the server will send for something that was thrown. This does not log it. */
export function answerTo(thrown: unknown, exchange: Exchange): Response {
  const refusal = refusalFor(thrown, exchange);
  return exchange.refuse(refusal?.status ?? 500, refusal?.detail);
}

/**
 * Runs `next`, and passes the response to `see`. For a failure it passes the response that the server would send, and
 * throws the failure on, so that an `error` hook further out still gets it.
 */
export async function observe(
  next: RequestHandler,
  exchange: Exchange,
  see: (response: Response) => void,
): Promise<Response> {
  let response: Response;
  try {
    response = await next(exchange);
  } catch (thrown) {
    see(answerTo(thrown, exchange));
    throw thrown;
  }
  see(response);
  return response;
}

export function millisecondsSince(start: number): number {
  return Math.round((performance.now() - start) * 100) / 100;
}

export function isExcepted({ path }: Exchange, prefixes: readonly string[]): boolean {
  return prefixes.some((prefix) => isUnder(prefix, path));
}

/**
 * Makes a function that is true only the first time it is given a request. Middleware that is set both for the
 * application and on a route uses it to act once.
 */
export function once(): (exchange: Exchange) => boolean {
  const seen = new WeakSet<Exchange>();
  return (exchange) => !seen.has(exchange) && Boolean(seen.add(exchange));
}
