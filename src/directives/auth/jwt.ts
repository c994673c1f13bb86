/** The `jwt` provider: bearer tokens under one pinned algorithm. */
import type { KeyObject } from "node:crypto";
import type * as Jwt from "jsonwebtoken";
import { type Dict, isDict } from "../../evaluate/value.js";
import { parseData } from "../../resolve/data-formats.js";
import { lazyPackage } from "../../source/dependency.js";
import type { App } from "../directive.js";
import type { Keys } from "./jwt-keys.js";
import { identityOf, nameOf, type Provider } from "./provider.js";
import type { JwtSettings } from "./schemas.js";

const jwt = lazyPackage("jsonwebtoken");

/** Where other issuers say what a token is for. */
const KIND_CLAIMS = ["typ", "type", "token_type", "token_use"];

export function jwtProvider(app: App, settings: JwtSettings, { verifying }: Keys): Provider {
  const { algorithm, issuer, audience, clock_tolerance: clockTolerance } = settings;
  const options = { algorithms: [algorithm], issuer, audience, clockTolerance } as Jwt.VerifyOptions;
  return {
    name: "jwt",
    scheme: "Bearer",
    verify(exchange) {
      const token = /^Bearer +(\S+)$/i.exec(exchange.header("authorization") ?? "")?.[1];
      const claims = token === undefined ? undefined : verifiedClaims(app, token, verifying, options);
      return claims && !isForRefreshing(claims) ? identityOf("jwt", claims) : undefined;
    },
  };
}

export function isForRefreshing(claims: Dict): boolean {
  return KIND_CLAIMS.some((name) => /^refresh([_-]?token)?$/i.test(nameOf(claims.get(name)) ?? ""));
}

export function verifiedClaims(app: App, token: string, key: KeyObject, options: Jwt.VerifyOptions): Dict | undefined {
  try {
    if (typeof jwt().verify(token, key, options) === "string") return undefined;
    // Read again, since `JSON.parse` would round a large id to that of someone else.
    const claims = parseData(Buffer.from(token.split(".")[1] ?? "", "base64url").toString(), "json", app.host.limits);
    return isDict(claims) ? claims : undefined;
  } catch {
    return undefined;
  }
}

/** @param payload JSON */
export function signedToken(payload: string, key: KeyObject, algorithm: string): string {
  return jwt().sign(payload, key, { algorithm: algorithm as Jwt.Algorithm, header: { alg: algorithm, typ: "JWT" } });
}
