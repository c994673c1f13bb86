/** One limit, as it treats a request. */
import { digest } from "../../operators/cache/encoding.js";
import type { App, Exchange, Handler, Identity } from "../directive.js";
import { fingerprint } from "../fingerprint.js";
import { type Adaptive, scaled } from "./adaptive.js";
import { networkOf } from "./address.js";
import { addToMetric, type Observer } from "./analytics.js";
import type { Quota, Verdict } from "./counter.js";
import type { Policy } from "./policy.js";
import type { RuleSettings } from "./schemas.js";
import type { Storage } from "./storage.js";

/** What all limits of an application share. */
export interface Surroundings {
  readonly app: App;
  readonly storage: Storage;
  readonly adaptive: Adaptive | undefined;
  readonly observe: Observer | undefined;
}

export class Limiter {
  /** Names its counters, so it is the same in every replica and after a reload. */
  name = "";
  private readonly countsUsers: boolean;

  constructor(
    private readonly surroundings: Surroundings,
    private readonly settings: RuleSettings,
    readonly policy: Policy,
  ) {
    this.countsUsers = (settings.key_source ?? "ip") !== "ip";
  }

  around(next: Handler): Handler {
    return async (exchange) => (await this.refusalOf(exchange)) ?? next(exchange);
  }

  private async refusalOf(exchange: Exchange): Promise<Response | undefined> {
    const { app, storage, adaptive, observe } = this.surroundings;
    const { block_on_violation: refuses = true, on_error: onError = storage.onError } = this.settings;
    const identity = await this.identify(exchange);
    const client = await this.clientOf(exchange, identity);
    const tier = this.policy.tierOf(identity);
    const scale = adaptive?.scale(exchange, identity) ?? 1;
    let over: Verdict | undefined;
    for (const written of tier.quotas) {
      const key = digest(JSON.stringify([this.name, tier.name, written.strategy, written.period, client]));
      const quota = scaled(written, scale);
      const shared = await storage.counters.take(key, quota);
      if (!shared && onError === "deny" && refuses) {
        return exchange.refuse(503, "Try again in a moment.", { "Retry-After": "1" });
      }
      const verdict = shared ?? storage.local.take(key, quota);
      report(exchange.responseHeaders, quota, verdict);
      if (verdict.isAllowed) continue;
      over = verdict;
      break;
    }
    observe?.(this.name, client, !over);
    if (over && refuses) return exchange.refuse(429, "Too many requests.", { "Retry-After": secondsOf(over) });

    const { maxFileSize = Infinity } = tier;
    if (maxFileSize === Infinity && !this.settings.track_bandwidth) return undefined;
    const { files, size } = await exchange.body();
    if (this.settings.track_bandwidth) addToMetric(app, "rate_limit_request_bytes_total", this.name, size);
    const isTooLarge =
      files.length > 0 ? files.some(({ content }) => content.length > maxFileSize) : size > maxFileSize;
    return isTooLarge ? exchange.refuse(413, `A file may have at most ${maxFileSize} bytes.`) : undefined;
  }

  /** A caller who cannot be verified is anonymous. To deny them is for `#auth`. */
  private identify(exchange: Exchange): Promise<Identity | undefined> | undefined {
    const { app, adaptive } = this.surroundings;
    if (!this.countsUsers && !this.policy.dependsOnCaller && !adaptive?.dependsOnCaller) return undefined;
    if (this.settings.headers?.every((name) => exchange.header(name) === undefined)) return undefined;
    return app.identify?.(exchange).catch(() => undefined);
  }

  /** It may be logged, so the value of `key`, which may be a secret, is hashed. */
  private async clientOf(exchange: Exchange, identity: Identity | undefined): Promise<string> {
    const { key } = this.settings;
    const value = key ? await exchange.evaluate(key) : null;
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
