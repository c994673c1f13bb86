/** Takes a request through what stands around the whole application, to a route or a file. */
import type { RequestHandler, RequestHead, Route } from "../directives/directive.js";
import { isUnder, normalisePath } from "../directives/routes/paths.js";
import type { StaticFiles } from "../directives/routes/static.js";
import { Fault } from "../source/fault.js";
import type { Application, PrefixWrapper } from "./application.js";
import { HttpExchange, type ServingContext } from "./exchange.js";
import { type RouteMatch, Router } from "./router.js";

const NO_MATCH: RouteMatch = { endpoint: undefined, params: new Map(), others: [] };

export class Dispatcher {
  private readonly router: Router;
  private readonly prefixWrappers: readonly PrefixWrapper[];
  private readonly chain: RequestHandler;

  constructor(
    app: Application,
    private readonly serving: ServingContext,
    private readonly files: StaticFiles | undefined,
  ) {
    const { site } = serving;
    this.router = new Router(app.endpoints);
    this.prefixWrappers = app.prefixWrappers
      .toSorted((a, b) => a.phase - b.phase)
      .map((around) => {
        const prefix = normalisePath(around.prefix);
        if (prefix?.startsWith("/")) return { ...around, prefix };
        throw Fault.at("directive", `\`${around.prefix}\` is not the start of a path`, site);
      });
    this.chain = this.prefixWrappers.reduceRight<RequestHandler>(
      (next, { prefix, wrap }) => {
        const route: Route = { kind: "web", methods: [], path: prefix, site };
        app.prefixes.unshift(route);
        const wrapped = wrap(next, route);
        return prefix === "/" ? wrapped : (exchange) => (isUnder(prefix, exchange.path) ? wrapped : next)(exchange);
      },
      (exchange) => this.arrive(exchange as HttpExchange),
    );
  }

  labelsAround(path: string): string[] {
    return this.prefixWrappers.flatMap(({ prefix, label }) => (label !== "" && isUnder(prefix, path) ? label : []));
  }

  /** @param peer the address at the other end of the connection */
  open(request: RequestHead, peer: string): HttpExchange {
    const path = normalisePath(pathOf(request.url));
    const match = path === undefined ? NO_MATCH : this.router.match(request.method, path);
    return new HttpExchange(this.serving, request, path ?? "", match, peer);
  }

  /**
   * True if a route or a static file has the path. Any other request is left to the application that this one is
   * mounted in.
   */
  async knows({ match, path }: HttpExchange): Promise<boolean> {
    return Boolean(match.endpoint ?? match.others[0] ?? (path && (await this.files?.find(path))));
  }

  /** Never fails. A promise only if something waits. */
  answer(exchange: HttpExchange): Response | Promise<Response> {
    if (exchange.path === "") return exchange.refuse(400, "The path is malformed.");
    let result: Response | Promise<Response>;
    try {
      result = this.chain(exchange);
    } catch (thrown) {
      result = exchange.answerTo(thrown);
    }
    return result instanceof Promise || exchange.lastWork ? finish(exchange, result) : result;
  }

  private arrive(exchange: HttpExchange): Response | Promise<Response> {
    const { endpoint } = exchange.match;
    // The route for all other paths would otherwise hide every file.
    return endpoint && !(this.files && endpoint.route.path === "/*")
      ? endpoint.handler(exchange)
      : this.fileFirst(exchange);
  }

  private async fileFirst(exchange: HttpExchange): Promise<Response> {
    const file = await this.files?.find(exchange.path);
    if (file && !exchange.mayHaveBody) return (this.files as StaticFiles).send(file, exchange);
    if (exchange.match.endpoint) return exchange.match.endpoint.handler(exchange);
    const allow = allowed(exchange.match.others, file !== undefined);
    return allow === "" ? exchange.refuse(404) : exchange.refuse(405, undefined, { allow });
  }
}

async function finish(exchange: HttpExchange, result: Response | Promise<Response>): Promise<Response> {
  const response = await exchange.settle(() => result);
  if (!exchange.lastWork) return response;
  return exchange.settle(async () => {
    for (const work of exchange.lastWork ?? []) await work();
    return response;
  });
}

function pathOf(url: string): string {
  const start = url.indexOf("/", url.indexOf("//") + 2);
  const query = url.indexOf("?", start);
  const path = query < 0 ? url.slice(start) : url.slice(start, query);
  return path.includes("#") ? path.slice(0, path.indexOf("#")) : path;
}

function allowed(routes: readonly Route[], isFile: boolean): string {
  const methods = [...(isFile ? ["GET"] : []), ...routes.flatMap((route) => route.methods)];
  return [...new Set(methods.flatMap((method) => (method === "GET" ? ["GET", "HEAD"] : method)))].join(", ");
}
