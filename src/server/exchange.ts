/** One request on its way to an answer. */
import { randomBytes } from "node:crypto";
import { parse as parseCookies } from "hono/utils/cookie";
import {
  type Exchange,
  HttpRefusal,
  type Identity,
  type RequestBody,
  type RequestHandler,
  type RequestHead,
  type RequestInput,
  type Route,
} from "../directives/directive.js";
import { callAt } from "../directives/host-handler.js";
import { failureFields } from "../directives/log.js";
import { refusalFor } from "../directives/routes/blame/index.js";
import { NO_BODY, readBody, readForm, uploadsByField } from "../directives/routes/body.js";
import { HeaderList } from "../directives/routes/header-list.js";
import { type ReceivedExchange, RequestDict } from "../directives/routes/request.js";
import { jsonResponse, problemResponse, responseOf } from "../directives/routes/responses.js";
import type { Runtime } from "../directives/runtime.js";
import { toFault } from "../evaluate/errors/faults.js";
import type { Call, Operator } from "../evaluate/host/operator.js";
import { type Activation, Run, type Timeout } from "../evaluate/run/run.js";
import { runEagerly } from "../evaluate/run/scheduler.js";
import type { Step } from "../evaluate/run/task.js";
import type { HandlerContext } from "../evaluate/scope/scope.js";
import type { Callable, Value } from "../evaluate/values/value.js";
import type { Provider } from "../operators/provided.js";
import type { Site } from "../source/source.js";
import { clientAddress, forwardedUrl, type Trust } from "./proxies.js";
import type { RouteMatch } from "./router.js";

export type Provided = (args: never, call: Call, exchange: Exchange) => ReturnType<Operator["run"]>;

/** What the requests to one version of the application share. */
export interface ServingContext {
  readonly runtime: Runtime;
  readonly provided: ReadonlyMap<string, Provided>;
  readonly trusts: Trust;
  readonly maxBody: number;
  readonly timeout: Timeout | undefined;
  /** The location of a fault that belongs to no route. */
  readonly site: Site;
  kindOf(path: string, match: RouteMatch): Route["kind"];
}

/** The parts of a request that are computed on first use. */
interface LazyParts extends Partial<Record<RequestInput | "files" | "request", Value>> {
  url?: URL;
  ip?: string;
  now?: Date;
  reads?: Exchange["reads"];
  cookies?: Map<string, string>;
  reading?: Promise<RequestBody>;
  activation?: Activation | undefined;
}

const PROCESS_ID = randomBytes(6).toString("hex");
const REQUEST_ID = /^[\w.:-]{1,128}$/;
const NO_ARGUMENTS: readonly Value[] = [];
let requests = 0;

export class HttpExchange implements ReceivedExchange {
  readonly id: string;
  readonly method: string;
  readonly route: Route | undefined;
  identity: Identity | undefined;
  received = NO_BODY;
  /** The last wrapper on the way in that goes directly around the handler. */
  innermost: RequestHandler | undefined;
  /** What `@json` was last given. */
  json: Value | undefined;
  addedHeaders: HeaderList | undefined;
  lastWork: (() => void | Promise<void>)[] | undefined;
  /** What comes inside the innermost wrapper. */
  core: RequestHandler | undefined;
  private readonly made: LazyParts = {};
  private context: Map<string, Value | undefined> | undefined;

  constructor(
    private readonly serving: ServingContext,
    readonly request: RequestHead,
    readonly path: string,
    readonly match: RouteMatch,
    private readonly peer: string,
  ) {
    this.method = request.method;
    this.route = match.endpoint?.route;
    const given = this.isProxied ? this.header("x-request-id") : undefined;
    this.id = given !== undefined && REQUEST_ID.test(given) ? given : `${PROCESS_ID}-${++requests}`;
  }

  private get isProxied(): boolean {
    return this.serving.trusts(this.peer, 0);
  }

  get params(): Readonly<Record<string, string>> {
    return Object.fromEntries(this.match.params);
  }

  get kind(): Route["kind"] {
    return this.route?.kind ?? this.serving.kindOf(this.path, this.match);
  }

  get url(): URL {
    if (this.made.url) return this.made.url;
    const url = new URL(this.request.url);
    return (this.made.url = this.isProxied ? forwardedUrl(url, (name) => this.header(name)) : url);
  }

  get ip(): string {
    return (this.made.ip ??= clientAddress(this.peer, this.header("x-forwarded-for"), this.serving.trusts));
  }

  get now(): Date {
    return (this.made.now ??= this.serving.runtime.options.now ?? new Date());
  }

  get responseHeaders(): HeaderList {
    return (this.addedHeaders ??= new HeaderList());
  }

  get reads(): Exchange["reads"] {
    return (this.made.reads ??= { headers: new Set(), cookies: new Set(), isPrivate: false });
  }

  get cookies(): ReadonlyMap<string, string> {
    return (this.made.cookies ??= new Map(Object.entries(parseCookies(this.header("cookie") ?? ""))));
  }

  get mayHaveBody(): boolean {
    return this.method !== "GET" && this.method !== "HEAD";
  }

  routeFor(method: string): Route | undefined {
    const having = (wanted: string): Route | undefined =>
      this.match.others.find(({ methods }) => methods.includes(wanted));
    return having(method) ?? (method === "HEAD" ? having("GET") : undefined);
  }

  header(name: string): string | undefined {
    return this.request.headers.get(name) ?? undefined;
  }

  cookie(name: string): string | undefined {
    return this.cookies.get(name);
  }

  body(): Promise<RequestBody> {
    const { maxBody, runtime } = this.serving;
    return (this.made.reading ??= this.mayHaveBody
      ? readBody(this.request as Request, maxBody, runtime.host.limits).then((body) => (this.received = body))
      : Promise.resolve(NO_BODY));
  }

  input(name: RequestInput | "files"): Value {
    if (name === "files") return this.made.files ?? uploadsByField(this.received.files);
    if (name === "params") return (this.made.params ??= this.match.params);
    if (name === "query") return (this.made.query ??= readForm(this.url.search));
    return this.made.body ?? (this.received.size > 0 ? this.received.value : new Map());
  }

  setInput(name: RequestInput | "files", value: Value): void {
    this.made[name] = value;
    // `@request` caches `files` and `post`, which a hook may have read, so it is made anew.
    if (this.made.request) delete this.made.request;
  }

  setContext(name: string, value: Value | undefined): void {
    (this.context ??= new Map()).set(name, value);
    // The `after` and `error` hooks get fresh limits, since the handler may have used up its own.
    if (name === "response" || name === "error") this.made.activation = undefined;
  }

  contextValue(name: string): Value | undefined {
    const set = this.context?.get(name);
    if (set !== undefined) return set;
    if (name === "request") return (this.made.request ??= new RequestDict(this));
    return name === "params" ? this.input("params") : undefined;
  }

  get activation(): Activation {
    if (this.made.activation) return this.made.activation;
    const { runtime, provided, timeout } = this.serving;
    const context: HandlerContext = {
      get: (name) => this.contextValue(name),
      keys: () => new Set(["request", "params", ...(this.context?.keys() ?? [])]).keys(),
    };
    const provider: Provider = (name) => {
      const run = provided.get(name);
      return run && ((args, call) => run(args as never, call, this));
    };
    return (this.made.activation = runtime.activation(
      new Run(runtime.host, "call", this.now, timeout),
      context,
      provider,
    ));
  }

  async evaluate(callable: Callable, args: readonly Value[] = NO_ARGUMENTS): Promise<Value> {
    const followsHandler = this.context?.get("response") !== undefined || this.context?.get("error") !== undefined;
    await (followsHandler ? this.body().catch(() => {}) : this.body());
    return this.run((activation) => callable.call(args, activation));
  }

  /**
   * Runs code of the file for this request. It gives a promise only if the code waits. The body must have been read.
   */
  run<T>(work: (activation: Activation) => Step<T>): T | Promise<T> {
    this.json = undefined;
    return runEagerly(this.locating(work));
  }

  private *locating<T>(work: (activation: Activation) => Step<T>): Step<T> {
    try {
      return yield* work(this.activation);
    } catch (thrown) {
      if (thrown instanceof HttpRefusal) throw thrown;
      const fault = toFault(thrown, this.site);
      throw fault.cause instanceof HttpRefusal ? fault.cause : fault;
    }
  }

  private get site(): Site {
    return this.route?.site ?? this.serving.site;
  }

  responseOf(value: Value, call = callAt(this.site, this.activation)): Response | undefined {
    return value === this.json ? jsonResponse(value, 200, call) : responseOf(value, this.kind, call);
  }

  refuse(status: number, detail?: string, headers: Readonly<Record<string, string>> = {}): Response {
    const response = problemResponse({ status, detail, requestId: this.id }, this.kind);
    for (const [name, value] of Object.entries(headers)) response.headers.set(name, value);
    return response;
  }

  async settle(next: RequestHandler): Promise<Response> {
    try {
      return await next(this);
    } catch (thrown) {
      return this.answerTo(thrown);
    }
  }

  answerTo(thrown: unknown): Response {
    const refusal = refusalFor(thrown, this);
    if (refusal) {
      const { status, detail, errors } = refusal;
      return problemResponse({ status, detail, errors, requestId: this.id }, this.kind);
    }
    const { id, method, path } = this;
    this.serving.runtime.log.error("The request failed", {
      request_id: id,
      method,
      path,
      ...failureFields(thrown),
    });
    return this.refuse(500);
  }

  beforeSend(work: () => void | Promise<void>): void {
    (this.lastWork ??= []).push(work);
  }
}
