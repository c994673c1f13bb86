import type { Exchange, Handler } from "../directive.js";

export function answerTo(thrown: unknown, exchange: Exchange): Promise<Response> {
  return exchange.settle(() => {
    throw thrown;
  });
}

/** Shows the answer to `see`, and leaves a failure to travel on, so that an `error` hook further out still gets it. */
export async function observe(next: Handler, exchange: Exchange, see: (response: Response) => void): Promise<Response> {
  let response: Response;
  try {
    response = await next(exchange);
  } catch (thrown) {
    see(await answerTo(thrown, exchange));
    throw thrown;
  }
  see(response);
  return response;
}

export function millisecondsSince(start: number): number {
  return Math.round((performance.now() - start) * 100) / 100;
}

/** By whole segments. */
export function isUnder(path: string, prefixes: readonly string[]): boolean {
  return prefixes.some((prefix) => `${path}/`.startsWith(prefix.endsWith("/") ? prefix : `${prefix}/`));
}

/** A test that holds once for each request, for what may stand both around the application and around a route. */
export function once(): (exchange: Exchange) => boolean {
  const seen = new WeakSet<Exchange>();
  return (exchange) => !seen.has(exchange) && Boolean(seen.add(exchange));
}
