/** What the settings of a route share with the configuration of `#api` and `#web`. */
import { z, type ZodType } from "zod";
import { authSchemas } from "../auth/schemas.js";
import { rateLimitSchemas } from "../rate-limit/schemas.js";
import { isSettings } from "../settings.js";

/** An object is checked as the settings of a wrapper, and is left as it is for that wrapper to read. */
export function wrapperOf(settings: ZodType): ZodType {
  const whenObject = z.unknown().check((context) => {
    const { value } = context;
    if (value === null) context.issues.push({ code: "custom", input: value, message: "it is null" });
    else if (isSettings(value))
      context.issues.push(...((settings.safeParse(value).error?.issues ?? []) as typeof context.issues));
  });
  return whenObject.meta({ settings });
}

export const path = z.string().regex(/^\//, 'expected a path that starts with "/"');
export const auth = wrapperOf(authSchemas.settings).optional().describe("As `#auth` around it");
export const rateLimit = wrapperOf(rateLimitSchemas.settings).optional().describe("As `#rate_limit` around it");
