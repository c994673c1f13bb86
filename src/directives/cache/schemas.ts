import { z } from "zod";
import { callable, count, duration, oneOrMany, size } from "../settings.js";

const settings = z.strictObject({
  enabled: z.boolean().optional().describe("`false` turns it off."),
  ttl: duration.optional().describe("How long a response is kept. By default the store's ttl, or 5 minutes."),
  store: z.string().optional().describe("The name of one of the `stores` of `#cache`."),
  tags: oneOrMany(z.string()).optional().describe("Tags for `@cache.tags(…).flush()`."),
  key: callable.optional().describe("An expression. Each of its values has responses of its own."),
  vary: oneOrMany(z.string().regex(/^[\w-]+$/, "expected the name of a header"))
    .optional()
    .describe("Headers that the response depends on, besides those that the file reads."),
  max_entries: count
    .refine((number) => number > 0, "expected 1 or more")
    .optional()
    .describe("The most responses that are kept for each route. By default 10,000."),
  max_body: size.optional().describe("A larger response is not kept. By default 1MB."),
});

/** The load has read it already, by the table in `operators/cache/settings.ts`. */
const configuration = z.unknown();

export type CacheSettings = z.output<typeof settings>;

export const cacheSchemas = { settings, configuration };
