/** Finds the route for a normalised path. Text wins over a parameter, and that over `*`, wherever each is declared. */
import type { Params, ParamIndexMap, Router as HonoRouter } from "hono/router";
import { RegExpRouter } from "hono/router/reg-exp-router";
import { SmartRouter } from "hono/router/smart-router";
import { TrieRouter } from "hono/router/trie-router";
import type { RequestHandler, Route } from "../directives/directive.js";
import { routeDeclaredTwice, routeKeys, numberedPattern } from "../directives/routes/checks.js";
import { formsOf, parametersIn, type Segment, segmentsOf } from "../directives/routes/paths.js";

export interface Endpoint {
  readonly route: Route;
  readonly handler: RequestHandler;
}

export interface RouteMatch {
  /** Undefined if no route takes the method. */
  readonly endpoint: Endpoint | undefined;
  readonly params: ReadonlyMap<string, string>;
  /** Those that have the path, with any method. Filled only when there is no endpoint. */
  readonly others: readonly Route[];
}

interface RouterEntry extends Endpoint {
  readonly names: readonly string[];
}

const NONE: readonly Route[] = [];

export class Router {
  private readonly paths: HonoRouter<RouterEntry> = new SmartRouter({
    routers: [new RegExpRouter(), new TrieRouter()],
  });

  constructor(endpoints: readonly Endpoint[]) {
    const taken = new Map<string, Route>();
    const entries = endpoints.flatMap((endpoint) => {
      for (const key of routeKeys(endpoint.route)) {
        const earlier = taken.get(key);
        if (earlier) throw routeDeclaredTwice(key, endpoint.route, earlier);
        taken.set(key, endpoint.route);
      }
      return formsOf(endpoint.route)
        .map(segmentsOf)
        .map((segments) => ({
          entry: { ...endpoint, names: parametersIn(segments) },
          pattern: numberedPattern(segments),
          rank: rankOf(segments),
        }));
    });
    for (const { entry, pattern } of entries.sort((a, b) => a.rank.localeCompare(b.rank))) {
      this.paths.add("ALL", pattern, entry);
      if (entry.names.at(-1) === "*") this.paths.add("ALL", pattern.slice(0, pattern.lastIndexOf("/")) || "/", entry);
    }
  }

  match(method: string, path: string): RouteMatch {
    const [found, stash] = this.paths.match("ALL", path) as [[RouterEntry, Params | ParamIndexMap][], string[]?];
    const match =
      found.find(([{ route }]) => route.methods.includes(method)) ??
      (method === "HEAD" ? found.find(([{ route }]) => route.methods.includes("GET")) : undefined);
    const params = new Map<string, string>();
    if (!match) return { endpoint: undefined, params, others: found.map(([{ route }]) => route) };
    const [endpoint, values] = match;
    endpoint.names.forEach((name, index) => {
      const value = values[index];
      params.set(name, (stash ? stash[value as number] : (value as string)) ?? "");
    });
    return { endpoint, params, others: NONE };
  }
}

function rankOf(segments: readonly Segment[]): string {
  return segments.map((segment) => ("text" in segment ? "a" : segment.takesRest ? "c" : "b")).join("");
}
