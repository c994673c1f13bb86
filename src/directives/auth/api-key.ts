/** The `api_key` provider. */
import { createHash, timingSafeEqual } from "node:crypto";
import { fromPlain } from "../../evaluate/values/plain.js";
import { reveal } from "../../evaluate/values/secrets.js";
import { Callable, describeType, type Dict, isDict, type Value } from "../../evaluate/values/value.js";
import { Fault } from "../../source/fault.js";
import type { AppContext, Identity, SiteOfSetting } from "../directive.js";
import { type AuthProvider, identityFromClaims } from "./provider.js";
import type { ApiKeySettings } from "./schemas.js";

const NAME = "api_key";

interface KnownKey {
  readonly digest: Buffer;
  readonly identity: Identity | undefined;
}

export async function apiKeyProvider(
  app: AppContext,
  settings: ApiKeySettings,
  siteOf: SiteOfSetting,
): Promise<AuthProvider> {
  const { lookup } = settings;
  const header = settings.header.toLowerCase();
  checkHasKeys(settings, siteOf);
  const known = await readKeys(app, settings, siteOf);
  return {
    name: NAME,
    scheme: "ApiKey",
    async verify(exchange) {
      const sent = exchange.header(header);
      const key = header === "authorization" ? sent?.replace(/^(Bearer|ApiKey) +/i, "") : sent;
      if (!key) return undefined;
      const digest = digestOf(key);
      let match: KnownKey | undefined;
      for (const entry of known) if (timingSafeEqual(entry.digest, digest)) match = entry;
      if (match || !lookup) return match?.identity;
      const user = reveal(await exchange.evaluate(lookup, [digest.toString("hex")]));
      if (user === null) return undefined;
      const identity = isDict(user) && identityFromClaims(NAME, user);
      if (identity) return identity;
      const message = `\`lookup\` must give null or an object with an \`id\`, and gave ${describeType(user)}`;
      throw Fault.at("type", message, siteOf("lookup"));
    },
  };
}

export function checkHasKeys({ keys, lookup }: ApiKeySettings, siteOf: SiteOfSetting): void {
  if (Object.keys(keys).length === 0 && !lookup) {
    throw Fault.at("directive", "The `api_key` provider has no `keys` and no `lookup`", siteOf(), {
      hint: 'Write `keys: { deploy: @env.secure("DEPLOY_KEY") }`.',
    });
  }
}

async function readKeys(app: AppContext, { keys }: ApiKeySettings, siteOf: SiteOfSetting): Promise<KnownKey[]> {
  const known: KnownKey[] = [];
  for (const [name, { key: written, tenant, ...rights }] of Object.entries(keys)) {
    const site = siteOf("keys", name);
    // The loader leaves `key` and `tenant` unevaluated, because elsewhere they are evaluated for each request.
    const valueOf = async (setting: unknown): Promise<Value> =>
      setting instanceof Callable
        ? reveal(await app.perform(site, (call) => call.invoke(setting, [])))
        : fromPlain(setting);
    const key = await valueOf(written);
    if (typeof key !== "string" || !/^[!-~]([ -~]*[!-~])?$/.test(key)) {
      const reason = key === null || key === "" ? "is empty" : "must be ASCII text with no white space at its ends";
      throw Fault.at("directive", `The API key \`${name}\` ${reason}`, site);
    }
    const digest = digestOf(key);
    if (known.some((other) => other.digest.equals(digest)))
      throw Fault.at("directive", `The API key \`${name}\` is the same as an earlier one`, site);
    // A key in a list is named by its index. The prefix keeps that from being taken for a user's id.
    const id = /^\d+$/.test(name) ? `key-${name}` : name;
    const claims = new Map(fromPlain({ id, ...rights }) as Dict);
    if (tenant !== undefined) claims.set("tenant", await valueOf(tenant));
    known.push({ digest, identity: identityFromClaims(NAME, claims) });
  }
  return known;
}

function digestOf(key: string): Buffer {
  return createHash("sha256").update(key).digest();
}
