/** Signing in at an issuer: the route that starts it, and the callback that ends it with a session. */
import { z } from "zod";
import { fromPlain } from "../../evaluate/plain.js";
import { type Callable, type Dict, isDict, isTruthy, unwrap, type Value } from "../../evaluate/value.js";
import { Fault, messageOf } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import { nameOf } from "../auth/provider.js";
import { type Exchange, type Handler, Refusal } from "../directive.js";
import { openState, type State } from "../state.js";
import { localTarget, redirectTo, setCookie } from "./browser.js";
import { Issuer } from "./issuer.js";
import { randomToken } from "./records.js";
import type { OAuth2Settings } from "./schemas.js";
import { handlerOf, type Setup } from "./setup.js";

const SECONDS_TO_SIGN_IN = 600;
/** What describes a person. A role at the issuer is no role here, unless the `user` function says so. */
const PROFILE =
  "name given_name family_name preferred_username login email email_verified picture avatar_url locale".split(" ");

const attemptSchema = z.object({
  state: z.string(),
  verifier: z.string(),
  nonce: z.string(),
  scopes: z.array(z.string()),
  target: z.string(),
});

export class OAuth {
  readonly issuers = new Map<string, Issuer>();
  /** Those of its routes. */
  readonly paths = new Set<string>();
  private readonly attempts: State;
  private readonly cookieName: string;

  /** @param siteOf from the top of `oauth2` */
  constructor(
    private readonly setup: Setup,
    private readonly settings: OAuth2Settings,
    siteOf: (...keys: string[]) => Site,
  ) {
    const { app, redis } = setup;
    this.attempts = openState(app, { name: "oauth", redis, whenFull: "evict" });
    this.cookieName = `${setup.settings.cookie_name}_oauth`;
    for (const [name, written] of Object.entries(settings.providers)) {
      if (!written.enabled) continue;
      const at = (...keys: string[]): Site => siteOf("providers", name, ...keys);
      const issuer = new Issuer(name, written, app.host.permissions, at);
      const toUser = written.user === undefined ? undefined : handlerOf(app, written.user, at("user"));
      const { pathname } = new URL(written.redirect_url);
      this.issuers.set(name, issuer);
      this.route(written.login_path ?? `/auth/${name}`, at("login_path"), (exchange) =>
        this.begin(issuer, exchange, exchange.url.searchParams.get("return_to"), []),
      );
      this.route(pathname, at("redirect_url"), (exchange) => this.finish(issuer, exchange, toUser, at("user")));
    }
    if (this.issuers.size === 0)
      throw Fault.at("directive", "`oauth2` has no provider that is on", siteOf("providers"));
  }

  /** The attempt is found again only by its state together with a cookie, so it ends in the browser that began it. */
  async begin(issuer: Issuer, exchange: Exchange, target: string | null, scopes: readonly string[]): Promise<Response> {
    const known = exchange.cookie(this.cookieName);
    const browser = known !== undefined && /^[\w-]{43}$/.test(known) ? known : randomToken();
    const attempt: z.output<typeof attemptSchema> = {
      state: randomToken(),
      verifier: randomToken(),
      nonce: randomToken(),
      scopes: [...new Set([...issuer.scopes, ...scopes])],
      target: localTarget(target) ?? this.settings.after_login,
    };
    const url = await this.ask(issuer, exchange, issuer.authorizationUrl(attempt));
    await this.attempts.set(this.keyOf(issuer, browser, attempt.state), JSON.stringify(attempt), SECONDS_TO_SIGN_IN);
    const cookie = { ...this.setup.settings, cookie_name: this.cookieName, same_site: "lax", http_only: true } as const;
    setCookie(exchange, cookie, browser, SECONDS_TO_SIGN_IN);
    return redirectTo(url);
  }

  private async finish(
    issuer: Issuer,
    exchange: Exchange,
    toUser: Callable | undefined,
    site: Site,
  ): Promise<Response> {
    const { searchParams, search } = exchange.url;
    const key = this.keyOf(issuer, exchange.cookie(this.cookieName) ?? "", searchParams.get("state") ?? "");
    const attempt = attemptOf(await this.attempts.take(key));
    if (!attempt) throw new Refusal(400, "This sign-in has expired, or began in another browser. Start again.");
    if (searchParams.get("error") === "access_denied") throw new Refusal(403, "The sign-in was declined.");
    const { profile, granted } = await this.ask(issuer, exchange, profileFrom(issuer, issuer.redeem(search, attempt)));
    const user = toUser
      ? unwrap(await exchange.evaluate(toUser, [profile]))
      : new Map([...profile].filter(([name]) => ["id", "provider", "provider_id", ...PROFILE].includes(name)));
    if (!isTruthy(user)) throw new Refusal(403, "This account may not sign in.");
    if (!isDict(user)) throw Fault.at("directive", "The `user` function must give an object, or null to refuse", site);
    const { app, sessionOf, settings } = this.setup;
    const oauth = { issuer: issuer.name, asked: attempt.scopes, granted };
    await app.perform(site, (call) => call.wait(sessionOf(exchange).use().login(call, user, oauth)), exchange);
    const target = localTarget(attempt.target) ?? "/";
    return settings.same_site === "strict" ? pageLeadingTo(target) : redirectTo(target);
  }

  private keyOf({ name }: Issuer, browser: string, state: string): string {
    return this.setup.records.sign(name, browser, state);
  }

  /** Only the message and the code are logged, since the rest of such an error can hold tokens. */
  private ask<T>({ name }: Issuer, exchange: Exchange, answer: Promise<T>): Promise<T> {
    return answer.catch((thrown: unknown) => {
      const { error } = thrown as { error?: unknown };
      const code = typeof error === "string" && /^\w{1,64}$/.test(error) ? error : undefined;
      const fields = { request_id: exchange.id, provider: name, reason: messageOf(thrown), code };
      this.setup.app.log.warn("An OAuth sign-in failed", fields);
      throw new Refusal(code === "invalid_grant" ? 400 : 502, "The provider did not confirm the sign-in.");
    });
  }

  private route(path: string, site: Site, handler: Handler): void {
    if (this.paths.has(path)) {
      throw Fault.at("directive", `Two OAuth routes have the path \`${path}\``, site, {
        hint: "Give each provider a `login_path` and a `redirect_url` of its own.",
      });
    }
    this.paths.add(path);
    this.setup.app.route({ kind: "web", methods: ["GET"], path, site }, handler);
  }
}

function attemptOf(text: string | undefined): z.output<typeof attemptSchema> | undefined {
  try {
    return attemptSchema.parse(JSON.parse(text ?? ""));
  } catch {
    return undefined;
  }
}

/** `id` starts with the provider's name, so user 7 of one issuer is never user 7 of another, or of this application. */
async function profileFrom(
  { name }: Issuer,
  answer: ReturnType<Issuer["redeem"]>,
): Promise<{ profile: Dict; granted: string[] }> {
  const { profile, granted } = await answer;
  const claims = fromPlain(profile);
  const subject = isDict(claims) ? (nameOf(claims.get("sub")) ?? nameOf(claims.get("id"))) : undefined;
  if (!isDict(claims) || subject === undefined) throw new Error("The profile has no `sub` or `id`");
  const rest = [...claims].filter(([key]) => key !== "sub" && key !== "user_id");
  const named = new Map<string, Value>(rest).set("id", `${name}:${subject}`);
  return { profile: named.set("provider", name).set("provider_id", subject), granted };
}

/** A browser holds a `Strict` cookie back through all redirects that follow a visit to another site. */
function pageLeadingTo(target: string): Response {
  const url = target.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
  const page = `<!doctype html><meta http-equiv="refresh" content="0;url=${url}"><a href="${url}">Continue</a>`;
  return new Response(page, {
    headers: { "content-type": "text/html; charset=utf-8", "referrer-policy": "no-referrer" },
  });
}
