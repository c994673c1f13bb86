/** Sessions, and the ways of signing in that rest on them. */
import { isTruthy } from "../../evaluate/values/value.js";
import type { Site } from "../../source/source.js";
import { asNames, type AuthProvider } from "../auth/provider.js";
import type { AppContext, Exchange, Identity } from "../directive.js";
import type { DeclaredRedis } from "../expiring-store.js";
import { checkedSessionRedis } from "./checks.js";
import type { MfaSettings } from "./mfa-schema.js";
import { SecondFactor } from "./mfa.js";
import { OAuth } from "./oauth.js";
import { provideOperators } from "./operators.js";
import { oauthProvider, sessionProvider } from "./providers.js";
import { SessionStore } from "./records.js";
import { type OAuth2Settings, sessionSchema, type SessionSettings } from "./schemas.js";
import { VisitorSession } from "./session.js";
import type { SessionSetup } from "./setup.js";

/** From the configuration of `#auth`. What has `enabled: false` may be passed as it is. */
interface SessionsConfiguration {
  /** `providers.session` */
  readonly session?: SessionSettings | undefined;
  /** `providers.oauth2` */
  readonly oauth2?: OAuth2Settings | undefined;
  /** `mfa` */
  readonly mfa?: MfaSettings | undefined;
  /** From the top of `#auth`. */
  siteOf(...keys: (string | number)[]): Site;
  /** The roles together with all that they inherit, for the policies of `mfa`. */
  inherited?(roles: readonly string[]): Iterable<string>;
}

export interface Sessions {
  /** `session` and `oauth2`, where they are configured. Neither verifies a user who still owes a second factor. */
  readonly providers: readonly AuthProvider[];
  /** Where sessions are kept, for other state that replicas must share. Undefined for memory. */
  readonly redis: DeclaredRedis | undefined;
  /** The paths that begin and end an OAuth sign-in. No rule for a prefix may close them. */
  readonly openPaths: ReadonlySet<string>;
  /** True if a policy of `mfa` covers the user, and the claim `amr` lacks "mfa". Such a token must not count. */
  lacksSecondFactor(identity: Identity): boolean;
}

/**
 * Called once for each version of the document, also with no `#auth`. It provides `@session.*`, `@mfa.*`,
 * `@auth.login` and `@auth.logout`, and adds the OAuth routes. Throws a `Fault` to stop start-up.
 */
export function startSessions(app: AppContext, configuration: SessionsConfiguration | undefined): Sessions {
  const within =
    (...outer: string[]) =>
    (...keys: (string | number)[]): Site =>
      (configuration as SessionsConfiguration).siteOf(...outer, ...keys);
  const [session, oauth2, mfa] = [ifOn(configuration?.session), ifOn(configuration?.oauth2), ifOn(configuration?.mfa)];
  const settings = session ?? sessionSchema.parse({});
  const redis = session && checkedSessionRedis(session, within("providers", "session"));
  const records = new SessionStore(app, settings, redis);
  const sessions = new WeakMap<Exchange, VisitorSession>();
  const setup: SessionSetup = {
    app,
    settings,
    redis,
    records,
    mfaPage: mfa?.redirect,
    sessionOf(exchange) {
      const found = sessions.get(exchange) ?? new VisitorSession(exchange, settings, records);
      sessions.set(exchange, found);
      return found;
    },
    lacksSecondFactor: (identity) =>
      mfa !== undefined &&
      !asNames(identity.user.get("amr")).includes("mfa") &&
      isCovered(mfa, identity, configuration?.inherited?.(identity.roles) ?? []),
  };
  const oauth = oauth2 && new OAuth(setup, oauth2, within("providers", "oauth2"));
  provideOperators(setup, session !== undefined, mfa && new SecondFactor(setup, mfa, within("mfa")));
  return {
    providers: [...(session ? [sessionProvider(setup)] : []), ...(oauth ? [oauthProvider(setup, oauth)] : [])],
    redis,
    openPaths: oauth?.paths ?? new Set(),
    lacksSecondFactor: setup.lacksSecondFactor,
  };
}

function ifOn<Settings extends { enabled: boolean }>(settings: Settings | undefined): Settings | undefined {
  return settings?.enabled ? settings : undefined;
}

function isCovered({ policies }: MfaSettings, { roles, user }: Identity, inherited: Iterable<string>): boolean {
  const written = Object.values(policies ?? {});
  if (written.length === 0 || isTruthy(user.get("mfa_required") ?? null)) return true;
  const held = new Set([...roles, ...inherited]);
  return written.some((policy) => policy.required && (policy.roles?.some((role) => held.has(role)) ?? true));
}
