/** The checks of sessions and their operators that start-up and `tusk check` share. */
import type { Call } from "../../evaluate/host/operator.js";
import { Fault } from "../../source/fault.js";
import type { SiteOfSetting } from "../directive.js";
import type { DeclaredRedis } from "../expiring-store.js";
import { needsHttps } from "./browser.js";
import type { SessionSettings } from "./schemas.js";

/**
 * Refuses session settings that contradict each other. Gives the Redis that holds the sessions, or undefined for
 * memory.
 */
export function checkedSessionRedis(settings: SessionSettings, siteOf: SiteOfSetting): DeclaredRedis | undefined {
  const { store, redis, secure, cookie_name, domain } = settings;
  if (secure === false && needsHttps(settings)) {
    throw Fault.at("directive", "Browsers drop this cookie unless it is `secure`", siteOf("secure"), {
      hint: '`same_site: "none"`, and a name that starts with `__Host-` or `__Secure-`, need HTTPS.',
    });
  }
  if (domain && /^__host-/i.test(cookie_name)) {
    throw Fault.at("directive", "A cookie whose name starts with `__Host-` cannot have a `domain`", siteOf("domain"));
  }
  if (store === "memory" || (!store && !redis)) return undefined;
  return { options: redis ?? {}, site: siteOf(redis ? "redis" : "store") };
}

export function needsMfa(call: Call): Fault {
  return call.fail("directive", `\`@${call.operator.name}\` needs \`mfa\` in the configuration of \`#auth\``, {
    hint: "Add `#auth { mfa: { methods: { totp: {} } } }`.",
  });
}

export function needsSessions(call: Call): Fault {
  return call.fail("directive", "`@auth.login` needs the `session` provider", {
    hint: "Add `#auth { providers: { session: {} } }`.",
  });
}
