/** The settings of webhooks and mail, which alerts and one-time codes share. */
import { z } from "zod";
import { count, oneOrMany, shorthand } from "../settings.js";

/** One address. It leaves out all that could start another address or another header. */
const ADDRESS = /^[\p{L}\p{N}.!#$%&'*+/=?^_`{|}~-]{1,64}@[\p{L}\p{N}][\p{L}\p{N}.-]{0,253}$/u;

export function isAddress(text: string): boolean {
  return ADDRESS.test(text);
}

/** `shop@example.com`, or `Shop <shop@example.com>`. */
export function mailboxOf(text: string): { name: string; address: string } | undefined {
  const [, name = "", address = text] = /^([^<>\r\n]*)<([^<>]*)>$/.exec(text) ?? [];
  return isAddress(address) ? { name: name.trim().replace(/^"(.*)"$/, "$1"), address } : undefined;
}

const text = z.string().min(1, "it is empty");
export const mailbox = z.string().refine(mailboxOf, 'expected one address, such as "Shop <shop@example.com>"');

export const webhookSchema = shorthand(
  z.strictObject({
    url: z
      .string()
      .refine((url) => /^https?:\/\//i.test(url) && URL.canParse(url), "expected an http(s) URL")
      .describe("What the message is posted to, as JSON."),
    headers: z.record(z.string(), z.string()).optional().describe("Further headers, such as `Authorization`."),
  }),
  "url",
);

/** Text is a URL, or else a host. A URL that says more than we would read stays text, and is refused as a host. */
function smtpParts(value: unknown): unknown {
  if (typeof value !== "string") return value;
  if (!/^smtps?:\/\/[^/?#]+\/?$/i.test(value)) return { host: value };
  try {
    const { protocol, hostname, port, username, password } = new URL(value);
    return {
      host: hostname,
      ...(protocol === "smtps:" && { secure: true }),
      ...(port && { port }),
      ...(username && { user: decodeURIComponent(username) }),
      ...(password && { password: decodeURIComponent(password) }),
    };
  } catch {
    return { host: value };
  }
}

export const smtpSchema = z.preprocess(
  smtpParts,
  z.strictObject({
    host: z
      .string()
      .refine(
        (host) => /^([\w.-]+|\[[\da-f:.]+\])$/i.test(host) && URL.canParse(`http://${host}`),
        'expected a host, or a URL such as "smtp://user:password@mail.example.com:587"',
      )
      .describe("The mail server."),
    port: count
      .refine((port) => port > 0 && port < 65_536, "expected 1 to 65535")
      .optional()
      .describe("By default 587, or 465 with `secure`."),
    secure: z.boolean().optional().describe("TLS from the first byte, in place of STARTTLS. By default on port 465."),
    user: text.optional().describe("The name to sign in with."),
    password: text.optional().describe("Its password. Read it with `@env.secure`."),
  }),
);

export const alertSettings = {
  channels: oneOrMany(z.string()).optional().describe("Functions of the file, or host handlers, that get the alert."),
  webhook: webhookSchema.optional().describe("A URL that gets the alert as JSON."),
  slack: webhookSchema.optional().describe("The URL of an incoming webhook of Slack."),
  email: z
    .strictObject({
      smtp: smtpSchema.describe("The mail server: a URL, or its parts."),
      from: mailbox.describe("The sender."),
      to: oneOrMany(mailbox)
        .refine((list) => list.length > 0, "expected an address")
        .describe("Who gets the alert."),
    })
    .optional()
    .describe("Sends the alert by mail."),
};

export type WebhookSettings = z.output<typeof webhookSchema>;
export type SmtpSettings = z.output<typeof smtpSchema>;
export type AlertSettings = z.output<z.ZodObject<typeof alertSettings>>;
