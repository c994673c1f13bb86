import { Fault } from "../../source/fault.js";
import { type Exchange, type RequestHandler, HttpRefusal } from "../directive.js";
import { refusalFor } from "../routes/blame/index.js";
import { isUnder } from "../routes/paths.js";

export function refusalIn(thrown: unknown): HttpRefusal | undefined {
  const cause = thrown instanceof Fault ? thrown.cause : thrown;
  return cause instanceof HttpRefusal ? cause : undefined;
}

/** What the server will answer. It logs nothing. */
export function answerTo(thrown: unknown, exchange: Exchange): Response {
  const refusal = refusalFor(thrown, exchange);
  return exchange.refuse(refusal?.status ?? 500, refusal?.detail);
}

/** Shows the answer to `see`, and leaves a failure to travel on, so that an `error` hook further out still gets it. */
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

/** A test that holds once for each request, for what may stand both around the application and around a route. */
export function once(): (exchange: Exchange) => boolean {
  const seen = new WeakSet<Exchange>();
  return (exchange) => !seen.has(exchange) && Boolean(seen.add(exchange));
}
