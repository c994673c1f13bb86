/** Signing in at an issuer: the route that starts it, and the callback that ends it with a session. */
import { z } from "zod";
import { type Callable, isDict, isTruthy, unwrap } from "../../evaluate/values/value.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import { type Exchange, HttpRefusal, type RequestHandler, type SiteOfSetting } from "../directive.js";
import { type ExpiringStore, openExpiringStore } from "../expiring-store.js";
import { callbackError, describeSignInFailure } from "./answers.js";
import { localTarget, redirectTo, setCookie } from "./browser.js";
import { Issuer } from "./issuer.js";
import { namedProfile } from "./profile.js";
import { randomToken } from "./records.js";
import type { OAuth2Settings } from "./schemas.js";
import { handlerOf, type SessionSetup } from "./setup.js";

const SECONDS_TO_SIGN_IN = 600;
/**
 * The fields that are copied from a profile by default. Roles at the issuer are not, unless a `user` function maps
 * them.
 */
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
  private readonly attempts: ExpiringStore;
  private readonly cookieName: string;

  /** @param siteOf from the top of `oauth2` */
  constructor(
    private readonly setup: SessionSetup,
    private readonly settings: OAuth2Settings,
    siteOf: SiteOfSetting,
  ) {
    const { app, redis } = setup;
    this.attempts = openExpiringStore(app, { name: "oauth", redis, whenFull: "evict" });
    this.cookieName = `${setup.settings.cookie_name}_oauth`;
    for (const [name, written] of Object.entries(settings.providers)) {
      if (!written.enabled) continue;
      const at = (...keys: (string | number)[]): Site => siteOf("providers", name, ...keys);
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
    const url = await this.ask(issuer, exchange, () => issuer.authorizationUrl(attempt));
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
    if (!attempt) throw new HttpRefusal(400, "This sign-in has expired, or began in another browser. Start again.");
    const { profile, granted } = await this.ask(issuer, exchange, async () => {
      // The library would first complain of a missing `iss`, and hide the reason.
      if (searchParams.has("error")) throw callbackError(searchParams);
      const answer = await issuer.redeem(search, attempt, this.setup.app.host.limits);
      return { ...answer, profile: namedProfile(issuer.name, answer.profile, issuer.settings.id_field) };
    });
    const user = toUser
      ? unwrap(await exchange.evaluate(toUser, [profile]))
      : new Map([...profile].filter(([name]) => ["id", "provider", "provider_id", ...PROFILE].includes(name)));
    if (!isTruthy(user)) throw new HttpRefusal(403, "This account may not sign in.");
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

  private ask<T>({ name }: Issuer, exchange: Exchange, work: () => Promise<T>): Promise<T> {
    return work().catch((thrown: unknown) => {
      const { reason, code, refusal } = describeSignInFailure(thrown);
      this.setup.app.log.warn("An OAuth sign-in failed", { request_id: exchange.id, provider: name, reason, code });
      throw refusal;
    });
  }

  private route(path: string, site: Site, handler: RequestHandler): void {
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

/** A browser holds a `Strict` cookie back through all redirects that follow a visit to another site. */
function pageLeadingTo(target: string): Response {
  const url = target.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
  const page = `<!doctype html><meta http-equiv="refresh" content="0;url=${url}"><a href="${url}">Continue</a>`;
  return new Response(page, {
    headers: { "content-type": "text/html; charset=utf-8", "referrer-policy": "no-referrer" },
  });
}
