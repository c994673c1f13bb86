/**
 * The interfaces between the server and the directives. A directive is a `Feature`, which makes a `Wrapper` for routes.
 * It sees the application as an `AppContext`, and each request as an `Exchange`.
 */
import type { Call } from "../evaluate/host/operator.js";
import type { Step } from "../evaluate/run/task.js";
import type { Evaluator } from "../evaluate/scope/scope.js";
import type { Callable, Dict, Value } from "../evaluate/values/value.js";
import type { ErrorCode } from "../source/diagnostic.js";
import { Fault } from "../source/fault.js";
import type { Site } from "../source/source.js";
import type { Log } from "./log.js";
import type { HeaderList } from "./routes/header-list.js";
import type { ZodType } from "zod";

/** Finds where a setting is written, by the keys that lead to it. For one that is not written, it gives the directive. */
export type SiteOfSetting = (this: void, ...keys: (string | number)[]) => Site;

/** A directive as it is written, with its settings evaluated and checked. */
export interface Declared<Settings = unknown> {
  readonly name: string;
  /** The arguments that have no name. Those with one are settings. */
  readonly args: readonly Value[];
  /** What its schema outputs. Secrets are revealed, and a setting that is evaluated per request is a `Callable`. */
  readonly settings: Settings;
  /**
   * The settings as values of the language: unchecked, and with their secrets still marked. Use these for anything that
   * is passed back to the file's code. Absent when there are no such values, as for defaults.
   */
  readonly values?: Dict;
  /** Where a setting is written, or else the directive. Relative paths start from its `source.folder`. */
  siteOf(this: void, ...keys: (string | number)[]): Site;
}

/** The schemas of one directive. They stand apart from its behaviour, so that `tusk check` loads no server. */
export interface Schemas<Settings = unknown, Configuration = unknown> {
  /** For a directive with arguments, a handler or nested directives. The server handles a wrapper's `if` itself. */
  readonly settings: ZodType<Settings>;
  /** For `#name { … }` alone. */
  readonly configuration: ZodType<Configuration>;
}

export type RequestHandler = (exchange: Exchange) => Response | Promise<Response>;
/** Applied once for each route, at start-up. */
export type Wrap = (next: RequestHandler, route: Route) => RequestHandler;

/**
 * Sets a directive up from its configuration, once for each version of the document. It throws a `Fault` to stop
 * start-up.
 */
export type Feature<Settings = unknown, Configuration = unknown> = (
  app: AppContext,
  configuration: Declared<Configuration> | undefined,
) => Wrapper<Settings> | Promise<Wrapper<Settings>>;

export interface Wrapper<Settings = unknown> {
  wrap(next: RequestHandler, declared: Declared<Settings>, route: Route): RequestHandler;
  /**
   * True to run directly around the handler, inside every other wrapper and condition, wherever it is written. If a
   * request meets several such wrappers, only the last one runs.
   */
  readonly isInnermost?: boolean;
  /** Runs once every feature has started, when it may use the others through `AppContext.wrapper`. */
  ready?(): void | Promise<void>;
}

export interface Route {
  readonly kind: "api" | "web";
  /** In capitals. */
  readonly methods: readonly string[];
  /** With the base path, and with parameters as `{id}`, or `{id?}` for an optional one. `formsOf` spells those out. */
  readonly path: string;
  readonly site: Site;
  /** For `@request.pagination`. Null where that is turned off. */
  readonly pageSizes?: PageSizes | null;
  /** Its `validate` setting. */
  readonly rules?: Readonly<Record<string, unknown>> | undefined;
}

export interface PageSizes {
  /** When the client sends no `per_page`. */
  readonly usual: number;
  /** A larger `per_page` is cut down to this. */
  readonly most: number;
}

/** What is wrong with one field of a request. */
export interface FieldError {
  /** The part of the request, such as `query`. */
  readonly in: string;
  readonly field: string;
  readonly message: string;
}

/** The order of the wrappers around the whole application, outermost first. */
export const enum RequestPhase {
  /** Logs and metrics, which see every answer. */
  Observe,
  /** CORS and compression. */
  Transport,
  /** Limits by address, and maintenance. */
  Admit,
  Authenticate,
  /** Limits by user, and all else. */
  Authenticated,
}

export interface AppContext {
  readonly host: Evaluator;
  /** Structured. Each call is one line, whatever the fields hold. */
  readonly log: Log;
  /**
   * Gives the instance for `key`, such as a store or a connection, and creates it the first time. It is kept across
   * reloads until the server closes. `create` should not connect yet.
   */
  keepAcrossReloads<T>(key: string, create: () => T, close?: (instance: T) => void | Promise<void>): T;
  /** Warns, if there are several workers, that each has its own copy of something. */
  keepsInMemory(what: string, site?: Site): void;
  /** The directives `#name word { … }` that wrap nothing, such as `#middleware audit { … }`, by that word. */
  named(name: string): ReadonlyMap<string, Declared>;
  /** Another wrapper, as if `#name args { settings }` were written at `site`. The settings are checked by its schema. */
  wrapper(name: string, args: readonly Value[], settings: Readonly<Record<string, unknown>>, site: Site): Wrap;
  /**
   * Puts a wrapper around every request under a path prefix (whole segments of `Exchange.path`), also those for static
   * files, for no route and for a wrong method. An innermost wrapper goes around the handlers of routes instead.
   * @param label how `tusk routes` names it
   */
  around(phase: RequestPhase, prefix: string, label: string, wrap: Wrap): void;
  /** Every route, once start-up is over. */
  readonly endpoints: readonly { readonly route: Route }[];
  /** Adds a route of the feature's own, such as an OAuth callback. */
  route(route: Route, handler: RequestHandler): void;
  /** Gives the behaviour of an operator that is declared with `providedOperator`. */
  provide(
    name: string,
    run: (args: never, call: Call, exchange: Exchange) => Value | Promise<Value> | Step<Value>,
  ): void;
  /** A function of the file, or else of the host's `handlers` option. */
  findHandler(name: string, site?: Site): Callable | undefined;
  /**
   * Runs `work` with an operator `Call` located at `site`, so that it can use the code of operators, such as cache
   * stores.
   */
  perform<T>(site: Site, work: (call: Call) => Step<T>, exchange?: Exchange): Promise<T>;
  /** Set by `#auth`: the verified caller, if any. It denies nothing, and asks its providers once for each request. */
  identify: ((exchange: Exchange) => Promise<Identity | undefined>) | undefined;
}

/** Only ever made from verified credentials. */
export interface Identity {
  readonly id: string;
  readonly provider: string;
  readonly roles: readonly string[];
  readonly tenant: string | undefined;
  /** `@auth.user` */
  readonly user: Dict;
}

export interface Upload {
  readonly field: string;
  /** With no folder in it. */
  readonly name: string;
  readonly type: string;
  readonly content: Buffer;
}

export interface RequestBody {
  /** JSON, or the fields of a form. Null when there is none. */
  readonly value: Value;
  readonly files: readonly Upload[];
  readonly size: number;
  readonly bytes: Buffer;
}

export type RequestInput = "params" | "query" | "body";

/** A request apart from its body. One that may have a body is a whole `Request`. */
export interface RequestHead extends Pick<Request, "method" | "url"> {
  readonly headers: { get(name: string): string | null; keys(): IterableIterator<string> };
}

/** One request on its way to an answer. */
export interface Exchange {
  readonly id: string;
  readonly request: RequestHead;
  readonly method: string;
  /** Decoded and normalised: the one spelling that the router and every prefix rule see. */
  readonly path: string;
  /** With the scheme and host that a trusted proxy reports. */
  readonly url: URL;
  /** `X-Forwarded-For` counts only with `trust_proxy`. */
  readonly ip: string;
  /** Undefined for a static file, and when nothing matches. */
  readonly route: Route | undefined;
  /** That of the route, or of those nearest to the path. */
  readonly kind: Route["kind"];
  readonly params: Readonly<Record<string, string>>;
  /** Set by `#auth`, which also sets the context name `auth`. */
  identity: Identity | undefined;
  /** Added to whatever response is sent, errors too. Append cookies here. */
  readonly responseHeaders: HeaderList;
  /** What the file's expressions have read of the request, for the response cache. Names of headers are in lower case. */
  readonly reads: { readonly headers: Set<string>; readonly cookies: Set<string>; isPrivate: boolean };

  /** The route that has this path and another method. Known only when no route takes this request. */
  routeFor(method: string): Route | undefined;
  /** Reading a header or a cookie through these two is not recorded in `reads`. */
  header(name: string): string | undefined;
  cookie(name: string): string | undefined;
  /** Read once. Rejects with an `HttpRefusal` of 400 or 413. */
  body(): Promise<RequestBody>;
  /** As `@request` gives it. The body is empty until it has been read. */
  input(name: RequestInput | "files"): Value;
  setInput(name: RequestInput | "files", value: Value): void;
  /** Sets `auth`, `response`, `error`, `config` or `params` for the evaluations that follow. */
  setContext(name: string, value: Value | undefined): void;
  /** Runs a handler or a per-request setting. Rejects with a `Fault`, or with an `HttpRefusal` from `@abort`. */
  evaluate(callable: Callable, args?: readonly Value[]): Promise<Value>;
  /**
   * The response that a value stands for, if it is one: the result of `@redirect` or a similar operator, or a `{
   * status, … }` written in the file.
   */
  responseOf(value: Value): Response | undefined;
  /** `application/problem+json` under `#api`, and text otherwise. The detail is shown to the client. */
  refuse(status: number, detail?: string, headers?: Readonly<Record<string, string>>): Response;
  /**
   * Runs `next`, and turns what it throws into a response: the status of an `HttpRefusal`, or else a 500, which is
   * logged.
   */
  settle(next: RequestHandler): Promise<Response>;
  /** Runs after all wrappers and before the response is sent, for example to save a session. */
  beforeSend(work: () => void | Promise<void>): void;
}

/**
 * Thrown to answer with a status. It passes through wrappers, as a `Fault` does, and the server answers outside them
 * all; `Exchange.settle` gives the response to a wrapper that has to see it.
 */
export class HttpRefusal extends Error {
  constructor(
    readonly status: number,
    readonly detail?: string,
    readonly errors?: readonly FieldError[],
  ) {
    super(detail ?? `Status ${status}`);
  }

  static invalid(errors: readonly FieldError[]): HttpRefusal {
    return new HttpRefusal(400, "The request is not valid.", errors);
  }

  /**
   * The same refusal as a `Fault` of an operator's call. By default its code lets a fallback catch a 503, and nothing
   * else.
   */
  at(call: Call, code: ErrorCode = this.status === 503 ? "cache" : "permission"): Fault {
    return Fault.of(call.fail(code, this.message).diagnostic, this);
  }
}
