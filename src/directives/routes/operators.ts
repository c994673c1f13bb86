/** What `@render`, `@redirect` and their like do while a request is handled. */
import type { Value } from "../../evaluate/values/value.js";
import { type AppContext, HttpRefusal, type Route } from "../directive.js";
import { locationOf, NamedOrigins } from "./redirects.js";
import { reply } from "./reply.js";
import { addHeaders, checkNoSecret, checkStatus, header, jsonResponse, ResponseHandle } from "./responses.js";
import type { Page, Templates } from "./templates.js";

type Redirect = { url: string; status?: number; external?: boolean };

export function provideWebOperators(
  app: AppContext,
  document: Value,
  templates: Templates,
  layouts: ReadonlyMap<Route | undefined, string>,
): void {
  const origins = new NamedOrigins(document);
  /** These operators receive a secret still wrapped, so each refuses one before it uses its arguments. */
  const provide: AppContext["provide"] = (name, run) =>
    app.provide(name, (args: Record<string, Value | undefined>, call, exchange) => {
      for (const value of Object.values(args)) checkNoSecret(value ?? null, call);
      return run(args as never, call, exchange);
    });

  provide("render", (page: Page, call, { route }) => templates.render({ ...page, layout: layouts.get(route) }, call));
  provide("render_with_layout", (page: Page, call) => templates.render(page, call));
  provide("render_json", ({ value, status = 200 }: { value: Value; status?: number }, call) => {
    return new ResponseHandle(jsonResponse(value, checkStatus(status, call), call), value);
  });
  provide("redirect", ({ url, status, external = false }: Redirect, call, exchange) => {
    const location = locationOf(url, exchange, (origin) => external || origins.has(origin, call));
    const usual = exchange.method === "GET" || exchange.method === "HEAD" ? 302 : 303;
    const response = reply(checkStatus(status ?? usual, call, 300, 308));
    response.headers.set("location", location);
    return new ResponseHandle(response, location);
  });
  provide("abort", ({ status, message }: { status: number; message?: string }, call) => {
    throw new HttpRefusal(checkStatus(status, call, 400), message).at(call, "permission");
  });
  provide("header", ({ name, value }: { name: string; value: string }, call, { responseHeaders }) => {
    addHeaders(responseHeaders, new Headers([header(name, value, call)]));
    return null;
  });
}
