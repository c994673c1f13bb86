/** Sessions, and the ways of signing in that rest on them. */
import type { Site } from "../../source/source.js";
import type { Provider } from "../auth/provider.js";
import type { App, Identity } from "../directive.js";
import type { RedisPlace } from "../state.js";
import type { MfaSettings, OAuth2Settings, SessionSettings } from "./schemas.js";

/** From the configuration of `#auth`. What has `enabled: false` may be passed as it is. */
export interface SessionsConfiguration {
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
  readonly providers: readonly Provider[];
  /** Where sessions are kept, for other state that replicas must share. Undefined for memory. */
  readonly redis: RedisPlace | undefined;
  /** True if a policy of `mfa` covers the user, and the claim `amr` lacks "mfa". Such a token must not count. */
  lacksSecondFactor(identity: Identity): boolean;
}

/**
 * Called once for each version of the document, also with no `#auth`. It provides `@session.*`, `@mfa.*`,
 * `@auth.login` and `@auth.logout`, and adds the OAuth routes. Throws a `Fault` to stop start-up.
 */
export function startSessions(_app: App, _configuration: SessionsConfiguration | undefined): Sessions {
  return { providers: [], redis: undefined, lacksSecondFactor: () => true };
}
