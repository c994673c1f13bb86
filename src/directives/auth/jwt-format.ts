/** Reads and writes the text of a JWT, with the rules of RFC 7515 and RFC 7519 that jsonwebtoken leaves out. */
import { isUtf8 } from "node:buffer";
import type { KeyObject } from "node:crypto";
import type * as Jwt from "jsonwebtoken";
import { type Dict, isDict } from "../../evaluate/values/value.js";
import { parseData } from "../../resolve/data-formats.js";
import { lazyPackage, rethrowMissingPart } from "../../source/dependency.js";
import type { Limits } from "../../source/limits.js";
import { asName } from "./provider.js";

const jwt = lazyPackage("jsonwebtoken");

const COMPACT = /^[\w-]+\.[\w-]+\.[\w-]+$/;
/** Where other issuers say what a token is for. */
const KIND_CLAIMS = ["typ", "type", "token_type", "token_use"];
/**
 * Logout and security-event tokens. They have the signature and the subject of an access token, but must not admit
 * anyone.
 */
const NOTICE = /^(application\/)?(logout|secevent)\+jwt$/i;

/**
 * Decodes a token without checking its signature. Undefined if it is malformed, or of a kind that is never accepted.
 */
export function readToken(token: string, limits: Limits): { header: Dict; claims: Dict } | undefined {
  if (!COMPACT.test(token)) return undefined;
  const [header, claims] = token.split(".", 2).map((part) => objectIn(part, limits));
  // `crit` lists extensions that a reader must understand, and this one knows none.
  if (!header || !claims || header.has("crit") || NOTICE.test(asName(header.get("typ")) ?? "")) return undefined;
  return claims.has("iat") && typeof claims.get("iat") !== "number" ? undefined : { header, claims };
}

/**
 * Decodes a JSON object from base64url. `JSON.parse` would round a large id to someone else's, and a decoder that
 * replaces invalid UTF-8 would make two different names equal.
 */
export function objectIn(base64url: string, limits: Limits): Dict | undefined {
  const bytes = Buffer.from(base64url, "base64url");
  try {
    const value = isUtf8(bytes) ? parseData(bytes.toString(), "json", limits) : null;
    return isDict(value) ? value : undefined;
  } catch (thrown) {
    rethrowMissingPart(thrown);
    return undefined;
  }
}

export function verifiedClaims(
  token: string,
  key: KeyObject,
  options: Jwt.VerifyOptions,
  limits: Limits,
): Dict | undefined {
  const { verify } = jwt();
  try {
    verify(token, key, options);
  } catch {
    return undefined;
  }
  return readToken(token, limits)?.claims;
}

export function isForRefreshing(claims: Dict): boolean {
  return KIND_CLAIMS.some((name) => claims.has(name) && /^refresh([_-]?token)?$/i.test(asName(claims.get(name)) ?? ""));
}

/** @param payload JSON */
export function signedToken(payload: string, key: KeyObject, algorithm: string): string {
  return jwt().sign(payload, key, { algorithm: algorithm as Jwt.Algorithm, header: { alg: algorithm, typ: "JWT" } });
}
