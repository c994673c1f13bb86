/** What a rule of `#auth` means to a client. */
import { Callable } from "../../evaluate/values/value.js";
import type { AuthProvider } from "../auth/provider.js";
import type { AuthRule, AuthSetup } from "../auth/rule.js";
import type { AuthConfiguration } from "../auth/schemas.js";
import { sessionSchema } from "../sessions/schemas.js";
import type { Note, SecurityScheme } from "./notes.js";

export function authNote({ configuration }: AuthSetup, rule: AuthRule): Note {
  const { settings, providers, demand, requirements, needsCaller } = rule;
  const hasCheck = requirements.some((each) => each.hasCheck);
  const hasRights =
    requirements.some((each) => each.concernsCaller) || demand.scopes.length + demand.issuers.length > 0;
  const withoutCaller = settings.error_code ?? (settings.redirect === undefined ? 401 : 302);
  return {
    statuses: [...(needsCaller || hasCheck ? [withoutCaller] : []), ...(hasCheck || hasRights ? [403] : [])],
    runs: settings.check instanceof Callable ? [settings.check] : [],
    refresh: settings.refresh,
    credentials: {
      schemes: new Map(providers.map((provider) => [provider.name, schemeOf(provider, configuration)])),
      isRequired: needsCaller,
      scopes: demand.scopes,
    },
  };
}

function schemeOf({ name, scheme }: AuthProvider, configuration: AuthConfiguration | undefined): SecurityScheme {
  const { api_key, session, oauth2 } = configuration?.providers ?? {};
  if (name === "jwt") return { type: "http", scheme: "bearer", bearerFormat: "JWT" };
  if (name === "api_key" && api_key) return { type: "apiKey", in: "header", name: api_key.header };
  if (scheme !== undefined) return { type: "http", scheme: scheme.toLowerCase() };
  const cookie = { type: "apiKey", in: "cookie", name: (session ?? sessionSchema.parse({})).cookie_name };
  if (name !== "oauth2") return { ...cookie, description: "The cookie that signing in sets." };
  // The server is the OAuth client. A scheme of the type `oauth2` would make clients send a token that it never accepts.
  const paths = Object.entries(oauth2?.providers ?? {}).flatMap(([issuer, { enabled, login_path }]) =>
    enabled ? `\`${login_path ?? `/auth/${issuer}`}\`` : [],
  );
  return { ...cookie, description: `The cookie that an OAuth sign-in sets. Open ${paths.join(" or ")} in a browser.` };
}
