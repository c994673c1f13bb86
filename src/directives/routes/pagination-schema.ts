/** `response` of `#api { … }`, and `pagination` of a route. */
import { z } from "zod";
import { count, isSettings, shorthand } from "../settings.js";

const atLeastOne = count.refine((value) => value >= 1, "expected 1 or more");

export const pagination = shorthand(
  z
    .strictObject({
      enabled: z.boolean().optional().describe("False makes `@request.pagination` null"),
      default_per_page: atLeastOne.optional().describe("The size of a page when the client names none. Default: 20"),
      max_per_page: atLeastOne.optional().describe("A larger `per_page` is cut down to this. Default: 100"),
    })
    .refine(({ default_per_page: usual = 1, max_per_page: most = usual }) => usual <= most, {
      path: ["default_per_page"],
      message: "it is above `max_per_page`",
    }),
);
export type PaginationSettings = z.output<typeof pagination>;

/** These say what `#api` does anyway. Any other value stays, and is reported as not implemented. */
const AS_IT_IS: Readonly<Record<string, unknown>> = { format: "json", include_metadata: false };

export const responseConfiguration = z
  .preprocess(
    (value) =>
      isSettings(value)
        ? Object.fromEntries(Object.entries(value).filter(([key, own]) => AS_IT_IS[key] !== own))
        : value,
    z.strictObject({ pagination: pagination.optional().describe("The sizes of a page, for `@request.pagination`") }),
  )
  .optional()
  .describe("The defaults of `pagination`");
