/** Runs a directive that the host program defines. It sees a request only through `DirectiveRequest`. */
import { fromPlain, toPlain } from "../../evaluate/values/plain.js";
import type { Callable } from "../../evaluate/values/value.js";
import type { DirectiveDefinition, DirectiveRequest } from "../../load/directive-definition.js";
import { error } from "../../source/diagnostic.js";
import { Fault, messageOf } from "../../source/fault.js";
import { type Exchange, HttpRefusal, type Wrapper } from "../directive.js";
import { answerTo, refusalIn } from "../middleware/outcome.js";
import { isHttpReply } from "../routes/reply.js";

const exchanges = new WeakMap<DirectiveRequest, Exchange>();

function viewOf(exchange: Exchange): DirectiveRequest {
  const { id, method, path, ip, params } = exchange;
  const view: DirectiveRequest = Object.freeze({
    id,
    method,
    path,
    ip,
    params: Object.freeze({ ...params }),
    get url() {
      return new URL(exchange.url);
    },
    get user() {
      return exchange.identity && (toPlain(exchange.identity.user) as Record<string, unknown>);
    },
    header: (name: string) => exchange.header(name),
    cookie: (name: string) => exchange.cookie(name),
    body: async () => toPlain((await exchange.body()).value),
  });
  exchanges.set(view, exchange);
  return view;
}

function exchangeOf(request: DirectiveRequest): Exchange {
  const exchange = exchanges.get(request);
  if (exchange) return exchange;
  throw new TypeError("Pass on the request that the directive was given.");
}

export function requestFunction(callable: Callable): (request: DirectiveRequest, ...args: unknown[]) => unknown {
  return async (request, ...args) => {
    const values = args.map((arg) => fromPlain(arg));
    return toPlain(await exchangeOf(request).evaluate(callable, values));
  };
}

export function hostWrapper(definition: DirectiveDefinition<unknown>): Wrapper {
  return {
    wrap(next, declared, { methods, path }) {
      const located = (thrown: unknown): unknown =>
        thrown instanceof Fault || thrown instanceof HttpRefusal
          ? thrown
          : Fault.of(
              error("directive", `\`#${declared.name}\` failed: ${messageOf(thrown)}`, declared.siteOf()),
              thrown,
            );
      const inside = async (request: DirectiveRequest): Promise<Response> => {
        const exchange = exchangeOf(request);
        try {
          return await next(exchange);
        } catch (thrown) {
          if (refusalIn(thrown)) return answerTo(thrown, exchange);
          throw thrown;
        }
      };
      let handler: ReturnType<typeof definition.wrap>;
      try {
        const args = declared.args.map((arg) => toPlain(arg, requestFunction));
        handler = definition.wrap(inside, {
          args,
          settings: declared.settings,
          route: { methods: [...methods], path },
        });
        if (typeof handler !== "function") throw new TypeError("`wrap` must return a function.");
      } catch (thrown) {
        throw located(thrown);
      }
      return async (exchange) => {
        try {
          const response = await handler(viewOf(exchange));
          if (!(response instanceof Response)) throw new TypeError("It must give a `Response`.");
          // The headers of `Response.redirect(…)` and of a fetched response cannot be changed.
          return isHttpReply(response) ? response : new Response(response.body, response);
        } catch (thrown) {
          throw located(thrown);
        }
      };
    },
  };
}
