/** What `#auth` learns from a session. */
import type { AuthProvider } from "../auth/provider.js";
import type { Exchange } from "../directive.js";
import { isPageRequest, redirectTo } from "./browser.js";
import type { OAuth } from "./oauth.js";
import type { SessionSetup } from "./setup.js";

export function sessionProvider(setup: SessionSetup): AuthProvider {
  return {
    name: "session",
    async verify(exchange) {
      const identity = (await setup.sessionOf(exchange).signedIn())?.identity;
      return identity?.provider === "session" && !setup.lacksSecondFactor(identity) ? identity : undefined;
    },
    challenge: (exchange) => askForSecondFactor(setup, exchange),
  };
}

export function oauthProvider(setup: SessionSetup, oauth: OAuth): AuthProvider {
  const names = [...oauth.issuers.keys()];
  const signedIn = (exchange: Exchange) => setup.sessionOf(exchange).signedIn();
  return {
    name: "oauth2",
    issuers: names,
    async verify(exchange) {
      const { identity, record } = (await signedIn(exchange)) ?? {};
      const isCurrent = identity && record?.oauth && oauth.issuers.has(record.oauth.issuer);
      return isCurrent && !setup.lacksSecondFactor(identity) ? identity : undefined;
    },
    async satisfies(_, { issuers, scopes }, exchange) {
      const grant = (await signedIn(exchange))?.record.oauth;
      if (!grant || (issuers.length > 0 && !issuers.includes(grant.issuer))) return false;
      return scopes.every((scope) => grant.granted.includes(scope));
    },
    async challenge(exchange, { issuers, scopes }) {
      const second = await askForSecondFactor(setup, exchange);
      if (second || !isPageRequest(exchange)) return second;
      const accepted = issuers.length > 0 ? issuers : names;
      const grant = (await signedIn(exchange))?.record.oauth;
      const held = grant && accepted.includes(grant.issuer) ? grant : undefined;
      // To ask again for what the issuer has refused would never end.
      if (held && scopes.every((scope) => held.asked.includes(scope))) return undefined;
      const issuer = oauth.issuers.get(held?.issuer ?? (accepted.length === 1 ? (accepted[0] ?? "") : ""));
      const { pathname, search } = exchange.url;
      return issuer && oauth.begin(issuer, exchange, pathname + search, [...(held?.asked ?? []), ...scopes]);
    },
  };
}

async function askForSecondFactor(setup: SessionSetup, exchange: Exchange): Promise<Response | undefined> {
  const identity = (await setup.sessionOf(exchange).signedIn())?.identity;
  if (!identity || !setup.lacksSecondFactor(identity)) return undefined;
  const { mfaPage } = setup;
  if (mfaPage && isPageRequest(exchange) && exchange.path !== mfaPage) return redirectTo(mfaPage);
  return exchange.refuse(401, "A second factor is required.");
}
