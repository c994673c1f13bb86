/** Who is behind a request, and what `@auth` shows of them. Nothing here makes a promise unless a provider does. */
import type { Value } from "../../evaluate/values/value.js";
import type { Exchange, Identity } from "../directive.js";
import type { AuthProvider } from "./provider.js";
import type { RefreshRule } from "./tokens.js";

type Verification = Identity | undefined | Promise<Identity | undefined>;

/** What is known of one request's caller so far. Outer `#auth` rules fill it in, and inner ones read it. */
export interface AuthState {
  readonly verified: Map<AuthProvider, Verification>;
  admitted?: Identity | undefined;
  tenant?: string | undefined;
  refreshRule?: RefreshRule;
}

export function whenResolved<T, R>(value: T | Promise<T>, next: (value: T) => R | Promise<R>): R | Promise<R> {
  return value instanceof Promise ? value.then(next) : next(value);
}

export class Callers {
  private readonly visits = new WeakMap<Exchange, AuthState>();

  constructor(readonly providers: readonly AuthProvider[]) {}

  visit(exchange: Exchange): AuthState {
    let visit = this.visits.get(exchange);
    if (!visit) this.visits.set(exchange, (visit = { verified: new Map() }));
    return visit;
  }

  /** Asks the provider once for each request. A failure is always a rejected promise. */
  verify(provider: AuthProvider, exchange: Exchange): Verification {
    const { verified } = this.visit(exchange);
    if (verified.has(provider)) return verified.get(provider);
    let answer: Verification;
    try {
      answer = provider.verify(exchange);
    } catch (thrown) {
      answer = Promise.reject(thrown as Error);
    }
    verified.set(provider, answer);
    return answer;
  }

  /**
   * The first identity that a provider verifies. A provider that fails is skipped here. A rule that requires that
   * provider gets the same failure from `verify`, and denies the request.
   */
  identify(exchange: Exchange, index = 0): Verification {
    const provider = this.providers[index];
    if (exchange.identity || !provider) return exchange.identity;
    const answer = this.verify(provider, exchange);
    if (!(answer instanceof Promise)) return answer ?? this.identify(exchange, index + 1);
    return answer.catch(() => undefined).then((identity) => identity ?? this.identify(exchange, index + 1));
  }
}

export function showCaller(exchange: Exchange, identity: Identity | undefined, tenant = identity?.tenant): void {
  exchange.identity = identity;
  const shown = new Map<string, Value>()
    .set("user", identity?.user ?? null)
    .set("tenant", tenant ?? null)
    .set("method", identity?.provider ?? null);
  exchange.setContext("auth", shown);
}
