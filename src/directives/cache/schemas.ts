import { z } from "zod";
import { DIRECTIVE_SETTINGS } from "../../operators/cache/configuration.js";
import { callable, count, duration, listOf, size } from "../settings.js";

const settings = z.strictObject({
  enabled: z.boolean().optional().describe("`false` turns it off."),
  ttl: duration.optional().describe("How long a response is kept. By default the store's ttl, or 5 minutes."),
  store: z.string().optional().describe("The name of one of the `stores` of `#cache`."),
  tags: listOf(z.string()).optional().describe("Tags for `@cache.tags(…).flush()`."),
  key: callable.optional().describe("An expression. Each of its values has responses of its own."),
  vary: listOf(z.string().regex(/^[\w-]+$/, "expected the name of a header"))
    .optional()
    .describe("Headers that the response depends on, besides those that the file reads."),
  max_entries: count
    .refine((number) => number > 0, "expected 1 or more")
    .optional()
    .describe("The most responses that are kept for each route. By default 10,000."),
  max_body: size.optional().describe("A larger response is not kept. By default 1MB."),
});

/** Only the names. The `@cache` operators read the values, and check them at load. */
const configuration = z.strictObject(
  Object.fromEntries([...DIRECTIVE_SETTINGS].map(([name, help]) => [name, z.unknown().optional().describe(help)])),
);

export type CacheSettings = z.output<typeof settings>;

export const cacheSchemas = { settings, configuration, isCheckedAtLoad: true };
