import { z } from "zod";
import { findZone } from "../../operators/calendar.js";
import { redisSchema } from "../redis-schema.js";
import { alertSettings } from "../sending/schemas.js";
import { callable, count, duration, handler, isSettings, oneOrMany } from "../settings.js";
import { parseComparison } from "./comparison.js";
import { parseSchedule } from "./schedule.js";

/** Each of these names what a job does. */
export const HANDLER_SETTINGS = ["command", "job", "job_class", "handler"] as const;

export const scheduleSchema = z.string().transform((text, context) => {
  const schedule = parseSchedule(text);
  if (typeof schedule !== "string") return schedule;
  context.addIssue({ code: "custom", message: schedule });
  return z.NEVER;
});

const timezone = z.string().refine(findZone, "expected an IANA time zone, such as Europe/Paris");
const positiveDuration = duration.refine(Boolean, "expected more than 0");
const probe = z.union([
  z.boolean(),
  callable,
  z.string().refine(parseComparison, 'expected a comparison, such as ">10GB", "<80%" or ">24h"'),
]);
const named = handler.optional().describe("A function of the file or of the host");

const job = z.strictObject({
  name: z.string().min(1).optional().describe("By default its key in `jobs`, or the name of its handler"),
  schedule: scheduleSchema.optional().describe('Five or six fields, or `"@daily"` and its like'),
  command: named,
  job: named,
  job_class: named,
  handler: named,
  run: z
    .array(z.union([z.string(), z.number()]), 'expected a list, such as ["tar", "-c", "data"], since no shell is used')
    .min(1)
    .optional()
    .describe("A program and its arguments. It needs `--allow-run`"),
  description: z.string().optional().describe("Shown by `tusk cron list`"),
  enabled: z.boolean().optional().describe("`false` leaves it to be run by hand"),
  timezone: timezone.optional().describe("The zone of the schedule"),
  timeout: positiveDuration.optional().describe("The time for one attempt. Default: an hour"),
  query_timeout: positiveDuration
    .optional()
    .describe("The time for one SQL statement. Default: `timeout` if that is set, or else the `callTime` limit"),
  retries: count.optional().describe("Further attempts after a failure"),
  retry_delay: duration.optional().describe("The wait before the first retry, which then doubles. Default: a second"),
  depends_on: oneOrMany(z.string()).optional().describe("Jobs whose latest runs must have succeeded"),
  conditions: z
    .preprocess((value) => (isSettings(value) ? value : { conditions: value }), z.record(z.string(), probe))
    .optional()
    .describe("An expression, or probes such as `disk_space`"),
});
export type JobSettings = z.output<typeof job>;

/** An unset variable leaves the jobs to this process. */
const redis = z.preprocess(
  (value) => (value === null || value === "" ? undefined : value),
  redisSchema
    .refine(({ clusterNodes }) => !clusterNodes, "jobs run on one server or on Sentinel, not on Cluster")
    .optional(),
);

const settings = z.strictObject({
  timezone: timezone.optional().describe("For jobs that name none"),
  max_concurrent_jobs: count.refine(Boolean, "expected 1 or more").optional().describe("In one process"),
  shutdown_timeout: duration.default(30).describe("How long a stop waits for running jobs. Default: 30 s"),
  history: z.string().min(1).optional().describe("The SQLite file of runs. Default: `.tusk/FILE.cron.db`"),
  history_limit: count.refine(Boolean, "expected 1 or more").default(100).describe("The runs kept for each job"),
  redis: redis.optional().describe("A Redis URL, or its parts. Replicas that share it run each tick once"),
  namespace: z
    .string()
    .regex(/^[\w.-]+$/, "expected letters, digits, `_`, `-` and `.`")
    .optional()
    .describe("Tells applications on one Redis apart. Default: the file's name"),
  alerts: z.strictObject(alertSettings).optional().describe("Who is told when a job fails"),
  lease: duration
    .refine((seconds) => seconds >= 1, "expected a second or more")
    .default(15)
    .describe("After this long without a sign of life, a run counts as lost. Default: 15 s"),
});
export type CronSettings = z.output<typeof settings>;

const configuration = job.extend({
  jobs: z.record(z.string(), job).default({}).describe("Jobs by name"),
  settings: settings.prefault({}).describe("For all jobs"),
});

export const cronSchemas = { settings: job, configuration };
