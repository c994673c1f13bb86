/** The settings of `mfa`, which the configuration of `#auth` embeds. */
import { z } from "zod";
import { mailbox, smtpSchema, webhookSchema } from "../sending/schemas.js";
import { count, oneOrMany } from "../settings.js";
import { enabled, nonEmptyHandler, localPath, period, text } from "./schemas.js";

const positive = count.refine((number) => number > 0, "expected a whole number above 0");

const sentCodeSchema = z.strictObject({
  enabled,
  handler: nonEmptyHandler.optional().describe("The function that sends the message. By default `sms` or `email`."),
  webhook: webhookSchema.optional().describe("A URL that gets the message as JSON, in place of a handler."),
  provider: text.optional().describe("Passed to the handler."),
  subject: text.optional().describe("The subject of the mail. A handler or a webhook gets it too."),
  template: text.optional().describe("The message, with `{code}` in it; or a name that is passed to the handler."),
  expires_in: period.default(300).describe("How long a code works. By default 5 minutes."),
});

export const mfaSchema = z.strictObject({
  enabled,
  methods: z
    .strictObject({
      totp: z
        .strictObject({
          enabled,
          issuer: text.optional().describe("The name that an authenticator app shows."),
          algorithm: z.enum(["SHA1", "SHA256", "SHA512"]).default("SHA1").describe("By default `SHA1`."),
          digits: z.literal([6, 7, 8]).default(6).describe("6 (the default), 7 or 8."),
          period: period
            .refine(Number.isInteger, "expected whole seconds")
            .default(30)
            .describe("How long each code lasts. By default 30 seconds."),
        })
        .optional()
        .describe("Codes from an authenticator app."),
      sms: sentCodeSchema.optional().describe("Codes that are sent by text message."),
      email: sentCodeSchema
        .extend({
          smtp: smtpSchema
            .optional()
            .describe("The mail server that sends it, in place of a handler: a URL, or its parts."),
          from: mailbox.optional().describe("The sender, with `smtp`."),
        })
        .optional()
        .describe("Codes that are sent by email."),
    })
    .describe("`totp`, `sms` and `email`."),
  policies: z
    .record(
      z.string(),
      z.strictObject({
        roles: oneOrMany(text).optional().describe("Whom it applies to. By default everyone."),
        required: z.boolean().default(true).describe("Whether they need a second factor."),
      }),
    )
    .optional()
    .describe("Who needs a second factor, by name. With no policies, everyone does."),
  max_attempts: positive.default(5).describe("Tries for each user within `lockout`, and codes sent. By default 5."),
  lockout: period.default(900).describe("The period of `max_attempts`. By default 15 minutes."),
  redirect: localPath.optional().describe("The page that asks for the code."),
});

export type MfaSettings = z.output<typeof mfaSchema>;
