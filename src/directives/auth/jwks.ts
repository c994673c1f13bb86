/**
 * The keys that an identity provider publishes. jose's own remote set has no pause after a failed fetch, so during an
 * outage every request would ask the provider again, and it drops its keys as soon as they are due.
 */
import type { CryptoKey, JSONWebKeySet, JWTVerifyGetKey, JWTVerifyOptions } from "jose";
import { lazyPackage } from "../../source/dependency.js";
import { type AppContext, HttpRefusal } from "../directive.js";
import { boundedText, fetchFailureReason } from "./remote.js";

const jose = lazyPackage("jose");

const TIMEOUT_MS = 5000;
const RETRY_MS = 5000;

export interface KeySetOptions {
  readonly url: string;
  /** `maxAge`, `cooldown` and `grace` are in seconds. */
  readonly maxAge: number;
  readonly cooldown: number;
  readonly grace: number;
}

export class KeySet {
  private keys: JWTVerifyGetKey | undefined;
  private fetchedAt = -Infinity;
  /** Set while the latest fetch is one that failed. */
  private retryAt: number | undefined;
  private coolUntil = -Infinity;
  private fetching: Promise<void> | undefined;

  /** Contacts nobody. */
  constructor(
    private readonly options: KeySetOptions,
    private readonly log: AppContext["log"],
  ) {
    jose();
  }

  /** The keys, or undefined when they are older than `maxAge`. Each fetch gives a new object, which callers compare. */
  get fresh(): JWTVerifyGetKey | undefined {
    return this.keysWithin(this.options.maxAge);
  }

  /**
   * Gives the keys that verified the token, or undefined if it is not valid. Rejects with an `HttpRefusal` of 503 if no
   * known key fits and the provider cannot be asked for new ones.
   */
  async verify(token: string, options: JWTVerifyOptions): Promise<JWTVerifyGetKey | undefined> {
    const wasDue = !this.fresh;
    if (wasDue) {
      const fetching = this.fetch();
      // Once the provider is known to be down, no request waits for it while there are keys to go on with.
      if (this.retryAt === undefined || !this.usable) await fetching;
    }
    let keys = this.usable;
    let verdict = await judge(token, keys, options);
    if (verdict === "unknown key") {
      await (wasDue ? this.fetching : this.lookForNewKey());
      if (this.usable !== keys) verdict = await judge(token, (keys = this.usable), options);
    }
    if (verdict === "unknown key" && this.retryAt !== undefined) throw new HttpRefusal(503, "Try again in a moment.");
    return verdict === "valid" ? keys : undefined;
  }

  private get usable(): JWTVerifyGetKey | undefined {
    return this.keysWithin(this.options.maxAge + this.options.grace);
  }

  private keysWithin(seconds: number): JWTVerifyGetKey | undefined {
    return performance.now() - this.fetchedAt < seconds * 1000 ? this.keys : undefined;
  }

  /** Anyone can make up a key id, so the cool-down keeps callers from flooding the provider through this server. */
  private lookForNewKey(): Promise<void> | undefined {
    if (this.fetching || (this.retryAt === undefined && performance.now() < this.coolUntil)) return this.fetching;
    this.coolUntil = performance.now() + this.options.cooldown * 1000;
    return this.fetch();
  }

  /** Never rejects. Requests that arrive together share one fetch. */
  private fetch(): Promise<void> | undefined {
    if (performance.now() < (this.retryAt ?? -Infinity)) return undefined;
    return (this.fetching ??= this.replaceKeys().finally(() => (this.fetching = undefined)));
  }

  private async replaceKeys(): Promise<void> {
    const { url, cooldown } = this.options;
    try {
      this.keys = await download(url);
      this.fetchedAt = performance.now();
      this.retryAt = undefined;
    } catch (thrown) {
      this.retryAt = performance.now() + Math.min(RETRY_MS, cooldown * 1000);
      const fields = { host: new URL(url).host, reason: fetchFailureReason(thrown) };
      this.log.error("The keys of the identity provider could not be fetched", fields);
    }
  }
}

/** A redirect is not followed, since it could lead to plain HTTP, or to a host that has no grant. */
async function download(url: string): Promise<JWTVerifyGetKey> {
  const headers = { accept: "application/jwk-set+json, application/json" };
  const response = await fetch(url, { headers, redirect: "manual", signal: AbortSignal.timeout(TIMEOUT_MS) });
  const text = await boundedText(response);
  if (response.status !== 200) throw new Error(`\`jwks_url\` answered ${response.status}`);
  const published = JSON.parse(text) as JSONWebKeySet | null;
  if (published?.keys) return jose().createLocalJWKSet(published);
  throw new Error("The answer has no `keys`. `jwks_url` is the `jwks_uri` in the provider's discovery document");
}

/** A wrong signature counts as an unknown key, since some providers name no key, or give a new key the old id. */
async function judge(
  token: string,
  keys: JWTVerifyGetKey | CryptoKey | undefined,
  options: JWTVerifyOptions,
): Promise<"valid" | "invalid" | "unknown key"> {
  if (!keys) return "unknown key";
  const { jwtVerify, errors } = jose();
  try {
    await jwtVerify(token, keys as JWTVerifyGetKey, options);
    return "valid";
  } catch (thrown) {
    if (thrown instanceof errors.JWKSMultipleMatchingKeys) {
      for await (const key of thrown) {
        const verdict = await judge(token, key, options);
        if (verdict !== "unknown key") return verdict;
      }
      return "unknown key";
    }
    const isUnknown =
      thrown instanceof errors.JWKSNoMatchingKey || thrown instanceof errors.JWSSignatureVerificationFailed;
    return isUnknown ? "unknown key" : "invalid";
  }
}
