/** `@request`. Each part is worked out when it is read, and what may differ between clients is recorded. */
import { toPlain } from "../../evaluate/values/plain.js";
import { type Dict, isDict, type Value } from "../../evaluate/values/value.js";
import type { Exchange, RequestBody } from "../directive.js";
import { contentOf } from "./body.js";
import { AliasedDict, LazyDict } from "./dicts.js";
import { paginationOf } from "./pagination.js";

export const HEADER_NAME = /^[!#$%&'*+.^_`|~\w-]+$/;

export interface ReceivedExchange extends Exchange {
  /** Empty until the body has been read. */
  readonly received: RequestBody;
  readonly now: Date;
  readonly cookies: ReadonlyMap<string, string>;
}

const PARTS: Readonly<Record<string, (exchange: ReceivedExchange) => Value>> = {
  method: ({ method }) => method,
  path: ({ path }) => path,
  url: ({ url }) => url.href,
  ip({ ip, reads }) {
    reads.isPrivate = true;
    return ip;
  },
  headers: (exchange) => new RequestHeaders(exchange),
  cookies: (exchange) => new Cookies(exchange),
  user_agent: (exchange) => new RequestHeaders(exchange).get("user-agent") ?? null,
  timestamp: ({ now }) => Math.floor(now.getTime() / 1000),
  id: ({ id }) => id,
  params: (exchange) => exchange.input("params"),
  query: (exchange) => exchange.input("query"),
  body: (exchange) => exchange.input("body"),
  files: (exchange) => exchange.input("files"),
};
/** These can be read by name, but are not among the keys of `@request`, since they repeat other parts. */
const VIEWS: typeof PARTS = {
  post,
  raw: ({ received }) => contentOf(received.bytes),
  pagination: (exchange) => paginationOf(exchange.input("query"), exchange.route?.pageSizes),
};
const ALL = new Map(Object.entries({ ...PARTS, ...VIEWS }));

export const REQUEST_PARTS: readonly string[] = [...ALL.keys()];

export class RequestDict extends LazyDict {
  private known: Map<string, Value> | undefined;

  constructor(private readonly exchange: ReceivedExchange) {
    super();
  }

  get(key: string): Value | undefined {
    const work = ALL.get(key);
    if (key !== "files" && key !== "post" && key !== "raw") return work?.(this.exchange);
    const known = (this.known ??= new Map<string, Value>());
    if (work && !known.has(key)) known.set(key, work(this.exchange));
    return known.get(key);
  }

  protected names(): string[] {
    return Object.keys(PARTS);
  }
}

/** The body with its uploads. A client cannot choose what `raw` is, since signatures are checked against it. */
function post(exchange: ReceivedExchange): Value {
  const body = exchange.input("body");
  if (Array.isArray(body)) return body as Value;
  const fields = new AliasedDict();
  for (const part of [body, PARTS.files?.(exchange)]) {
    if (isDict(part)) for (const [key, value] of part) if (key !== "raw") fields.set(key, value);
    if (part instanceof AliasedDict) for (const [key, value] of part.aliases) fields.aliases.set(key, value);
  }
  fields.aliases.set("raw", contentOf(exchange.received.bytes));
  return fields;
}

class RequestHeaders extends LazyDict {
  constructor(private readonly exchange: ReceivedExchange) {
    super();
  }

  get(key: string): Value | undefined {
    if (!HEADER_NAME.test(key)) return undefined;
    this.exchange.reads.headers.add(key.toLowerCase());
    return this.exchange.header(key);
  }

  protected names(): Iterable<string> {
    this.exchange.reads.isPrivate = true;
    return this.exchange.request.headers.keys();
  }
}

class Cookies extends LazyDict {
  constructor(private readonly exchange: ReceivedExchange) {
    super();
  }

  get(key: string): Value | undefined {
    this.exchange.reads.cookies.add(key);
    return this.exchange.cookie(key);
  }

  protected names(): Iterable<string> {
    this.exchange.reads.headers.add("cookie");
    return this.exchange.cookies.keys();
  }
}

/** The request as a host's handler gets it. Its parts are getters, so that only what is read counts as read. */
export function plainRequest(request: Dict, user: Dict | undefined): object {
  const plain = { user: user ? toPlain(user) : null };
  for (const name of [...Object.keys(PARTS), "raw"])
    Object.defineProperty(plain, name, { enumerable: true, get: () => toPlain(request.get(name) ?? null) });
  // Not listed, since reading it refuses a bad page, and a handler that only copies the request has no pages.
  return Object.defineProperty(plain, "pagination", { get: () => toPlain(request.get("pagination") ?? null) });
}
