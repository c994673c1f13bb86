/**
 * A preflight carries no credentials and matches no route, so it never reaches the `cors` that stands around one.
 * This answers it further out, with the settings that are nearest to the route that it asks about.
 */
import type { Exchange, Route, Wrap } from "../directive.js";
import { isUnder } from "../routes/paths.js";
import { preflightMethod } from "./cors.js";

export class Preflights {
  private readonly routes = new Map<Route, Wrap>();
  private readonly prefixes = new Map<string, Wrap>();

  /** Wrappers are added innermost first, so the first one for a route wins. */
  addRoute(route: Route, cors: Wrap): void {
    if (!this.routes.has(route)) this.routes.set(route, cors);
  }

  /** Prefixes are added shortest first, so the last one that matches wins. */
  addPrefix(prefix: string, cors: Wrap): void {
    this.prefixes.set(prefix, cors);
  }

  readonly answer: Wrap = (next, around) => (exchange) => {
    const method = preflightMethod(exchange);
    const cors = method === undefined ? undefined : this.nearest(exchange, method);
    return (cors?.(next, around) ?? next)(exchange);
  };

  private nearest(exchange: Exchange, method: string): Wrap | undefined {
    const route = exchange.routeFor(method);
    const own = route && this.routes.get(route);
    return own ?? [...this.prefixes].findLast(([prefix]) => isUnder(prefix, exchange.path))?.[1];
  }
}
