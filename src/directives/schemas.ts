import { authSchemas } from "./auth/schemas.js";
import { cacheSchemas } from "./cache/schemas.js";
import { customDirectiveSchemas } from "./custom/schemas.js";
import { cliSchemas } from "./cli/schemas.js";
import { cronSchemas } from "./cron/schemas.js";
import type { Schemas } from "./directive.js";
import { middlewareSchemas } from "./middleware/schemas.js";
import { rateLimitSchemas } from "./rate-limit/schemas.js";
import { apiSchemas, webSchemas } from "./routes/schemas.js";

export const DIRECTIVE_SCHEMAS: ReadonlyMap<string, Schemas> = new Map<string, Schemas>([
  ["api", apiSchemas],
  ["web", webSchemas],
  ["auth", authSchemas],
  ["rate_limit", rateLimitSchemas],
  ["cache", cacheSchemas],
  ["middleware", middlewareSchemas],
  ["custom_directive", customDirectiveSchemas],
  ["cron", cronSchemas],
  ["cli", cliSchemas],
]);
