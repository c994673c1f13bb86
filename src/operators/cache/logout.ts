/** `on_logout`: what the policies remove when a user signs out. */
import type { Call } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import { memberOf } from "../../evaluate/values/members.js";
import { type Dict, textOf, unwrap, type Value } from "../../evaluate/values/value.js";
import { Fault } from "../../source/fault.js";
import { configurationOf } from "./configuration.js";
import { remove } from "./entries.js";
import { filled, placeholdersIn } from "./placeholders.js";
import { userKeysOf } from "./policies.js";

/** The session has ended by now, so what cannot be removed is a warning and does not fail the request. */
export function* removeAtLogout(call: Call, user: Dict): Step<void> {
  if (call.host.permissions.sandbox) return;
  for (const { onLogout, settings } of (yield* configurationOf(call)).policies) {
    const warn = (reason: string): void =>
      call.warn("cache", `\`on_logout\` left some entries in the cache. ${reason}`, {
        at: settings.siteOf("invalidation", "on_logout"),
      });
    for (const written of onLogout) {
      const pattern = forUser(written, user, warn);
      if (pattern === undefined) continue;
      try {
        yield* remove(call, {}, written.includes("*") ? { pattern } : { key: pattern });
      } catch (thrown) {
        if (!(thrown instanceof Fault) || thrown.diagnostic.code !== "cache") throw thrown;
        warn(thrown.message);
      }
    }
  }
}

/** Fills the pattern with the user's values. Undefined if the result could match other users' keys. */
function forUser(written: string, user: Dict, warn: (reason: string) => void): string | undefined {
  let isOwn = true;
  const pattern = filled(written, (inside) => {
    const [keys] = placeholdersIn(`{${inside}}`).map(userKeysOf);
    if (!keys) return undefined;
    const text = textOf(unwrap(keys.reduce<Value>((holder, key) => memberOf(holder, key) ?? null, user)));
    if (text && !(text.includes("*") && written.includes("*"))) return text;
    warn(`The user's value for \`{${inside}}\` is missing, or holds a \`*\`.`);
    isOwn = false;
    return undefined;
  });
  return isOwn ? pattern : undefined;
}
