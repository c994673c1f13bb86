/** Applies one rate limit to requests. */
import type { Value } from "../../evaluate/values/value.js";
import { digest } from "../../operators/cache/encoding.js";
import type { AppContext, Exchange, Identity, RequestHandler } from "../directive.js";
import { fingerprint } from "../fingerprint.js";
import { type Adaptive, scaled } from "./adaptive.js";
import { networkOf } from "./address.js";
import { addToMetric, type Observer } from "./analytics.js";
import type { Quota, Verdict } from "./counter.js";
import type { LimitPolicy, Tier } from "./policy.js";
import type { RateLimitSettings } from "./schemas.js";
import type { CounterStorage } from "./storage.js";

const LONGEST_CLIENT = 80;

/** What all limits of an application share. */
export interface LimiterContext {
  readonly app: AppContext;
  readonly storage: CounterStorage;
  readonly adaptive: Adaptive | undefined;
  readonly observe: Observer | undefined;
}

export class Limiter {
  /** Names its counters, so it is the same in every replica and after a reload. */
  name = "";
  private readonly countsUsers: boolean;
  private readonly prefixes = new Map<Quota, string>();

  constructor(
    private readonly context: LimiterContext,
    private readonly settings: RateLimitSettings,
    readonly policy: LimitPolicy,
  ) {
    this.countsUsers = (settings.key_source ?? "ip") !== "ip";
  }

  /**
   * Wraps a handler. The result is synchronous unless it has to wait for the caller's identity, a `key`, Redis or the
   * body.
   */
  around(next: RequestHandler): RequestHandler {
    const { storage } = this.context;
    const { key } = this.settings;
    const isLocal = storage.counters === storage.local;
    const admit = (exchange: Exchange, identity: Identity | undefined, value: Value): ReturnType<RequestHandler> => {
      const client = this.clientOf(exchange, identity, value);
      const tier = this.policy.tierOf(identity);
      const scale = this.context.adaptive?.scale(exchange, identity) ?? 1;
      if (isLocal) return this.answer(exchange, client, tier, this.countHere(exchange, client, tier, scale), next);
      return this.countShared(exchange, client, tier, scale).then((over) =>
        over === "down"
          ? exchange.refuse(503, "Try again in a moment.", { "Retry-After": "1" })
          : this.answer(exchange, client, tier, over, next),
      );
    };
    const identified = (exchange: Exchange, identity: Identity | undefined): ReturnType<RequestHandler> =>
      key ? exchange.evaluate(key).then((value) => admit(exchange, identity, value)) : admit(exchange, identity, null);
    return (exchange) =>
      this.identify(exchange)?.then((identity) => identified(exchange, identity)) ?? identified(exchange, undefined);
  }

  /** Gives the verdict of the first quota that the request is over. */
  private countHere(exchange: Exchange, client: string, tier: Tier, scale: number): Verdict | undefined {
    for (const written of tier.quotas) {
      const quota = scaled(written, scale);
      const verdict = this.context.storage.local.take(this.localKey(tier, written, client), quota);
      report(exchange.responseHeaders, quota, verdict);
      if (!verdict.isAllowed) return verdict;
    }
    return undefined;
  }

  private async countShared(
    exchange: Exchange,
    client: string,
    tier: Tier,
    scale: number,
  ): Promise<Verdict | "down" | undefined> {
    const { storage } = this.context;
    const { block_on_violation: refuses = true, on_error: onError = storage.onError } = this.settings;
    for (const written of tier.quotas) {
      const key = digest(JSON.stringify([this.name, tier.name, written.strategy, written.period, client]));
      const quota = scaled(written, scale);
      const shared = await storage.counters.take(key, quota);
      if (!shared && onError === "deny" && refuses) return "down";
      const verdict = shared ?? storage.local.take(this.localKey(tier, written, client), quota);
      report(exchange.responseHeaders, quota, verdict);
      if (!verdict.isAllowed) return verdict;
    }
    return undefined;
  }

  /** A hash would cost more than the counting, so only a long name gets one, to bound a counter's size. */
  private localKey(tier: Tier, quota: Quota, client: string): string {
    let prefix = this.prefixes.get(quota);
    if (prefix === undefined)
      this.prefixes.set(quota, (prefix = JSON.stringify([this.name, tier.name, quota.strategy, quota.period])));
    return prefix + (client.length > LONGEST_CLIENT ? digest(client) : client);
  }

  private answer(
    exchange: Exchange,
    client: string,
    tier: Tier,
    over: Verdict | undefined,
    next: RequestHandler,
  ): ReturnType<RequestHandler> {
    this.context.observe?.(this.name, client, !over);
    if (over && this.settings.block_on_violation !== false)
      return exchange.refuse(429, "Too many requests.", { "Retry-After": secondsOf(over) });
    if (tier.maxFileSize === undefined && !this.settings.track_bandwidth) return next(exchange);
    return this.weigh(exchange, tier, next);
  }

  private async weigh(exchange: Exchange, { maxFileSize = Infinity }: Tier, next: RequestHandler): Promise<Response> {
    const { files, size } = await exchange.body();
    if (this.settings.track_bandwidth) addToMetric(this.context.app, "rate_limit_request_bytes_total", this.name, size);
    const isTooLarge =
      files.length > 0 ? files.some(({ content }) => content.length > maxFileSize) : size > maxFileSize;
    return isTooLarge ? exchange.refuse(413, `A file may have at most ${maxFileSize} bytes.`) : next(exchange);
  }

  /**
   * The caller, if this limit depends on one. A caller who cannot be verified counts as anonymous, since refusing is
   * the job of `#auth`.
   */
  private identify(exchange: Exchange): Promise<Identity | undefined> | undefined {
    const { app, adaptive } = this.context;
    if (!this.countsUsers && !this.policy.dependsOnCaller && !adaptive?.dependsOnCaller) return undefined;
    if (this.settings.headers?.every((name) => exchange.header(name) === undefined)) return undefined;
    return app.identify?.(exchange).catch(() => undefined);
  }

  /** It may be logged, so the value of `key`, which may be a secret, is hashed. */
  private clientOf(exchange: Exchange, identity: Identity | undefined, value: Value): string {
    if (value !== null) return `key ${fingerprint(value)}`;
    if (!this.countsUsers || !identity) return `ip ${networkOf(exchange.ip)}`;
    return `user ${JSON.stringify([identity.provider, identity.tenant, identity.id])}`;
  }
}

function secondsOf({ wait }: Verdict): string {
  return String(Math.max(1, Math.ceil(wait / 1000)));
}

/** Of several limits, the headers describe the one that has least left. */
function report(headers: Exchange["responseHeaders"], { requests, period, capacity }: Quota, verdict: Verdict): void {
  if (verdict.isAllowed && Number(headers.get("RateLimit-Remaining") ?? Infinity) < verdict.remaining) return;
  headers.set("RateLimit-Limit", String(capacity));
  headers.set("RateLimit-Remaining", String(verdict.remaining));
  headers.set("RateLimit-Reset", secondsOf(verdict));
  headers.set("RateLimit-Policy", `${requests};w=${Math.ceil(period / 1000)}`);
}
