/** `docs` of `#api { … }` */
import { z } from "zod";
import { path } from "./schema-parts.js";

export const docs = z.strictObject({
  enabled: z.boolean().default(true).describe("False serves no document"),
  path: path.default("/openapi.json").describe("Default: `/openapi.json`"),
  title: z.string().default("API").describe("The name of the API"),
});
