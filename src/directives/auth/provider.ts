/** The interface of an `#auth` provider, and how a provider's claims become an identity. */
import type { Call } from "../../evaluate/host/operator.js";
import { type Dict, isList, unwrap, type Value } from "../../evaluate/values/value.js";
import type { Fault } from "../../source/fault.js";
import type { Exchange, Identity } from "../directive.js";

/** What a rule asks of a provider, beyond valid credentials. */
export interface ProviderDemand {
  /** `provider` and `providers`: the OAuth issuers that count. Empty for any. */
  readonly issuers: readonly string[];
  readonly scopes: readonly string[];
}

export interface AuthProvider {
  /** As `method` names it. */
  readonly name: string;
  /** For `WWW-Authenticate`. */
  readonly scheme?: string;
  /** The names that `provider` and `providers` may give. */
  readonly issuers?: readonly string[];
  /**
   * Undefined when its credentials are absent or not valid. It is asked at most once for each request. What it throws
   * denies the request wherever this provider counts: an `HttpRefusal` with its status, and anything else with 500.
   */
  verify(exchange: Exchange): Identity | undefined | Promise<Identity | undefined>;
  /**
   * Whether an identity from this provider meets a demand. If a provider lacks this method, `scopes` must be among the
   * claims `scope`, `scopes` or `scp`.
   */
  satisfies?(identity: Identity, demand: ProviderDemand, exchange: Exchange): boolean | Promise<boolean>;
  /** A response that starts a sign-in, such as a redirect to an issuer. If undefined, the usual 401 or 403 is sent. */
  challenge?(exchange: Exchange, demand: ProviderDemand): Response | undefined | Promise<Response | undefined>;
}

export const ID_CLAIMS: readonly string[] = ["sub", "user_id", "id"];

/**
 * `id` is `sub`, `user_id` or `id`; `roles` also reads `role`; `tenant` also reads `tenant_id`.
 * @returns undefined if the claims name nobody
 */
export function identityFromClaims(provider: string, claims: Dict): Identity | undefined {
  const first = (...keys: string[]): string | undefined =>
    keys.map((key) => asName(claims.get(key))).find((name) => name !== undefined);
  const id = first(...ID_CLAIMS);
  if (id === undefined) return undefined;
  const roles = [...new Set([...asNames(claims.get("roles")), ...asNames(claims.get("role"))])];
  const user = new Map(claims)
    .set("id", ID_CLAIMS.map((key) => claims.get(key)).find((value) => asName(value) === id) ?? id)
    .set("roles", roles);
  return { id, provider, roles, tenant: first("tenant", "tenant_id"), user };
}

/** A string that is not empty, or a whole number as text. */
export function asName(value: Value | undefined): string | undefined {
  const plain = unwrap(value ?? null);
  if (typeof plain === "string") return plain || undefined;
  return typeof plain === "bigint" || Number.isSafeInteger(plain) ? (plain as number | bigint).toString() : undefined;
}

/** One name stands for a list of it, and what is not a name is left out. */
export function asNames(value: Value | undefined): string[] {
  const plain = unwrap(value ?? null);
  return (isList(plain) ? plain : [plain]).flatMap((item) => asName(item) ?? []);
}

export function claimsWithoutId(call: Call): Fault {
  return call.fail("argument", "The claims name nobody", { at: "claims", hint: "Give `sub`, `user_id` or `id`." });
}

export function userWithoutId(call: Call): Fault {
  return call.fail("argument", "The user to sign in has no `id`, `sub` or `user_id`", {
    hint: "Give an object such as `{ id: row.id, roles: [row.role] }`.",
  });
}
