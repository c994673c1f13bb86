/**
 * Caches the responses of one route, or of the routes under a prefix.
 *
 * Which headers and cookies a response depends on is known only after the handler has run. So the first response for a
 * URL and user is stored with the names that were read. A request with other values for those names then looks under a
 * second key, the hash of its own values.
 */
import { compress, type Compression } from "../../operators/cache/compression.js";
import { bounded, type Lifetime, renew } from "../../operators/cache/lifetime.js";
import { ANSWER_SECONDS, Lock } from "../../operators/cache/lock.js";
import { after, type StoreRead } from "../../operators/cache/record.js";
import { within } from "../../operators/cache/store.js";
import type { Source } from "../../source/source.js";
import type { AppContext, Exchange, RequestHandler, Route } from "../directive.js";
import { fingerprint } from "../fingerprint.js";
import { etagOf, mayKeep, sendCached, variesBy } from "./http.js";
import { pathTag, routeTag } from "./invalidation.js";
import type { RoutePlaceholders } from "./placeholders.js";
import type { CacheSettings } from "./schemas.js";
import type { ResponseStore } from "./response-store.js";
import { encodeResponse, type Reads, responseIn, type CachedResponse, TOKEN } from "./stored.js";

const DEFAULT_ENTRIES = 10_000;
const DEFAULT_BODY_BYTES = 1024 * 1024;
const MOST_LOOKUPS = 8;
/** Bounds the stored names of headers and cookies, since a handler may take those names from the request. */
const MOST_NAME_CHARACTERS = 2000;
const LONGEST_WAIT_SECONDS = 5;

interface RouteCacheOptions extends CacheSettings {
  readonly ttl: number;
  readonly lifetime: Lifetime;
  readonly placeholders: RoutePlaceholders;
  readonly responses: ResponseStore;
  readonly compression: Compression | false | undefined;
  /** Keeps apart the applications that share a process, and so its memory stores. */
  readonly owner: string;
}

/** The result of looking a request up: the stored response, or else the slot in which to store one. */
interface CacheLookup {
  readonly id: string;
  readonly key: string;
  readonly found: StoreRead;
  /** The headers and cookies by which this slot was chosen. */
  readonly reads: Reads;
  readonly hit: CachedResponse | undefined;
}

interface CacheableRequest {
  readonly exchange: Exchange;
  readonly route: Route;
  /** The hash of the URL, the user and `key`. */
  readonly base: string;
  readonly isPersonal: boolean;
  /** The `tags`, filled in. */
  readonly tags: readonly string[];
}

export class RouteCache {
  private readonly underWay = new Map<string, Promise<unknown>>();
  /** Whether the last response could be cached. If not, waiting for another request's response would be useless. */
  private keptLast = true;

  constructor(
    private readonly app: AppContext,
    private readonly options: RouteCacheOptions,
    private readonly next: RequestHandler,
  ) {}

  async answer(exchange: Exchange): Promise<Response> {
    const request = await this.cacheable(exchange);
    let lookup = request && (await this.find(request));
    const leader = lookup && !lookup.hit && this.keptLast ? this.underWay.get(lookup.id) : undefined;
    if (request && leader) {
      await within(LONGEST_WAIT_SECONDS, leader, () => undefined);
      lookup = await this.find(request);
    }
    if (!request || !lookup) return this.next(exchange);
    this.options.responses.store.count(lookup.hit ? "hits" : "misses");
    if (lookup.hit) return sendCached(lookup.hit, exchange, request.isPersonal, "HIT");
    if (exchange.method !== "GET") return this.next(exchange);

    const { id } = lookup;
    const isLeader = !this.underWay.has(id);
    const making = this.make(request, lookup, isLeader);
    if (isLeader)
      this.underWay.set(
        id,
        making.catch(() => undefined).finally(() => this.underWay.delete(id)),
      );
    return making;
  }

  /** Undefined for a request that the cache must leave alone. */
  private async cacheable(exchange: Exchange): Promise<CacheableRequest | undefined> {
    const { route, method, url } = exchange;
    if (!route || (method !== "GET" && method !== "HEAD")) return undefined;
    const caller = exchange.identity ?? (await this.app.identify?.(exchange).catch(() => null));
    const { key, owner, placeholders } = this.options;
    const own = key ? await exchange.evaluate(key) : null;
    const filled = await placeholders.fill(exchange, own);
    if (!filled || caller === null || exchange.reads.isPrivate) return undefined;
    const base = fingerprint([owner, versionOf(route.site.source), url.href, caller, own, ...filled.values]);
    return { exchange, route, base, isPersonal: caller !== undefined || own !== null, tags: filled.tags };
  }

  /** Undefined if the store is down. */
  private async find(request: CacheableRequest): Promise<CacheLookup | undefined> {
    const { responses, lifetime, max_entries: slots = DEFAULT_ENTRIES } = this.options;
    let id = request.base;
    let reads: Reads = { headers: [], cookies: [] };
    for (let lookups = 1; ; lookups++) {
      // A fixed number of slots bounds a route's responses in any store, however many URLs are asked for.
      const key = `response:${request.route.path}:${parseInt(id.slice(0, 12), 16) % slots}`;
      const found = await responses.ask((store) => store.read(key, false, ANSWER_SECONDS));
      if (!found) return undefined;
      const stored = responseIn(found, id);
      // Each entry on the way is renewed, not only a hit, since the other variants of a URL are found through its
      // first.
      if (stored && found.record?.idle) await renew(responses.store, key, found, lifetime);
      const variant = stored && variantOf(request, stored.reads);
      if (stored && variant === stored.variant) return { id, key, found, reads, hit: stored };
      if (!stored || !variant || variant === id || lookups === MOST_LOOKUPS) {
        return { id, key, found, reads, hit: undefined };
      }
      [id, reads] = [variant, stored.reads];
    }
  }

  /** The slot is locked while the handler runs, so an invalidation meanwhile keeps the outdated response out. */
  private async make(request: CacheableRequest, lookup: CacheLookup, isLeader: boolean): Promise<Response> {
    const { exchange, route } = request;
    const { responses, ttl, lifetime, compression } = this.options;
    const tags = [routeTag(route), pathTag(exchange.path), ...request.tags];
    const lock = new Lock(responses.store, lookup.key, lookup.found, tags);
    const isFree = isLeader && (lookup.found.record?.lock?.until ?? 0) <= Date.now();
    try {
      const isHeld = isFree && (await responses.ask(() => lock.acquire()));
      const made = await this.run(request, lookup);
      this.keptLast = !(made instanceof Response);
      if (made instanceof Response) return made;
      if (isHeld) {
        const until = after(ttl);
        const record = { body: compress(encodeResponse(made), compression), tags, freshUntil: until, keepUntil: until };
        // A response that does not fit in the store is no outage.
        await lock.finish(bounded(record, lifetime)).catch(() => false);
      }
      return sendCached(made, exchange, request.isPersonal, "MISS");
    } finally {
      await lock.release().catch(() => false);
    }
  }

  /** Runs the handler. Gives what to store, or the handler's own `Response` if that must not be cached. */
  private async run(request: CacheableRequest, lookup: CacheLookup): Promise<CachedResponse | Response> {
    const { exchange } = request;
    const { vary = [], max_body: mostBytes = DEFAULT_BODY_BYTES } = this.options;
    const before = new Headers([...exchange.responseHeaders]);
    const response = await this.next(exchange);
    if (!mayKeep(response, exchange)) return response;
    const named = [...vary.map((name) => name.toLowerCase()), ...variesBy(response, exchange)];
    const reads = {
      // A name that is not a valid header can never be sent, so it is left out.
      headers: union(lookup.reads.headers, exchange.reads.headers, named).filter((name) => TOKEN.test(name)),
      cookies: union(lookup.reads.cookies, exchange.reads.cookies),
    };
    if (JSON.stringify(reads).length > MOST_NAME_CHARACTERS) return response;
    const body = Buffer.from(await response.arrayBuffer());
    const headers = new Headers(response.headers);
    if (body.length > mostBytes) return new Response(body, { headers });
    if (!headers.has("etag") && !exchange.responseHeaders.has("etag")) headers.set("etag", etagOf(body));
    const added = [...exchange.responseHeaders].filter(([name, value]) => before.get(name) !== value);
    const variant = variantOf(request, reads);
    return { id: lookup.id, reads, variant, time: Date.now(), headers: [...headers], added, body };
  }
}

const versions = new WeakMap<Source, string>();

function versionOf(source: Source): string {
  const version = versions.get(source) ?? fingerprint(source.text);
  versions.set(source, version);
  return version;
}

function variantOf({ exchange, base }: CacheableRequest, { headers, cookies }: Reads): string {
  return fingerprint([
    base,
    headers.map((name) => [name, exchange.header(name)]),
    cookies.map((name) => [name, exchange.cookie(name)]),
  ]);
}

function union(...lists: Iterable<string>[]): string[] {
  return [...new Set(lists.flatMap((list) => [...list]))].sort();
}
