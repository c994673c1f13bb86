/** `error_handling` of a route. */
import { z } from "zod";
import { count } from "../settings.js";

const errorRule = z
  .strictObject({
    // Nothing here may make a denial look like a success.
    status: count
      .refine((status) => status >= 400 && status <= 599, "expected a status from 400 to 599")
      .optional()
      .describe("In place of the usual status"),
    message: z.string().optional().describe("In place of the usual `detail`"),
    format: z.enum(["json", "text", "html"]).optional().describe("Default: JSON under `#api`, and text under `#web`"),
    template: z
      .string()
      .optional()
      .describe("A page, which sees `status`, `title`, `message`, `errors` and `request_id`"),
    redirect: z.string().min(1).optional().describe("Sends the client there instead"),
    log: z.boolean().optional().describe("True logs each such answer. A failure of the server is always logged"),
  })
  .refine(({ template, redirect }) => template === undefined || redirect === undefined, {
    path: ["redirect"],
    message: "there is a `template` too",
  })
  .refine(({ template, format }) => format === undefined || (format === "html") === (template !== undefined), {
    path: ["format"],
    message: '"html" needs a `template`, and a `template` gives only HTML',
  });
export type ErrorRule = z.output<typeof errorRule>;

const rule = (help: string) => errorRule.optional().describe(help);

export const errorHandling = z.strictObject({
  validation_errors: rule("A request that is not valid: 400 and 422"),
  auth_required: rule("No valid credentials: 401"),
  permission_denied: rule("No right: 403"),
  auth_errors: rule("401 and 403, where they have no rule of their own"),
  not_found: rule("`@abort(404)`"),
  conflict: rule("`@abort(409)`, and a violation of a unique or a foreign key, which gets 409"),
  rate_limited: rule("Too many requests: 429"),
  server_errors: rule("500 and above"),
  codes: z
    .record(z.string(), errorRule)
    .optional()
    .describe("By the `kind` of an error, such as the `code` of `@error`"),
});
export type ErrorHandling = z.output<typeof errorHandling>;

const BY_STATUS: Readonly<Record<number, readonly Exclude<keyof ErrorHandling, "codes">[]>> = {
  400: ["validation_errors"],
  401: ["auth_required", "auth_errors"],
  403: ["permission_denied", "auth_errors"],
  404: ["not_found"],
  409: ["conflict"],
  422: ["validation_errors"],
  429: ["rate_limited"],
  500: ["server_errors"],
};

export function ruleForStatus(status: number, rules: ErrorHandling): ErrorRule | undefined {
  return BY_STATUS[Math.min(status, 500)]?.map((key) => rules[key]).find(Boolean);
}

/** Each template that the rules name, after the keys of its setting. */
export function errorTemplates({ codes = {}, ...named }: ErrorHandling): [keys: string[], name: string][] {
  const rules = [
    ...Object.entries(named).map(([key, own]) => [[key], own] as const),
    ...Object.entries(codes).map(([key, own]) => [["codes", key], own] as const),
  ];
  return rules.flatMap(([keys, own]): [string[], string][] =>
    typeof own?.template === "string" ? [[["error_handling", ...keys, "template"], own.template]] : [],
  );
}
