/** `#auth`: sets up the providers from its configuration, and wraps routes and path prefixes in rules. */

import type { Call } from "../../evaluate/host/operator.js";
import {
  type AppContext,
  type Declared,
  type Exchange,
  type Feature,
  RequestPhase,
  type SiteOfSetting,
} from "../directive.js";
import { type DeclaredRedis, openExpiringStore } from "../expiring-store.js";
import { authNote } from "../openapi/auth-note.js";
import { note } from "../openapi/notes.js";
import { type Sessions, startSessions } from "../sessions/index.js";
import { apiKeyProvider } from "./api-key.js";
import { Callers, showCaller, whenResolved } from "./callers.js";
import { askIfNeeded, guard } from "./guard.js";
import { type JwtKeys, readKeys, urlSettingOf } from "./jwt-keys.js";
import { jwtProvider } from "./jwt.js";
import { guardPrefixes } from "./prefixes.js";
import type { AuthProvider } from "./provider.js";
import { checkReachable } from "./remote.js";
import { AccessRequirement } from "./rights.js";
import { Roles } from "./roles.js";
import { type AuthRule, type AuthSetup, readRule } from "./rule.js";
import type { AuthConfiguration, AuthSettings, JwtSettings } from "./schemas.js";
import { type RefreshRule, TokenIssuer } from "./tokens.js";

export const authFeature: Feature<AuthSettings, AuthConfiguration> = async (app, declared) => {
  const configuration = declared?.settings;
  const { jwt, api_key, session, oauth2 } = configuration?.providers ?? {};
  // These are called only for settings that the configuration has, so `declared` is defined by then.
  const below = (...outer: string[]): SiteOfSetting => {
    return (...keys) => (declared as Declared).siteOf(...outer, ...keys);
  };
  const roles = new Roles(configuration?.rbac, below("rbac"));
  const sessions = startSessions(
    app,
    configuration && {
      session,
      oauth2,
      mfa: configuration.mfa,
      siteOf: below(),
      inherited: (held) => roles.including(held),
    },
  );

  const providers: AuthProvider[] = [];
  const callers = new Callers(providers);
  if (jwt) {
    const keys = readKeys((message) => app.log.warn(message), jwt, below("providers", "jwt"));
    if ("url" in keys) checkReachable(app.host.permissions, keys.url, below("providers", "jwt")(urlSettingOf(jwt)));
    const provider = jwtProvider(app, jwt, keys);
    providers.push(configuration?.mfa ? withSecondFactor(provider, sessions) : provider);
    provideTokens(app, jwt, keys, storeOf(jwt, sessions, below("providers", "jwt")), callers);
  }
  if (api_key) providers.push(await apiKeyProvider(app, api_key, below("providers", "api_key")));
  providers.push(...sessions.providers);
  if (sessions.providers.length > 0 && !sessions.redis) app.keepsInMemory("a session", below("providers")());

  const policies = new Map(
    Object.entries(configuration?.policies ?? {}).map(([name, rights]) => [
      name,
      new AccessRequirement(rights, roles, below("policies", name)),
    ]),
  );
  const setup: AuthSetup = { configuration, providers, policies, roles };
  if (providers.length > 0)
    identifyCallers(app, callers, readRule(setup, { name: "auth", args: [], settings: {}, siteOf: below() }));
  if (declared) guardPrefixes(app, declared, setup, callers, sessions.openPaths);
  return {
    wrap(next, written, route) {
      const rule = readRule(setup, written);
      note(route, authNote(setup, rule));
      return guard(next, rule, callers);
    },
  };
};

/**
 * Identifies the caller on every route, so that `@auth.user` also works on those that anyone may reach.
 * @param plain the rule that answers when a handler fails for lack of a caller
 */
function identifyCallers(app: AppContext, callers: Callers, plain: AuthRule): void {
  app.identify = async (exchange) => callers.identify(exchange);
  app.around(RequestPhase.Authenticate, "/", "", (next) => (exchange) => {
    if (!exchange.route) return next(exchange);
    return whenResolved(callers.identify(exchange), (identity) => {
      showCaller(exchange, identity);
      return identity ? next(exchange) : askIfNeeded(next, exchange, plain);
    });
  });
}

function withSecondFactor(provider: AuthProvider, sessions: Sessions): AuthProvider {
  return {
    ...provider,
    verify: (exchange) =>
      whenResolved(provider.verify(exchange), (identity) =>
        identity && !sessions.lacksSecondFactor(identity) ? identity : undefined,
      ),
  };
}

function storeOf({ store, redis }: JwtSettings, sessions: Sessions, siteOf: SiteOfSetting): DeclaredRedis | undefined {
  if (store === "memory") return undefined;
  if (redis) return { options: redis, site: siteOf("redis") };
  return sessions.redis ?? (store && { options: {}, site: siteOf("store") });
}

function provideTokens(
  app: AppContext,
  settings: JwtSettings,
  keys: JwtKeys,
  redis: DeclaredRedis | undefined,
  callers: Callers,
): void {
  const unused = openExpiringStore(app, { name: "refresh", redis, whenFull: "evict" });
  const ruleOf = (exchange: Exchange): RefreshRule => callers.visit(exchange).refreshRule ?? {};
  const issuer =
    "url" in keys ? undefined : keys.signing && new TokenIssuer(app, settings, keys.signing, unused, ruleOf);
  function tokens(call: Call): TokenIssuer {
    if (issuer) return issuer;
    throw call.fail("unsupported", `\`@${call.operator.name}\` needs the \`private_key\` of the \`jwt\` provider`, {
      hint: "url" in keys ? "With `jwks_url`, only the identity provider issues tokens." : undefined,
    });
  }
  app.provide("auth.sign", (args, call, exchange) => tokens(call).sign(args, call, exchange));
  app.provide("auth.refresh", (args, call, exchange) => tokens(call).refresh(args, call, exchange));
  app.provide("auth.revoke", (args, call, exchange) => tokens(call).revoke(args, exchange));
}
