/** `#api { … }` */
import { z } from "zod";
import { authSchemas } from "../auth/schemas.js";
import { shorthand } from "../settings.js";
import { docs } from "./docs-schema.js";
import { responseConfiguration } from "./pagination-schema.js";
import { path, providerSettings, rateLimit, wrapperOf } from "./schema-parts.js";

export const apiConfiguration = z.strictObject({
  base_path: path.default("/").describe("Stands before the path of every `#api` route"),
  version: z.union([z.string(), z.number()]).optional().describe("Sent as the `API-Version` header"),
  auth: wrapperOf(authSchemas.settings, providerSettings).optional().describe("As `#auth` around every `#api` route"),
  auth_required: z.boolean().optional().describe("True asks for credentials on every `#api` route"),
  rate_limit: rateLimit,
  response: responseConfiguration,
  docs: shorthand(docs, "path").optional().describe("Serves an OpenAPI 3.1 document"),
});
export type ApiConfiguration = z.output<typeof apiConfiguration>;
