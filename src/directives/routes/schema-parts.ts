/** What the settings of a route share with the configuration of `#api` and `#web`. */
import { z, type ZodType } from "zod";
import { authSchemas } from "../auth/schemas.js";
import { JWT_SETTINGS } from "../normalise-settings.js";
import { rateLimitSchemas } from "../rate-limit/schemas.js";
import { isSettings } from "../settings.js";

/**
 * An object is checked as the settings of a wrapper, and is left as it is for that wrapper to read.
 * @param offered further settings for completion
 */
export function wrapperOf(settings: ZodType, offered?: ZodType): ZodType {
  const whenObject = z.unknown().check((context) => {
    const { value } = context;
    if (value === null) context.issues.push({ code: "custom", input: value, message: "it is null" });
    else if (isSettings(value))
      context.issues.push(...((settings.safeParse(value).error?.issues ?? []) as typeof context.issues));
  });
  return whenObject.meta({ settings: offered ? z.union([settings, offered]) : settings });
}

export const path = z.string().regex(/^\//, 'expected a path that starts with "/"');
export const auth = wrapperOf(authSchemas.settings).optional().describe("As `#auth` around it");
const elsewhere = (help: string): ZodType => z.unknown().optional().describe(help);
/** Only for completion. `normaliseSettings` moves these to `#auth { … }` before a schema sees the rule. */
export const providerSettings = z.object({
  enabled: elsewhere("`false` turns this off."),
  type: elsewhere("The way of signing in: `jwt`, `api_key`, `session`, `oauth2` or `none`."),
  header: elsewhere("The `header` of the `api_key` provider."),
  ...Object.fromEntries(JWT_SETTINGS.split(" ").map((key) => [key, elsewhere(`The \`${key}\` of the provider.`)])),
});
export const rateLimit = wrapperOf(rateLimitSchemas.settings).optional().describe("As `#rate_limit` around it");
