/** One OAuth 2 or OpenID Connect server, through openid-client. */
import type { Configuration, CustomFetch } from "openid-client";
import type { Dict } from "../../evaluate/values/value.js";
import { endpointOf, type Permissions } from "../../resolve/permissions.js";
import { isInstalled, lazyPeer } from "../../source/dependency.js";
import { Fault } from "../../source/fault.js";
import type { Limits } from "../../source/limits.js";
import { objectIn } from "../auth/jwt-format.js";
import { asName } from "../auth/provider.js";
import { checkPrivateChannel, checkReachable, isPrivateChannel, mayReach } from "../auth/remote.js";
import type { SiteOfSetting } from "../directive.js";
import { checkedAnswer, profileIn } from "./answers.js";
import type { IssuerSettings } from "./schemas.js";

const openidClient = lazyPeer("openid-client");

const TIMEOUT_SECONDS = 10;
const PLAIN_ENDPOINTS = ["authorization_url", "token_url", "userinfo_url"] as const;
const PRESETS = new Map<string, Partial<IssuerSettings>>([
  ["google", { issuer: "https://accounts.google.com" }],
  [
    "github",
    {
      authorization_url: "https://github.com/login/oauth/authorize",
      token_url: "https://github.com/login/oauth/access_token",
      userinfo_url: "https://api.github.com/user",
    },
  ],
]);
/** Google reports the scopes `email` and `profile` by longer names. */
const LONG_SCOPE = "https://www.googleapis.com/auth/userinfo.";

/** The state, PKCE verifier and nonce that tie a callback to the request that began the sign-in. */
interface Proof {
  readonly state: string;
  readonly verifier: string;
  readonly nonce: string;
  readonly scopes: readonly string[];
}

export class Issuer {
  readonly settings: IssuerSettings;
  readonly scopes: readonly string[];
  private configuration: Promise<Configuration> | undefined;

  /** Contacts nobody. Throws a `Fault` for settings that cannot work. */
  constructor(
    readonly name: string,
    written: IssuerSettings,
    private readonly permissions: Permissions,
    siteOf: SiteOfSetting,
  ) {
    if (!isInstalled("openid-client")) {
      throw Fault.at("directive", "OAuth needs the package `openid-client`, which is not installed", siteOf(), {
        hint: "Run `npm install openid-client`.",
      });
    }
    const settings = (this.settings = checkedIssuer(name, written, siteOf));
    for (const key of ["issuer", ...PLAIN_ENDPOINTS] as const) {
      const url = settings[key];
      if (url !== undefined && key !== "authorization_url") checkReachable(permissions, url, siteOf(key));
    }
    this.scopes = settings.issuer ? ["openid", ...(settings.scopes ?? ["email", "profile"])] : (settings.scopes ?? []);
  }

  async authorizationUrl({ state, verifier, nonce, scopes }: Proof): Promise<string> {
    const client = openidClient();
    return client.buildAuthorizationUrl(await this.configured(), {
      redirect_uri: new URL(this.settings.redirect_url).href,
      state,
      code_challenge: await client.calculatePKCECodeChallenge(verifier),
      code_challenge_method: "S256",
      ...(scopes.length > 0 && { scope: scopes.join(" ") }),
      ...(this.settings.issuer && { nonce }),
    }).href;
  }

  /** Exchanges the code in a callback's query. No token leaves this method. */
  async redeem(query: string, proof: Proof, limits: Limits): Promise<{ profile: Dict; granted: string[] }> {
    const client = openidClient();
    const configuration = await this.configured();
    const { issuer, redirect_url, userinfo, userinfo_url } = this.settings;
    const callback = new URL(redirect_url);
    callback.search = query;
    // There is no issuer to compare it with. Each provider has its own callback, which prevents a mix-up.
    if (!issuer) callback.searchParams.delete("iss");
    const tokens = await client.authorizationCodeGrant(configuration, callback, {
      pkceCodeVerifier: proof.verifier,
      expectedState: proof.state,
      ...(issuer && { expectedNonce: proof.nonce, idTokenExpected: true }),
    });
    const reported = tokens.scope?.split(/[ ,]+/) ?? proof.scopes;
    const granted = [...new Set(reported.flatMap((scope) => [scope, scope.replace(LONG_SCOPE, "")]))];
    // The library has checked the ID token, but its own copy of the claims has large numbers rounded.
    const claims: Dict | undefined = issuer ? objectIn(tokens.id_token?.split(".")[1] ?? "", limits) : new Map();
    if (!claims) throw new Error("The claims of the ID token cannot be read");
    const url = userinfo_url ?? (userinfo ? configuration.serverMetadata().userinfo_endpoint : undefined);
    if (url === undefined) return { profile: claims, granted };
    const headers = new Headers({ accept: "application/json" });
    const response = await client.fetchProtectedResource(
      configuration,
      tokens.access_token,
      new URL(url),
      "GET",
      null,
      headers,
    );
    const more = await profileIn(response, limits);
    if (issuer && asName(more.get("sub")) !== claims.get("sub"))
      throw new Error("The userinfo endpoint and the ID token differ in `sub`");
    return { profile: new Map([...claims, ...more]), granted };
  }

  /** A failed discovery is tried again at the next sign-in. */
  private configured(): Promise<Configuration> {
    return (this.configuration ??= this.configure().catch((thrown: unknown) => {
      this.configuration = undefined;
      throw thrown;
    }));
  }

  private async configure(): Promise<Configuration> {
    const client = openidClient();
    const { issuer, client_id, client_secret, client_auth, authorization_url = "", token_url = "" } = this.settings;
    const withSecret = client_auth === "basic" ? client.ClientSecretBasic : client.ClientSecretPost;
    const authentication = client_secret ? withSecret(client_secret) : client.None();
    // Discovered endpoints are held to the same rules as written ones.
    const guarded: CustomFetch = async (url, options) => {
      const target = new URL(url);
      if (!isPrivateChannel(target) || !mayReach(this.permissions, target))
        throw new TypeError(`${endpointOf(target)} is not HTTPS, or needs \`--allow-net\``);
      const response = await fetch(url, options as RequestInit);
      return checkedAnswer(response, { url: target, ...options }, this.settings);
    };
    if (issuer) {
      return client.discovery(new URL(issuer), client_id, undefined, authentication, {
        timeout: TIMEOUT_SECONDS,
        execute: issuer.startsWith("http:") ? [client.allowInsecureRequests] : [],
        [client.customFetch]: guarded,
      });
    }
    const { origin } = new URL(authorization_url);
    const server = { issuer: origin, authorization_endpoint: authorization_url, token_endpoint: token_url };
    const configuration = new client.Configuration(server, client_id, undefined, authentication);
    configuration.timeout = TIMEOUT_SECONDS;
    configuration[client.customFetch] = guarded;
    client.allowInsecureRequests(configuration);
    return configuration;
  }
}

/** With the endpoints of its preset. Throws a `Fault` for URLs that cannot work. */
export function checkedIssuer(name: string, written: IssuerSettings, siteOf: SiteOfSetting): IssuerSettings {
  const namesServer = written.issuer !== undefined || PLAIN_ENDPOINTS.some((key) => written[key]);
  const settings = namesServer ? written : { ...written, ...PRESETS.get(name) };
  if (PLAIN_ENDPOINTS.some((key) => Boolean(settings[key]) === Boolean(settings.issuer))) {
    throw Fault.at("directive", `The OAuth provider \`${name}\` needs an \`issuer\`, or else three URLs`, siteOf(), {
      hint: "Give `issuer` alone, or all of `authorization_url`, `token_url` and `userinfo_url`. Only `google` and `github` are presets.",
    });
  }
  for (const key of ["issuer", ...PLAIN_ENDPOINTS] as const) {
    const url = settings[key];
    if (url !== undefined) checkPrivateChannel(key, url, siteOf(key));
  }
  if (!settings.issuer && !settings.userinfo) {
    throw Fault.at("directive", "`userinfo: false` needs an `issuer`", siteOf("userinfo"), {
      hint: "Without OpenID Connect, only `userinfo_url` tells who has signed in.",
    });
  }
  const { search, hash } = new URL(written.redirect_url);
  if (search || hash)
    throw Fault.at("directive", "`redirect_url` cannot have a `?` or `#` part", siteOf("redirect_url"));
  return settings;
}
