/** Who is behind a request, and what `@auth` shows of them. */
import { dict } from "../../evaluate/value.js";
import type { Exchange, Identity } from "../directive.js";
import type { Provider } from "./provider.js";
import type { RefreshRule } from "./tokens.js";

/** What the rules that a request has passed so far leave for those within them. */
export interface Visit {
  readonly verified: Map<Provider, Promise<Identity | undefined>>;
  admitted?: Identity | undefined;
  tenant?: string | undefined;
  refreshRule?: RefreshRule;
}

export class Callers {
  private readonly visits = new WeakMap<Exchange, Visit>();

  constructor(readonly providers: readonly Provider[]) {}

  visit(exchange: Exchange): Visit {
    let visit = this.visits.get(exchange);
    if (!visit) this.visits.set(exchange, (visit = { verified: new Map() }));
    return visit;
  }

  /** Asks the provider once for each request. */
  verify(provider: Provider, exchange: Exchange): Promise<Identity | undefined> {
    const { verified } = this.visit(exchange);
    let answer = verified.get(provider);
    if (!answer) verified.set(provider, (answer = (async () => provider.verify(exchange))()));
    return answer;
  }

  /** A provider that fails names nobody here. A rule that counts on it meets the same failure, and denies. */
  async identify(exchange: Exchange): Promise<Identity | undefined> {
    if (exchange.identity) return exchange.identity;
    for (const provider of this.providers) {
      const identity = await this.verify(provider, exchange).catch(() => undefined);
      if (identity) return identity;
    }
    return undefined;
  }
}

export function showCaller(exchange: Exchange, identity: Identity | undefined, tenant = identity?.tenant): void {
  exchange.identity = identity;
  const shown = { user: identity?.user ?? null, tenant: tenant ?? null, method: identity?.provider ?? null };
  exchange.setContext("auth", dict(shown));
}
