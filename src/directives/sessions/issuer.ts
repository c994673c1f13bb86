/** One OAuth 2 or OpenID Connect server, through openid-client. */
import type { Configuration, CustomFetch } from "openid-client";
import { endpointOf, grantHint, type Permissions } from "../../resolve/permissions.js";
import { isInstalled, lazyPeer } from "../../source/dependency.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import type { IssuerSettings } from "./schemas.js";

const openidClient = lazyPeer("openid-client");

const TIMEOUT_SECONDS = 10;
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;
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

/** What ties a callback to the request that led to it. */
export interface Proof {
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
    siteOf: (...keys: string[]) => Site,
  ) {
    if (!isInstalled("openid-client")) {
      throw Fault.at("directive", "OAuth needs the package `openid-client`, which is not installed", siteOf(), {
        hint: "Run `npm install openid-client`.",
      });
    }
    const settings = (this.settings = checkedIssuer(name, written, siteOf));
    for (const key of ["issuer", ...PLAIN_ENDPOINTS] as const) {
      const url = settings[key];
      if (url === undefined || key === "authorization_url" || this.mayReach(new URL(url))) continue;
      const endpoint = endpointOf(new URL(url));
      throw Fault.at("permission", `A sandboxed file cannot connect to ${endpoint}`, siteOf(key), {
        hint: grantHint("net", endpoint),
      });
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
  async redeem(query: string, proof: Proof): Promise<{ profile: unknown; granted: string[] }> {
    const client = openidClient();
    const configuration = await this.configured();
    const { issuer, redirect_url, userinfo_url } = this.settings;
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
    if (userinfo_url) {
      const url = new URL(userinfo_url);
      const response = await client.fetchProtectedResource(configuration, tokens.access_token, url, "GET");
      if (!response.ok) throw new Error(`\`userinfo_url\` answered ${response.status}`);
      return { profile: await response.json().catch(() => null), granted };
    }
    const claims = tokens.claims();
    const hasMore = claims && configuration.serverMetadata().userinfo_endpoint;
    const more = hasMore ? await client.fetchUserInfo(configuration, tokens.access_token, claims.sub) : {};
    return { profile: { ...claims, ...more }, granted };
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
      if (isPrivateChannel(target) && this.mayReach(target)) return fetch(url, options as RequestInit);
      throw new TypeError(`${endpointOf(target)} is not HTTPS, or needs \`--allow-net\``);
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

  private mayReach(url: URL): boolean {
    return !this.permissions.sandbox || this.permissions.allowsNet(url);
  }
}

function isPrivateChannel({ protocol, hostname }: URL): boolean {
  return protocol === "https:" || LOOPBACK.test(hostname);
}

/** With the endpoints of its preset. Throws a `Fault` for URLs that cannot work. */
export function checkedIssuer(
  name: string,
  written: IssuerSettings,
  siteOf: (...keys: string[]) => Site,
): IssuerSettings {
  const namesServer = written.issuer !== undefined || PLAIN_ENDPOINTS.some((key) => written[key]);
  const settings = namesServer ? written : { ...written, ...PRESETS.get(name) };
  if (PLAIN_ENDPOINTS.some((key) => Boolean(settings[key]) === Boolean(settings.issuer))) {
    throw Fault.at("directive", `The OAuth provider \`${name}\` needs an \`issuer\`, or else three URLs`, siteOf(), {
      hint: "Give `issuer` alone, or all of `authorization_url`, `token_url` and `userinfo_url`. Only `google` and `github` are presets.",
    });
  }
  for (const key of ["issuer", ...PLAIN_ENDPOINTS] as const) {
    const url = settings[key];
    if (url === undefined) continue;
    if (!isPrivateChannel(new URL(url))) {
      throw Fault.at("directive", `\`${key}\` must use HTTPS, unless it is on this machine`, siteOf(key));
    }
  }
  const { search, hash } = new URL(written.redirect_url);
  if (search || hash)
    throw Fault.at("directive", "`redirect_url` cannot have a `?` or `#` part", siteOf("redirect_url"));
  return settings;
}
