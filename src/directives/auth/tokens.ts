/**
 * `@auth.sign`, `@auth.refresh` and `@auth.revoke`. A refresh token is a JWT under a key that is derived from the signing
 * key, so nothing that verifies access tokens accepts it. It holds its claims.
 *
 * The tokens that follow from one sign-in are a family, named by the `jti` of the first. The store has one entry for a
 * family, which says which token is next. So a trade is one atomic swap, and an entry that is lost lets nobody in.
 */
import { createHmac, createSecretKey, type KeyObject, randomUUID } from "node:crypto";
import type { Call } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import { type Callable, describeType, type Dict, dict, isDict, type Value } from "../../evaluate/values/value.js";
import { jsonText } from "../../operators/json-text.js";
import { type AppContext, type Exchange, HttpRefusal } from "../directive.js";
import type { ExpiringStore } from "../expiring-store.js";
import { isForRefreshing, signedToken, verifiedClaims } from "./jwt-format.js";
import { algorithmOf } from "./jwt-keys.js";
import { claimsWithoutId, identityFromClaims } from "./provider.js";
import type { AuthSettings, JwtSettings } from "./schemas.js";

export type RefreshRule = Pick<AuthSettings, "refresh" | "refresh_expiry">;

interface Grant {
  readonly claims: Dict;
  /** Of the access token. */
  readonly seconds: number;
}

/** The id of a refresh token's family, and its own. */
interface TokenIds {
  readonly family: string;
  readonly jti: string;
}

const REFRESH_ALGORITHM = "HS256";
/** The claims that describe one token. They are set anew, even if the claims to sign came from `@auth.user`. */
const OWN_CLAIMS = new Set(["iat", "exp"]);

export class TokenIssuer {
  private readonly refreshKey: KeyObject;

  constructor(
    private readonly app: AppContext,
    private readonly settings: JwtSettings,
    private readonly signing: KeyObject,
    private readonly families: ExpiringStore,
    private readonly ruleOf: (exchange: Exchange) => RefreshRule,
  ) {
    const material = signing.type === "secret" ? signing.export() : signing.export({ type: "pkcs8", format: "der" });
    const purpose = JSON.stringify(["tusk refresh token v1", settings.issuer, settings.audience || undefined]);
    this.refreshKey = createSecretKey(createHmac("sha256", material).update(purpose).digest());
  }

  *sign(args: { claims: Dict; expires_in?: number; refresh?: boolean }, call: Call, exchange: Exchange): Step<Value> {
    const { claims, expires_in: seconds = this.settings.expires_in, refresh = this.ruleOf(exchange).refresh } = args;
    if (seconds < 1) throw call.fail("argument", "A token must last a second or more", { at: "expires_in" });
    keepPrivate(exchange);
    if (!refresh) return this.accessToken({ claims, seconds }, call);
    this.checkAllowed(call, exchange);
    const jti = randomUUID();
    const first = { family: jti, jti };
    const pair = this.pair({ claims, seconds }, first, call, exchange);
    yield* call.wait(this.families.set(first.family, entryOf(first), this.lifetime(exchange)));
    return pair;
  }

  *refresh({ token, update }: { token: Value; update?: Callable }, call: Call, exchange: Exchange): Step<Value> {
    this.checkAllowed(call, exchange);
    keepPrivate(exchange);
    const traded = yield* call.wait(this.trade(token, exchange));
    const claims =
      traded && update ? yield* call.invoke(update, [traded.grant.claims]) : (traded?.grant.claims ?? null);
    if (!traded || claims === null) {
      exchange.responseHeaders.set("WWW-Authenticate", "Bearer");
      throw new HttpRefusal(401, "The refresh token is not valid.");
    }
    if (isDict(claims)) return this.pair({ ...traded.grant, claims }, traded.next, call, exchange);
    throw call.fail("type", `The function must give claims or null, and gave ${describeType(claims)}`, {
      at: "update",
    });
  }

  async revoke({ token }: { token: Value }, exchange: Exchange): Promise<boolean> {
    keepPrivate(exchange);
    const link = this.read(token)?.link;
    return link !== undefined && (await this.families.take(link.family)) === entryOf(link);
  }

  private checkAllowed(call: Call, exchange: Exchange): void {
    if (this.ruleOf(exchange).refresh === false)
      throw call.fail("permission", "This route has no refresh tokens, since its `#auth` says `refresh: false`");
  }

  private accessToken({ claims, seconds }: Grant, call: Call): string {
    if (!identityFromClaims("jwt", claims)) {
      throw claimsWithoutId(call);
    }
    if (isForRefreshing(claims)) {
      throw call.fail("argument", "These claims mark a refresh token", {
        at: "claims",
        hint: "For a refresh token, write `@auth.sign(claims, refresh: true)`.",
      });
    }
    const { issuer, audience } = this.settings;
    const payload = new Map([...[...claims].filter(([name]) => !OWN_CLAIMS.has(name)), ...validFor(seconds)]);
    if (issuer !== undefined) payload.set("iss", issuer);
    if (audience) payload.set("aud", audience.length === 1 ? audience.join() : audience);
    return signedToken(jsonText(call, payload), this.signing, algorithmOf(this.settings));
  }

  private lifetime(exchange: Exchange): number {
    return this.ruleOf(exchange).refresh_expiry ?? this.settings.refresh_expires_in;
  }

  private pair(grant: Grant, { family, jti }: TokenIds, call: Call, exchange: Exchange): Dict {
    const access = this.accessToken(grant, call);
    const payload = new Map([...dict({ ...grant, jti }), ...validFor(this.lifetime(exchange))]);
    if (family !== jti) payload.set("family", family);
    const refresh = signedToken(jsonText(call, payload), this.refreshKey, REFRESH_ALGORITHM);
    return dict({
      access_token: access,
      token_type: "Bearer",
      expires_in: Math.floor(grant.seconds),
      refresh_token: refresh,
    });
  }

  /**
   * Uses up a refresh token, and gives the ids of its successor. A second use means that the token was stolen. Either
   * user may be the thief, so the whole family is ended.
   */
  private async trade(token: Value, exchange: Exchange): Promise<{ grant: Grant; next: TokenIds } | undefined> {
    const { grant, link } = this.read(token) ?? {};
    if (!grant || !link) return undefined;
    const next = { family: link.family, jti: randomUUID() };
    if (await this.families.swap(link.family, entryOf(link), entryOf(next), this.lifetime(exchange)))
      return { grant, next };
    if ((await this.families.take(link.family)) !== undefined) {
      const fields = { request_id: exchange.id, user: identityFromClaims("jwt", grant.claims)?.id };
      this.app.log.warn("A refresh token was used twice, so its successors have been ended", fields);
    }
    return undefined;
  }

  private read(token: Value): { grant: Grant; link: TokenIds } | undefined {
    if (typeof token !== "string") return undefined;
    const payload = verifiedClaims(token, this.refreshKey, { algorithms: [REFRESH_ALGORITHM] }, this.app.host.limits);
    const [jti, claims, seconds, family = jti] = ["jti", "claims", "seconds", "family"].map((name) =>
      payload?.get(name),
    );
    if (typeof jti !== "string" || typeof family !== "string") return undefined;
    return isDict(claims) && typeof seconds === "number"
      ? { grant: { claims, seconds }, link: { family, jti } }
      : undefined;
  }
}

/**
 * What the store holds for a family while this token is its valid one. A first token is stored as `unused`, which is
 * all that format 1 had, so tokens in that format still work.
 */
function entryOf({ family, jti }: TokenIds): string {
  return family === jti ? "unused" : `v2:${jti}`;
}

function validFor(seconds: number): Dict {
  const now = Math.floor(Date.now() / 1000);
  return dict({ iat: now, exp: now + Math.floor(seconds) });
}

function keepPrivate(exchange: Exchange): void {
  exchange.reads.isPrivate = true;
  exchange.responseHeaders.set("Cache-Control", "no-store");
}
