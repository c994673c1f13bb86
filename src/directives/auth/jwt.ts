/** The `jwt` provider: bearer tokens under a key of the file's, or under those of an identity provider. */
import type * as Jwt from "jsonwebtoken";
import type { Dict } from "../../evaluate/values/value.js";
import type { AppContext, Identity } from "../directive.js";
import { KeySet } from "./jwks.js";
import { isForRefreshing, readToken, verifiedClaims } from "./jwt-format.js";
import type { JwtKeys, OwnKeys, PublishedKeys } from "./jwt-keys.js";
import { asName, type AuthProvider, identityFromClaims } from "./provider.js";
import type { JwtSettings } from "./schemas.js";

/** The total length of the tokens that are remembered, which is room for some thousands of the usual size. */
const MOST_CHARACTERS = 2 * 1024 * 1024;

interface Verified {
  readonly claims: Dict;
  readonly keys: object;
}

interface Verifier {
  /** The keys in use. A remembered token counts only if these same keys verified it. */
  currentKeys(): object | undefined;
  verify(token: string): Verified | undefined | Promise<Verified | undefined>;
}

interface Remembered {
  readonly identity: Identity;
  readonly keys: object;
  /** In whole seconds, as the libraries count. */
  readonly from: number;
  readonly until: number;
}

/** A client sends one token many times, so a valid one is remembered, and only its times are checked again. */
export function jwtProvider(app: AppContext, settings: JwtSettings, keys: JwtKeys): AuthProvider {
  const verifier = "url" in keys ? withPublishedKeys(app, settings, keys) : withOwnKey(app, settings, keys);
  const remembered = new Map<string, Remembered>();
  let characters = 0;

  function admit(authorization: string, verified: Verified | undefined): Identity | undefined {
    const identity =
      verified && !isForRefreshing(verified.claims) ? identityFromClaims("jwt", verified.claims) : undefined;
    if (!verified || !identity) return undefined;
    if ((characters += authorization.length) > MOST_CHARACTERS) {
      remembered.clear();
      characters = authorization.length;
    }
    const from = Number(verified.claims.get("nbf") ?? -Infinity) - settings.clock_tolerance;
    const until = Number(verified.claims.get("exp") ?? Infinity) + settings.clock_tolerance;
    remembered.set(authorization, { identity, keys: verified.keys, from, until });
    return identity;
  }

  return {
    name: "jwt",
    scheme: "Bearer",
    verify(exchange) {
      const authorization = exchange.header("authorization");
      if (!authorization) return undefined;
      const known = remembered.get(authorization);
      const now = Math.floor(Date.now() / 1000);
      if (known && now >= known.from && now < known.until && known.keys === verifier.currentKeys())
        return known.identity;
      const token = /^Bearer +(\S+)$/i.exec(authorization)?.[1];
      const verified = token === undefined ? undefined : verifier.verify(token);
      return verified instanceof Promise
        ? verified.then((settled) => admit(authorization, settled))
        : admit(authorization, verified);
    },
  };
}

function withOwnKey(app: AppContext, settings: JwtSettings, { algorithm, verifying }: OwnKeys): Verifier {
  const { issuer, audience, clock_tolerance: clockTolerance } = settings;
  const options = { algorithms: [algorithm], issuer, audience, clockTolerance } as Jwt.VerifyOptions;
  let warnsOfAudience = audience === undefined;
  return {
    currentKeys: () => verifying,
    verify(token) {
      const claims = verifiedClaims(token, verifying, options, app.host.limits);
      // RFC 7519 would refuse it, but `@auth.sign` writes whatever `aud` it is given, and such tokens are in use.
      if (warnsOfAudience && claims?.has("aud")) {
        warnsOfAudience = false;
        app.log.warn("A token has an `aud` claim, which is not checked, since the jwt provider has no `audience`");
      }
      return claims && { claims, keys: verifying };
    },
  };
}

function withPublishedKeys(
  app: AppContext,
  settings: JwtSettings,
  { algorithms, issuer, ...source }: PublishedKeys,
): Verifier {
  const { audience, clock_tolerance: clockTolerance } = settings;
  const options = { algorithms, issuer, clockTolerance, requiredClaims: ["exp"], ...(audience && { audience }) };
  const keySet = app.keepAcrossReloads(`jwks ${JSON.stringify(source)}`, () => new KeySet(source, app.log));
  return {
    currentKeys: () => keySet.fresh,
    verify(token) {
      const { header, claims } = readToken(token, app.host.limits) ?? {};
      // A token that no key could make valid is no reason to ask the provider.
      if (claims?.get("iss") !== issuer || !algorithms.includes(asName(header?.get("alg")) ?? "")) return undefined;
      return keySet.verify(token, options).then((keys) => keys && { claims, keys });
    },
  };
}
