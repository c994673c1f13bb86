import { z } from "zod";
import { Callable } from "../../evaluate/values/value.js";
import { redisSchema } from "../redis-schema.js";
import { mfaSchema } from "../sessions/mfa-schema.js";
import { oauth2Schema, sessionSchema, webUrl } from "../sessions/schemas.js";
import { callable, count, duration, oneOrMany } from "../settings.js";

const text = z.string().min(1, "it is empty");
const secret = z
  .string({
    error: ({ input }) => (input === null ? "it is null, as an unset variable is" : "expected a string"),
  })
  .refine((value) => value.trim() !== "", "it is empty")
  .refine(
    (value) => !/^@env[.(]/.test(value),
    "`@env` in quotes is text, which anyone can guess. Remove the outer quotes",
  );
const names = oneOrMany(text);
const someNames = names.refine((list) => list.length > 0, "the list is empty");
const enabled = z.boolean().default(true).describe("`false` turns this off.");
const lifetime = duration.refine((seconds) => seconds >= 1, "expected a second or more");
const header = z.string().regex(/^[\w!#$%&'*+.^`|~-]+$/, "expected the name of a header");
const claims = z.record(z.string(), z.unknown());

/**
 * Accepts an expression, or else what `schema` accepts. A zod union would replace the schema's message with its own.
 */
function callableOr<T>(schema: z.ZodType<T>): z.ZodType<T | Callable> {
  return z.unknown().transform((value, context) => {
    if (value instanceof Callable) return value;
    const result = schema.safeParse(value);
    for (const { message, path } of result.error?.issues ?? []) context.addIssue({ code: "custom", message, path });
    return result.data as T;
  });
}

const ALGORITHMS = ["HS", "RS", "PS", "ES"]
  .flatMap((family) => [256, 384, 512].map((bits) => family + bits))
  .concat("EdDSA");
export const PUBLIC_ALGORITHMS = ALGORITHMS.filter((name) => !name.startsWith("HS"));
const keysUrl = webUrl.refine((url) => !/^https?:\/\/[^/?#]*@/.test(url), "expected a URL with no user or password");

const jwtSchema = z.strictObject({
  enabled,
  algorithm: z.enum(ALGORITHMS).optional().describe("The only algorithm that is accepted. By default `HS256`."),
  secret: secret.optional().describe("The key of an `HS` algorithm. Read it with `@env.secure`."),
  public_key: secret.optional().describe("PEM text that verifies tokens, for `RS`, `PS` and `ES`."),
  private_key: secret.optional().describe("PEM text that signs tokens, for `RS`, `PS` and `ES`."),
  jwks_url: keysUrl.optional().describe("Where an identity provider publishes the keys that verify its tokens."),
  jwks_uri: keysUrl.optional().describe("Another name for `jwks_url`."),
  algorithms: oneOrMany(z.enum(PUBLIC_ALGORITHMS))
    .refine((list) => list.length > 0, "the list is empty")
    .optional()
    .describe("With `jwks_url`: the algorithms that are accepted. By default all but `HS`."),
  jwks_max_age: lifetime.optional().describe("How long fetched keys are used. By default 10 minutes."),
  jwks_cooldown: lifetime.optional().describe("The pause between fetches for unknown keys. By default 30 seconds."),
  jwks_grace: duration.optional().describe("How much longer keys last while the provider is down. By default an hour."),
  issuer: text.optional().describe("The `iss` that is signed, and that a token must have."),
  audience: z
    .union([z.literal(false), someNames], "expected a name, a list of names, or false")
    .optional()
    .describe("The `aud` that is signed. A token must have one of them, unless this is `false`."),
  expires_in: lifetime.default(3600).describe("How long an access token works. By default an hour."),
  refresh_expires_in: lifetime.default(604_800).describe("How long a refresh token works. By default 7 days."),
  clock_tolerance: duration.default(0).describe("How far the issuer's clock may be off. By default 0."),
  store: z.enum(["memory", "redis"]).optional().describe("Where unused refresh tokens are noted: `memory` or `redis`."),
  redis: redisSchema.optional().describe("A Redis URL, or its parts. By default, that of the `session` provider."),
});

const keySchema = z.strictObject({
  key: callableOr(secret).describe("What the client sends. Read it with `@env.secure`."),
  id: text.optional().describe("`@auth.user.id`. By default the key's name."),
  roles: names.optional().describe("The roles of whoever has the key."),
  permissions: names.optional().describe("Their permissions."),
  scopes: names.optional().describe("Their scopes."),
  tenant: callableOr(z.union([text, z.int()]))
    .optional()
    .describe("Their tenant."),
});

const apiKeySchema = z.strictObject({
  enabled,
  header: header.default("X-API-Key").describe("The header that holds the key. By default `X-API-Key`."),
  keys: z
    .preprocess(
      (value) => (Array.isArray(value) ? Object.fromEntries(value.entries()) : value),
      z.record(
        z.string(),
        z.preprocess((value) => (typeof value === "object" && value !== null ? value : { key: value }), keySchema),
      ),
    )
    .default({})
    .describe("The keys, in a list or by name. Each is a string, or an object with `key` and its rights."),
  lookup: callable.optional().describe("A function from the SHA-256 of any other key to its user, or to null."),
});

/** A provider that is off needs no secret, so nothing else in it is read. */
function unlessDisabled<T>(schema: z.ZodType<T>): z.ZodType<T | undefined> {
  return z.preprocess(
    (value) => ((value as { enabled?: unknown } | null | undefined)?.enabled === false ? undefined : value),
    schema.optional(),
  );
}

const rightsSchema = z.strictObject({
  roles: callableOr(someNames).optional().describe("The caller needs any one of these roles."),
  permissions: callableOr(names).optional().describe("The caller needs all of these permissions."),
  hierarchy: z.record(z.string(), names).optional().describe("For each role, the roles that it includes."),
  claims: callableOr(claims).optional().describe("Claims that the caller must have, with their values."),
  check: callableOr(z.boolean()).optional().describe("An expression that must be true."),
  resource: callableOr(text).optional().describe("What the permissions are for: an id, or one of `rbac.resources`."),
  tenant: callableOr(z.union([text, z.int()]))
    .optional()
    .describe("The tenant that the request is for, which must be the caller's."),
  check_tenant: z.boolean().optional().describe("`true` needs a tenant; `false` takes `tenant` unchecked."),
  isolation: z.boolean().optional().describe("The caller needs a tenant, and reaches no other."),
  cross_tenant_access: z.boolean().optional().describe("Also admits the other tenants that the caller is granted."),
});

const answers = {
  redirect: z
    .string()
    .regex(/^(\/|https?:\/\/)[!-~]*$/, 'expected a path such as "/login", or a URL')
    .optional()
    .describe("Where a caller without valid credentials is sent."),
  error_code: count
    .refine((status) => status >= 400 && status <= 599, "expected a status from 400 to 599")
    .optional()
    .describe("The status in place of 401."),
};

const ruleSchema = z.strictObject({
  ...rightsSchema.shape,
  ...answers,
  required: z.boolean().optional().describe("`false` lets in callers who have not signed in."),
  policy: someNames.optional().describe("Names from `policies`, all of which must hold."),
  method: someNames.optional().describe("The provider that counts: `jwt`, `api_key`, `session` or `oauth2`."),
  methods: someNames.optional().describe("The providers that count. By default all."),
  priority: names.optional().describe("The order in which providers are asked."),
  fallback: names.optional().describe("A provider that is asked after the others."),
  provider: someNames.optional().describe("The OAuth provider that counts."),
  providers: someNames.optional().describe("The OAuth providers that count."),
  scopes: names.optional().describe("The caller needs all of these scopes."),
  refresh: z.boolean().optional().describe("`true` makes `@auth.sign` give a refresh token too; `false` forbids them."),
  refresh_expiry: lifetime.optional().describe("How long the refresh tokens that are made here work."),
});

const rbacSchema = z.strictObject({
  roles: z
    .record(
      z.string(),
      z.strictObject({
        permissions: names.default([]).describe("What the role grants."),
        inherits: names.default([]).describe("The roles that it includes."),
      }),
    )
    .default({})
    .describe("The roles, by name."),
  resources: z
    .record(
      z.string(),
      z.strictObject({
        permissions: names.optional().describe("All that may be done to it. By default anything."),
        roles: names.optional().describe("The roles that may reach it. By default any."),
      }),
    )
    .default({})
    .describe("What `resource` may name."),
});

const configurationSchema = z.strictObject({
  providers: z
    .strictObject({
      jwt: unlessDisabled(jwtSchema).optional().describe("Bearer tokens."),
      api_key: unlessDisabled(apiKeySchema).optional().describe("Keys in a header."),
      session: unlessDisabled(sessionSchema).optional().describe("A cookie, after `@auth.login`."),
      oauth2: unlessDisabled(oauth2Schema).optional().describe("Sign-in at another site."),
    })
    .optional()
    .describe("The ways of signing in."),
  policies: z.record(z.string(), rightsSchema).default({}).describe("Named rights, for `policy`."),
  routes: z.record(z.string(), ruleSchema).default({}).describe("Rules by path prefix, in whole segments."),
  rbac: rbacSchema.optional().describe("Roles with their permissions, and resources."),
  mfa: unlessDisabled(mfaSchema).optional().describe("A second factor."),
  ...answers,
});

export type JwtSettings = z.output<typeof jwtSchema>;
export type ApiKeySettings = z.output<typeof apiKeySchema>;
export type Rights = z.output<typeof rightsSchema>;
export type AuthSettings = z.output<typeof ruleSchema>;
export type Rbac = z.output<typeof rbacSchema>;
export type AuthConfiguration = z.output<typeof configurationSchema>;

export const authSchemas = { settings: ruleSchema, configuration: configurationSchema };
