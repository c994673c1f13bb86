import { z } from "zod";
import { normalisePath } from "../routes/paths.js";
import { validationSettings } from "../routes/validation-schema.js";
import { callable, count, duration, oneOrMany, shorthand, size } from "../settings.js";

/** "true" and "false" count too, since that is what `@env` gives. */
const flag = z.preprocess((value) => (value === "true" ? true : value === "false" ? false : value), z.boolean());
const positive = count.refine((number) => number > 0, "expected at least 1");
const token = z
  .string()
  .trim()
  .regex(/^[\w!#$%&'*+.^`|~-]+$/, "expected the name of a header or a method");
const path = z.string().startsWith("/", "expected a path that starts with /");
const prefixes = oneOrMany(path.transform((written) => normalisePath(written) ?? written)).default([]);
const origin = z
  .string()
  .trim()
  .toLowerCase()
  .regex(
    /^(\*|[a-z][a-z\d+.-]*:\/\/(\*\.)?[^\s/*?#@,]+)$/,
    'expected "*", or an origin such as "https://example.com" or "https://*.example.com", with no path',
  );

const condition = z.union([z.boolean(), callable], "expected true, false or an expression").optional();
const SWITCHES = {
  enabled: flag.optional().describe("`false` turns this off."),
  if: condition.describe("Evaluated for each request: this is skipped when it is false."),
};

/** `true` stands for the defaults. */
function builtIn<Shape extends z.ZodRawShape>(shape: Shape) {
  return shorthand(z.strictObject({ ...SWITCHES, ...shape }));
}

export const corsSchema = builtIn({
  origins: oneOrMany(origin).default(["*"]).describe('The origins that may read responses. By default any, `"*"`.'),
  methods: oneOrMany(token.toUpperCase())
    .default(["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"])
    .describe("The methods that a preflight allows."),
  headers: oneOrMany(token).optional().describe("The request headers that a preflight allows. By default, any."),
  expose_headers: oneOrMany(token).default([]).describe("The response headers that a script may read."),
  credentials: flag.default(false).describe("Lets the listed origins send cookies."),
  max_age: duration.optional().describe("How long a browser may remember a preflight."),
}).refine(({ credentials, origins }) => !credentials || !origins.includes("*"), {
  path: ["credentials"],
  message: "it needs a list of `origins`, or any site could act as the user",
});

const logging = builtIn({
  level: z
    .enum(["debug", "info", "warn", "error"])
    .default("info")
    .describe("`warn` logs only statuses from 400, and `error` only those from 500."),
  format: z.enum(["json", "text"]).default("json").describe("`text` puts the facts into the message."),
  include_headers: z
    .union([flag, oneOrMany(token.toLowerCase())], "expected true, false or a list of header names")
    .default(false)
    .describe("Logs request headers. Only harmless ones, and those listed here, show their values."),
  except: prefixes.describe("Path prefixes that are not logged."),
});

const compression = builtIn({
  level: positive
    .refine((level) => level <= 9, "expected 1 to 9")
    .default(6)
    .describe("From 1, the fastest, to 9, the smallest. By default 6."),
  types: oneOrMany(z.string().toLowerCase())
    .optional()
    .describe('Content types, such as "text/html" or "text/*". By default text, JSON, XML and JavaScript.'),
  min_size: size.default(1024).describe("Smaller responses are sent as they are. By default 1 KB."),
});

const audit = builtIn({
  log_actions: flag.default(true).describe("`false` logs only the requests that get 401 or 403."),
  log_responses: flag.default(false).describe("Adds the response's content type and duration, never its body."),
});

const metrics = builtIn({
  endpoint: z
    .union([path, z.literal(false)], "expected a path that starts with /, or false")
    .default("/metrics")
    .describe("Where Prometheus reads them, or `false`. By default `/metrics`."),
  namespace: z
    .string()
    .regex(/^[A-Za-z_]\w*$/, "expected letters, digits and _")
    .optional()
    .describe("Starts the names of the request metrics."),
});

const circuitBreaker = builtIn({
  failure_threshold: positive
    .default(5)
    .describe("Statuses from 500 in a row that open a route's circuit. By default 5."),
  recovery_timeout: duration.default(30).describe("How long it stays open before one trial. By default 30 s."),
});

const maintenance = builtIn({
  message: z.string().default("The service is down for maintenance").describe("Shown to the client."),
  retry_after: duration.optional().describe("Sent as `Retry-After`."),
  except: prefixes.describe("Path prefixes that stay open, such as a health check."),
});

/** Settings for another directive, whose own schema checks them. */
const passedOn = z.unknown().refine((value) => value !== null, "expected settings, true or false, but it is null");
const names = oneOrMany(z.string()).optional();

const GROUP = {
  logging: logging.optional().describe("One log line for each request."),
  metrics: metrics.optional().describe("Counts and times requests, for Prometheus."),
  audit: audit.optional().describe("Logs who did what."),
  cors: corsSchema.optional().describe("Lets pages of other origins call these routes."),
  compression: compression.optional().describe("Compresses responses with Brotli or gzip."),
  maintenance: maintenance.optional().describe("Answers 503."),
  rate_limit: passedOn.optional().describe("The settings of `#rate_limit`."),
  auth: passedOn.optional().describe("The settings of `#auth`."),
  validation: builtIn(validationSettings.shape)
    .optional()
    .describe("Rules for the parts of a request, or the name of a `schema`."),
  circuit_breaker: circuitBreaker.optional().describe("Answers 503 for a while after a route has kept failing."),
  cache: passedOn.optional().describe("The settings of `#cache`."),
  requires: names.describe("Named middleware that runs first."),
  optional: names.describe("Named middleware that runs first, if the file defines it."),
  order: names.describe("The order of the named middleware, outermost first."),
  before: callable.optional().describe("Runs first. A response, `false` or a failure ends the request."),
  after: callable.optional().describe("Runs last, and sees `@response`."),
  error: callable.optional().describe("Runs after a failure, and sees `@error`. A response replaces the 500."),
  config: z.looseObject({}).optional().describe("Data for `before`, `after` and `error`, as `@config`."),
};

const group = z.strictObject({ ...GROUP, if: SWITCHES.if });
const configuration = z.strictObject({
  ...GROUP,
  global: group.optional().describe("For every request."),
  custom: group.optional().describe("For every request, as `global`."),
  conditional: group.optional().describe("For every request, as `global`; each part has its `enabled` or `if`."),
  routes: z.record(z.string(), group).optional().describe("By path prefix, in whole segments."),
});

export type MiddlewareSettings = z.output<typeof group>;
export type MiddlewareConfiguration = z.output<typeof configuration>;
export type SettingsOf<Name extends keyof MiddlewareSettings> = NonNullable<MiddlewareSettings[Name]>;

export const middlewareSchemas = { settings: group, configuration };
