/** `docs` of `#api { … }` */
import { z } from "zod";
import { oneOrMany } from "../settings.js";
import { auth, path } from "./schema-parts.js";

const server = z.string().regex(/^(https?:\/\/|\/)[^\s{}]*$/, 'expected a URL, or a path such as "/shop"');

export const docs = z.strictObject({
  enabled: z.boolean().default(true).describe("False serves no document"),
  path: path.optional().describe("Default: `/openapi.json`"),
  title: z.string().default("API").describe("The name of the API"),
  description: z.string().optional().describe("What the API is for, in Markdown"),
  servers: oneOrMany(server).optional().describe("Where clients reach the API. Default: where the document is served"),
  openapi_version: z.union([z.string(), z.number()]).optional().describe('"3.1.0", the default, or "3.0.3"'),
  swagger_ui: z.boolean().default(false).describe("True shows a browser the document in Swagger UI"),
  auth: auth.describe("As `auth` of a route: false makes the document public"),
});
export type DocsSettings = z.output<typeof docs>;
