import { z } from "zod";
import { redisSchema } from "../redis-schema.js";
import { alertSettings } from "../sending/schemas.js";
import { callable, count, duration, oneOrMany, size } from "../settings.js";
import { LIMIT_STRATEGIES } from "./counter.js";
import { LONGEST_SECONDS, parseRate, type Rate } from "./rate.js";

const positive = count.refine((number) => number > 0, "expected 1 or more");
const period = duration.refine((seconds) => seconds > 0 && seconds <= LONGEST_SECONDS, "expected 1ms to ten years");
const rate = z.unknown().transform((value, context): Rate => {
  const parsed = parseRate(value);
  if (!parsed) context.addIssue({ code: "custom", message: 'expected a number from 1, or a rate such as "5/15m"' });
  return parsed as Rate;
});
const enabled = z.boolean().optional().describe("`false` turns it off.");
const onError = z
  .enum(["memory", "deny"])
  .optional()
  .describe("While Redis is down: limit in `memory`, which is the default, or `deny` with 503.");

const limit = z.strictObject({
  limit: rate.optional().describe('The requests in a `window`, or a rate such as "5/15m".'),
  requests: rate.optional().describe("The same as `limit`."),
  max_requests: rate.optional().describe("The same as `limit`."),
  window: period.optional().describe("The period of the limit. By default a minute."),
  window_size: period.optional().describe("The same as `window`."),
  requests_per_second: positive.optional().describe("A limit for each second."),
  requests_per_minute: positive.optional().describe("A limit for each minute."),
  requests_per_hour: positive.optional().describe("A limit for each hour."),
  requests_per_day: positive.optional().describe("A limit for each day."),
  strategy: z
    .enum(LIMIT_STRATEGIES)
    .optional()
    .describe("By default `sliding_window`, or with `burst` `token_bucket`."),
  burst: positive.optional().describe("The size of a token bucket: how many requests may come at once."),
  burst_size: positive.optional().describe("The same as `burst`."),
  block_duration: duration
    .refine((seconds) => seconds <= LONGEST_SECONDS, "expected at most ten years")
    .optional()
    .describe("How long a client that goes over the limit is shut out."),
  max_file_size: size.optional().describe("A larger upload gets 413."),
});

const policy = limit.extend({
  limits: z
    .record(z.string(), limit)
    .optional()
    .describe("A limit for each tier: `anonymous`, `authenticated`, a role, or `default`."),
});

const rule = policy.extend({
  enabled,
  policy: z.string().optional().describe("The name of one of the `policies`."),
  name: z.string().min(1).optional().describe("Limits with one name share their counts. Metrics show it."),
  key_source: z
    .enum(["ip", "user_id", "api_key"])
    .optional()
    .describe("What is counted: each `ip`, which is the default, or each verified `user_id` or `api_key`."),
  key: callable.optional().describe("An expression whose values are counted, in place of addresses."),
  headers: oneOrMany(z.string().regex(/^[\w-]+$/, "expected the name of a header"))
    .optional()
    .describe("The headers that carry credentials. A request with none of them is anonymous here."),
  block_on_violation: z.boolean().optional().describe("`false` counts and reports, but refuses nothing."),
  track_bandwidth: z.boolean().optional().describe("Adds the size of requests to `rate_limit_request_bytes_total`."),
  on_error: onError,
});

const window = z.strictObject({
  enabled,
  max_requests: positive.optional().describe("The limit of whatever names this strategy and gives none."),
  window_size: period.optional().describe("Its period. By default a minute."),
});

const bucket = z.strictObject({
  enabled,
  rate: positive.optional().describe("The tokens for each `refill_interval`, where a limit gives no rate."),
  refill_interval: period.optional().describe("By default a second."),
  capacity: positive.optional().describe("The size of that bucket. By default `rate`."),
});

/** A server that is turned off needs no address. */
function unlessDisabled(value: unknown, context: z.RefinementCtx): unknown {
  if (typeof value !== "object" || value === null || !("enabled" in value)) return value;
  const { enabled: isOn, ...place } = value;
  if (typeof isOn !== "boolean")
    context.addIssue({ code: "custom", message: "expected true or false", path: ["enabled"] });
  return isOn === false ? undefined : place;
}

const storage = z.strictObject({
  redis: z
    .preprocess(unlessDisabled, redisSchema.optional())
    .optional()
    .describe("A Redis URL, or its parts. Replicas share their counts there."),
  memory: z
    .strictObject({
      enabled: enabled.describe('`false` is the same as `on_error: "deny"`.'),
      max_entries: positive.optional().describe("The most counters that are kept. By default 50,000."),
      cleanup_interval: period.optional().describe("How often expired counters are dropped. By default a minute."),
    })
    .optional()
    .describe("The counters of this process."),
  on_error: onError,
});

const weight = z.number().nonnegative().default(1).describe("Its share of the scale. By default 1.");
const factors = z.strictObject({
  user_reputation: z
    .strictObject({
      weight,
      thresholds: z.record(z.string(), positive).describe("The points of each level. The highest has the full limit."),
      claim: z.string().default("reputation").describe("The user's field that holds points, or the name of a level."),
    })
    .optional()
    .describe("Lowers the limit of callers with few points."),
  time_of_day: z
    .strictObject({
      weight,
      peak_hours: oneOrMany(
        z
          .string()
          .regex(/^([01]\d|2[0-3]):[0-5]\d-(([01]\d|2[0-3]):[0-5]\d|24:00)$/, 'expected a span such as "09:00-12:00"'),
      ).describe('Spans such as "09:00-12:00".'),
      peak_scale: z.number().min(0).max(1).default(0.5).describe("The score in peak hours. By default 0.5."),
    })
    .optional()
    .describe("Lowers the limit in peak hours."),
  request_complexity: z
    .strictObject({
      weight,
      simple: positive.describe("The allowance of GET, HEAD and OPTIONS, relative to `complex`."),
      complex: positive.describe("The allowance of other methods, relative to `simple`."),
    })
    .optional()
    .describe("Lowers the limit for requests that change something."),
});

const analytics = z.strictObject({
  enabled,
  metrics: z
    .strictObject({
      requests_per_second: z.boolean().optional().describe("The counter `rate_limit_requests_total`."),
      blocked_requests: z.boolean().optional().describe("The counter `rate_limit_blocked_total`."),
      top_offenders: z.boolean().optional().describe("Logs the clients that were refused most in each window."),
    })
    .optional()
    .describe("What is measured. By default, requests and refusals."),
  alerts: z
    .strictObject({
      threshold: positive.describe("The number of refusals in a window that raises an alert."),
      window: period.optional().describe("By default a minute."),
      ...alertSettings,
    })
    .optional()
    .describe("A warning in the log when many requests are refused."),
});

const configuration = rule.extend({
  enabled: enabled.describe("`false` turns every rate limit off."),
  strategies: z
    .strictObject({
      token_bucket: bucket.optional().describe("A steady rate, with bursts."),
      sliding_window: window.optional().describe("At most the limit in any span of the period."),
      fixed_window: window.optional().describe("At most the limit in each period, from a client's first request."),
    })
    .optional()
    .describe("The default limit of each strategy."),
  policies: z.record(z.string(), policy).optional().describe("Limits by name, for `policy`."),
  routes: z.record(z.string(), rule).optional().describe("A limit for everything under each path prefix."),
  storage: storage.optional().describe("Where the counts are kept. By default in memory."),
  adaptive: z
    .strictObject({ enabled, factors: factors.optional().describe("Each scores a request from 0 to 1.") })
    .optional()
    .describe("Scales every limit by the weighted mean of some factors."),
  analytics: analytics.optional().describe("Metrics and alerts."),
});

export type LimitSettings = z.output<typeof limit>;
export type PolicySettings = z.output<typeof policy>;
export type RateLimitSettings = z.output<typeof rule>;
export type RateLimitConfiguration = z.output<typeof configuration>;

export const rateLimitSchemas = { settings: rule, configuration };
