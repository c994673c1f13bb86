/**
 * The server's `AppContext`: it collects the routes, wrappers and operators that the directives add to one version of a
 * document.
 */
import { z, type ZodType } from "zod";
import {
  type AppContext,
  type Declared,
  type Exchange,
  HttpRefusal,
  type RequestHandler,
  type RequestPhase,
  type Route,
  type Wrap,
  type Wrapper,
} from "../directives/directive.js";
import { underCondition } from "../directives/openapi/notes.js";
import { Runtime } from "../directives/runtime.js";
import { callable } from "../directives/settings.js";
import type { Call } from "../evaluate/host/operator.js";
import { isStep, type Step } from "../evaluate/run/task.js";
import { Callable, isTruthy, type Value } from "../evaluate/values/value.js";
import { warning } from "../source/diagnostic.js";
import { Fault } from "../source/fault.js";
import type { Site } from "../source/source.js";
import type { HttpExchange, Provided } from "./exchange.js";
import type { Endpoint } from "./router.js";

export interface PrefixWrapper {
  readonly phase: RequestPhase;
  readonly prefix: string;
  readonly label: string;
  readonly wrap: Wrap;
}

const CONDITION = z.strictObject({ if: z.union([z.boolean(), callable], "expected an expression").optional() });

export class Application extends Runtime implements AppContext {
  identify: AppContext["identify"];
  workers: { readonly count: number; readonly site: Site } | undefined;
  readonly provided = new Map<string, Provided>();
  readonly prefixWrappers: PrefixWrapper[] = [];
  /** For each of `prefixWrappers`, the `Route` that stands for its prefix. */
  readonly prefixes: Route[] = [];
  readonly endpoints: Endpoint[] = [];
  readonly wrappers = new Map<string, { readonly settings: ZodType; readonly wrapper: Wrapper }>();
  readonly definitions = new Map<string, Map<string, Declared>>();

  keepsInMemory(what: string, site?: Site): void {
    if (!this.workers || this.workers.count === 1) return;
    const message = `Without Redis, ${what} is kept apart in each of the ${this.workers.count} workers`;
    const hint = "Configure Redis for it, or set `workers` of `#web` to 1.";
    this.host.warn(warning("ignored-setting", message, site ?? this.workers.site, { hint }));
  }

  named(name: string): ReadonlyMap<string, Declared> {
    return this.definitions.get(name) ?? new Map();
  }

  wrapper(name: string, args: readonly Value[], settings: Readonly<Record<string, unknown>>, site: Site): Wrap {
    return this.wrapOf({ name, args, settings, siteOf: () => site });
  }

  /** @param written has settings that are not checked yet */
  wrapOf(written: Declared): Wrap {
    const known = this.wrappers.get(written.name);
    if (!known) throw Fault.at("directive", `\`#${written.name}\` cannot wrap a route`, written.siteOf());
    const { if: when, ...settings } = written.settings as Record<string, unknown>;
    const { if: condition = true } = this.declareData({ ...written, settings: { if: when } }, CONDITION).settings;
    const declared = this.declareData({ ...written, settings }, known.settings);
    const { wrapper } = known;
    return (next, route) => {
      const wrapped = underCondition(route, condition, () =>
        wrapper.isInnermost
          ? deferring(wrapper.wrap(proceed, declared, route), next)
          : wrapper.wrap(next, declared, route),
      );
      if (!(condition instanceof Callable)) return condition ? wrapped : next;
      return async (exchange) => (isTruthy(await exchange.evaluate(condition)) ? wrapped : next)(exchange);
    };
  }

  around(phase: RequestPhase, prefix: string, label: string, wrap: Wrap): void {
    this.prefixWrappers.push({ phase, prefix, label, wrap });
  }

  route(route: Route, handler: RequestHandler): void {
    this.endpoints.push({ route, handler });
  }

  provide(name: string, run: Provided): void {
    this.provided.set(name, function* (args, call, exchange) {
      try {
        const result = run(args, call, exchange);
        return isStep(result) ? yield* result : result instanceof Promise ? yield* call.wait(result) : result;
      } catch (thrown) {
        throw thrown instanceof HttpRefusal ? thrown.at(call) : thrown;
      }
    });
  }

  perform<T>(site: Site, work: (call: Call) => Step<T>, exchange?: Exchange): Promise<T> {
    return this.performIn((exchange as HttpExchange | undefined)?.activation, site, work);
  }
}

/**
 * Stands where an innermost wrapper is written. It records that wrapper on the request, to run later around the
 * handler.
 */
function deferring(inner: RequestHandler, next: RequestHandler): RequestHandler {
  return (exchange) => {
    (exchange as HttpExchange).innermost = inner;
    return next(exchange);
  };
}

/** Runs a route's own handler, inside the last innermost wrapper that the request has met. */
export function innermost(core: RequestHandler): RequestHandler {
  return (exchange) => {
    (exchange as HttpExchange).core = core;
    return ((exchange as HttpExchange).innermost ?? core)(exchange);
  };
}

function proceed(exchange: Exchange): Response | Promise<Response> {
  return ((exchange as HttpExchange).core as RequestHandler)(exchange);
}
