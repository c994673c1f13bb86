/**
 * `@auth.sign`, `@auth.refresh` and `@auth.revoke`. A refresh token is a JWT under a key that is derived from the signing
 * key, so nothing that verifies access tokens accepts it. It holds its claims, and the store notes only that it is unused.
 */
import { createHmac, createSecretKey, type KeyObject, randomUUID } from "node:crypto";
import type { Call } from "../../evaluate/operator.js";
import type { Step } from "../../evaluate/task.js";
import { type Callable, describeType, type Dict, dict, isDict, type Value } from "../../evaluate/value.js";
import { jsonText } from "../../operators/json-text.js";
import { type App, type Exchange, Refusal } from "../directive.js";
import type { State } from "../state.js";
import { isForRefreshing, signedToken, verifiedClaims } from "./jwt.js";
import { claimsWithoutId, identityOf } from "./provider.js";
import type { JwtSettings, RuleSettings } from "./schemas.js";

export type RefreshRule = Pick<RuleSettings, "refresh" | "refresh_expiry">;

interface Grant {
  readonly claims: Dict;
  /** Of the access token. */
  readonly seconds: number;
}

const UNUSED = "unused";
const REFRESH_ALGORITHM = "HS256";
/** They belong to one token, so a new one never takes them over from `@auth.user`. */
const OWN_CLAIMS = new Set(["iat", "exp"]);

export class Tokens {
  private readonly refreshKey: KeyObject;

  constructor(
    private readonly app: App,
    private readonly settings: JwtSettings,
    private readonly signing: KeyObject,
    private readonly unused: State,
    private readonly ruleOf: (exchange: Exchange) => RefreshRule,
  ) {
    const material = signing.type === "secret" ? signing.export() : signing.export({ type: "pkcs8", format: "der" });
    const purpose = JSON.stringify(["tusk refresh token v1", settings.issuer, settings.audience]);
    this.refreshKey = createSecretKey(createHmac("sha256", material).update(purpose).digest());
  }

  *sign(args: { claims: Dict; expires_in?: number; refresh?: boolean }, call: Call, exchange: Exchange): Step<Value> {
    const { claims, expires_in: seconds = this.settings.expires_in, refresh = this.ruleOf(exchange).refresh } = args;
    if (seconds < 1) throw call.fail("argument", "A token must last a second or more", { at: "expires_in" });
    keepPrivate(exchange);
    if (!refresh) return this.accessToken({ claims, seconds }, call);
    this.checkAllowed(call, exchange);
    return yield* this.pair({ claims, seconds }, call, exchange);
  }

  *refresh({ token, update }: { token: Value; update?: Callable }, call: Call, exchange: Exchange): Step<Value> {
    this.checkAllowed(call, exchange);
    keepPrivate(exchange);
    const grant = yield* call.wait(this.spend(token));
    const claims = grant && update ? yield* call.invoke(update, [grant.claims]) : (grant?.claims ?? null);
    if (!grant || claims === null) {
      exchange.responseHeaders.set("WWW-Authenticate", "Bearer");
      throw new Refusal(401, "The refresh token is not valid.");
    }
    if (isDict(claims)) return yield* this.pair({ ...grant, claims }, call, exchange);
    throw call.fail("type", `The function must give claims or null, and gave ${describeType(claims)}`, {
      at: "update",
    });
  }

  async revoke({ token }: { token: Value }, exchange: Exchange): Promise<boolean> {
    keepPrivate(exchange);
    return (await this.spend(token)) !== undefined;
  }

  private checkAllowed(call: Call, exchange: Exchange): void {
    if (this.ruleOf(exchange).refresh === false)
      throw call.fail("permission", "This route has no refresh tokens, since its `#auth` says `refresh: false`");
  }

  private accessToken({ claims, seconds }: Grant, call: Call): string {
    if (!identityOf("jwt", claims)) {
      throw claimsWithoutId(call);
    }
    if (isForRefreshing(claims)) {
      throw call.fail("argument", "These claims mark a refresh token", {
        at: "claims",
        hint: "For a refresh token, write `@auth.sign(claims, refresh: true)`.",
      });
    }
    const { issuer, audience, algorithm } = this.settings;
    const payload = new Map([...[...claims].filter(([name]) => !OWN_CLAIMS.has(name)), ...validFor(seconds)]);
    if (issuer !== undefined) payload.set("iss", issuer);
    if (audience) payload.set("aud", audience.length === 1 ? audience.join() : audience);
    return signedToken(jsonText(call, payload), this.signing, algorithm);
  }

  private *pair(grant: Grant, call: Call, exchange: Exchange): Step<Dict> {
    const access = this.accessToken(grant, call);
    const lifetime = this.ruleOf(exchange).refresh_expiry ?? this.settings.refresh_expires_in;
    const jti = randomUUID();
    const payload = new Map([...dict({ ...grant, jti }), ...validFor(lifetime)]);
    const refresh = signedToken(jsonText(call, payload), this.refreshKey, REFRESH_ALGORITHM);
    yield* call.wait(this.unused.set(jti, UNUSED, lifetime));
    return dict({
      access_token: access,
      token_type: "Bearer",
      expires_in: Math.floor(grant.seconds),
      refresh_token: refresh,
    });
  }

  private async spend(token: Value): Promise<Grant | undefined> {
    if (typeof token !== "string") return undefined;
    const payload = verifiedClaims(this.app, token, this.refreshKey, { algorithms: [REFRESH_ALGORITHM] });
    const [jti, claims, seconds] = ["jti", "claims", "seconds"].map((name) => payload?.get(name));
    if (typeof jti !== "string" || !isDict(claims) || typeof seconds !== "number") return undefined;
    return (await this.unused.take(jti)) === UNUSED ? { claims, seconds } : undefined;
  }
}

function validFor(seconds: number): Dict {
  const now = Math.floor(Date.now() / 1000);
  return dict({ iat: now, exp: now + Math.floor(seconds) });
}

function keepPrivate(exchange: Exchange): void {
  exchange.reads.isPrivate = true;
  exchange.responseHeaders.set("Cache-Control", "no-store");
}
