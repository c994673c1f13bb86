/** The schemas of the built-in directives by name, for start-up, `tusk check` and completion. */

import { CACHE } from "../operators/cache/settings.js";
import { DATABASE } from "../operators/query/settings.js";
import type { SettingsGroup } from "../operators/settings/table.js";
import { authSchemas } from "./auth/schemas.js";
import { cacheSchemas } from "./cache/schemas.js";
import { customDirectiveSchemas } from "./custom/schemas.js";
import { cliSchemas } from "./cli/schemas.js";
import { cronSchemas } from "./cron/schemas.js";
import type { Schemas } from "./directive.js";
import { middlewareSchemas } from "./middleware/schemas.js";
import { rateLimitSchemas } from "./rate-limit/schemas.js";
import { apiSchemas, webSchemas } from "./routes/schemas.js";
import { testSchemas } from "./test/schemas.js";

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

/** For completion, which also knows `#test`. */
export function schemasOf(directive: string): Schemas | undefined {
  return directive === "test" ? testSchemas : DIRECTIVE_SCHEMAS.get(directive);
}

/** The configuration that operators read during a load, which must not wait for zod. */
export const DIRECTIVE_TABLES: ReadonlyMap<string, SettingsGroup> = new Map<string, SettingsGroup>([
  ["cache", CACHE],
  ["database", DATABASE],
]);
