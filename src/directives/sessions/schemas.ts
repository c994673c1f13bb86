/** The settings of the `session` and `oauth2` providers, which the configuration of `#auth` embeds. */
import { z } from "zod";
import { redisSchema } from "../redis-schema.js";
import { callable, duration, oneOrMany } from "../settings.js";

export const text = z.string().min(1, "it is empty");
export const enabled = z.boolean().default(true).describe("`false` turns this off.");
export const period = duration.refine((seconds) => seconds > 0, "expected a duration above 0");
export const localPath = z.string().regex(/^\/(?![/\\])[!-~]*$/, 'expected a path, such as "/home"');
export const webUrl = z
  .string()
  .refine((url) => /^https?:\/\//.test(url) && URL.canParse(url), "expected an http(s) URL");
const origin = z
  .string()
  .refine(
    (url) => URL.canParse(url) && new URL(url).origin === url && !url.includes("*"),
    'expected an origin, such as "https://app.example.com"',
  );
export const nonEmptyHandler = z.union([text, callable], "expected a function, or the name of one");

export const sessionSchema = z.strictObject({
  enabled,
  store: z.enum(["memory", "redis"]).optional().describe("`memory`, or `redis`, which a `redis` setting implies."),
  redis: redisSchema.optional().describe("A Redis URL, or its parts. By default 127.0.0.1:6379."),
  secret: text.optional().describe("Signs stored sessions. Changing it ends them all."),
  max_age: period
    .default(86_400)
    .describe("How long a session lasts from its start or from sign-in. By default a day."),
  timeout: period.optional().describe("A session also ends when it is unused for this long."),
  cookie_name: z
    .string()
    .regex(/^[\w.-]+$/, "expected letters, digits, `_`, `.` and `-`")
    .default("tusk_session")
    .describe("By default `tusk_session`."),
  domain: z
    .string()
    .regex(/^[a-z\d.-]+$/i, "expected a domain name")
    .optional()
    .describe("Shares the cookie with the subdomains of this domain."),
  secure: z.boolean().optional().describe("Sends the cookie only over HTTPS. By default, when the request is HTTPS."),
  http_only: z.boolean().default(true).describe("Hides the cookie from scripts. On by default."),
  same_site: z
    .preprocess((value) => (typeof value === "string" ? value.toLowerCase() : value), z.enum(["lax", "strict", "none"]))
    .default("lax")
    .describe("`lax` (the default), `strict` or `none`."),
  trusted_origins: oneOrMany(origin).default([]).describe("Other origins whose pages may post with the session."),
});

const issuerSchema = z.strictObject({
  enabled,
  client_id: text.describe("This application's id at the provider."),
  client_secret: text.optional().describe("Its secret. Read it with `@env.secure`."),
  client_auth: z.enum(["post", "basic"]).default("post").describe("How the secret is sent: `post` or `basic`."),
  redirect_url: webUrl.describe("The callback URL that is registered at the provider. Tusk serves its path."),
  scopes: oneOrMany(text).optional().describe("What to ask for."),
  issuer: webUrl.optional().describe("An OpenID Connect issuer, whose endpoints are discovered."),
  authorization_url: webUrl.optional().describe("Without an `issuer`: where the user signs in."),
  token_url: webUrl.optional().describe("Without an `issuer`: where the code is exchanged."),
  userinfo_url: webUrl.optional().describe("Without an `issuer`: what gives the user's profile."),
  userinfo: z.boolean().default(true).describe("With an `issuer`: `false` takes the profile from the ID token alone."),
  id_field: text.optional().describe("Where the profile has the user's id, such as `account.uuid`."),
  login_path: localPath.optional().describe("The route that starts a sign-in. By default `/auth/NAME`."),
  user: nonEmptyHandler
    .optional()
    .describe("A function from the profile to the user who is signed in, or to null to refuse."),
});

export const oauth2Schema = z.strictObject({
  enabled,
  providers: z
    .record(z.string().regex(/^[\w-]+$/), issuerSchema)
    .describe("By name. `google` and `github` need no endpoints."),
  after_login: localPath.default("/").describe("Where a sign-in ends when it has no `return_to`. By default `/`."),
});

export type SessionSettings = z.output<typeof sessionSchema>;
export type OAuth2Settings = z.output<typeof oauth2Schema>;
export type IssuerSettings = z.output<typeof issuerSchema>;
