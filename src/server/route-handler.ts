/** The innermost step of a route: it runs the handler, and turns the result into a response. */
import type { Declared, RequestHandler, Route } from "../directives/directive.js";
import { callAt, HostHandler, newCallAt } from "../directives/host-handler.js";
import { checkWork } from "../directives/routes/checks.js";
import { reply } from "../directives/routes/reply.js";
import { plainRequest } from "../directives/routes/request.js";
import { addHeaders, dataResponse, ResponseHandle } from "../directives/routes/responses.js";
import type { RouteSettings } from "../directives/routes/route-schema.js";
import type { Templates } from "../directives/routes/templates.js";
import type { Runtime } from "../directives/runtime.js";
import type { Activation } from "../evaluate/run/run.js";
import { done, type Step } from "../evaluate/run/task.js";
import { fromPlain } from "../evaluate/values/plain.js";
import { type Callable, describeType, type Dict, isDict, type Value } from "../evaluate/values/value.js";
import type { HttpExchange } from "./exchange.js";

type RouteWork = (exchange: HttpExchange, activation: Activation) => Step<Value>;

export function routeHandler(
  runtime: Runtime,
  templates: Templates,
  route: Route,
  declared: Declared<RouteSettings>,
  block: Callable | undefined,
): RequestHandler {
  const work = workOf(runtime, declared, block);
  const { template, layout } = declared.settings;
  for (const [key, name] of Object.entries({ template, layout })) {
    if (name !== undefined) templates.check(name, newCallAt(declared.siteOf(key), runtime.host));
  }

  function* answer(exchange: HttpExchange, activation: Activation): Step<Response> {
    const value = yield* work(exchange, activation);
    const call = callAt(route.site, activation);
    const response = exchange.responseOf(value, call);
    if (response || template === undefined) return response ?? dataResponse(value, route.kind, call);
    if (value !== null && !isDict(value))
      throw call.fail("type", `The data for a template must be an object, not ${describeType(value)}`);
    return templates.render({ template, layout, data: value ?? undefined }, call).response;
  }
  const run = (exchange: HttpExchange): Response | Promise<Response> =>
    exchange.run((activation) => answer(exchange, activation));
  return ((exchange: HttpExchange) =>
    exchange.mayHaveBody ? exchange.body().then(() => run(exchange)) : run(exchange)) as RequestHandler;
}

function workOf(
  runtime: Runtime,
  { settings, siteOf }: Declared<RouteSettings>,
  block: Callable | undefined,
): RouteWork {
  const { handler } = settings;
  checkWork({ settings, siteOf }, block !== undefined);
  if (block) return (_, activation) => block.call([], activation);
  if (handler === undefined) return () => done(null);
  const named = typeof handler === "string" ? runtime.requireHandler(handler, siteOf("handler")) : handler;
  return (exchange, activation) => {
    const request = exchange.contextValue("request") as Dict;
    if (!(named instanceof HostHandler)) return named.call([request], activation);
    return named.invoke([plainRequest(request, exchange.identity?.user)], activation, hostResult);
  };
}

async function hostResult(result: unknown): Promise<Value> {
  if (!(result instanceof Response)) return fromPlain(result);
  const response = reply(result.status, new Uint8Array(await result.arrayBuffer()));
  addHeaders(response.headers, result.headers);
  return new ResponseHandle(response, null);
}
