/** The jobs of one version of a document, ready to run. */
import { memberOf } from "../../evaluate/values/members.js";
import { fromPlain } from "../../evaluate/values/plain.js";
import type { Callable, Dict, Value } from "../../evaluate/values/value.js";
import { scheduledWarming } from "../../operators/cache/warming.js";
import { findZone, type Zone } from "../../operators/calendar.js";
import type { Provider } from "../../operators/provided.js";
import { Fault } from "../../source/fault.js";
import type { Declared } from "../directive.js";
import { HostHandler } from "../host-handler.js";
import { reportingAll, type Runtime } from "../runtime.js";
import { type AlertChannel, alertChannels } from "../sending/alerts.js";
import { settingsData } from "../settings.js";
import { isJob, jobName, type JobReference, problemsAmong, scheduleProblem, workProblem } from "./checks.js";
import { conditionsOf, type JobCondition } from "./conditions.js";
import { programWork } from "./program.js";
import type { Schedule } from "./schedule.js";
import { cronSchemas, type CronSettings, HANDLER_SETTINGS, type JobSettings, scheduleSchema } from "./schemas.js";
import type { JobWork } from "./work.js";

export interface CronJob extends JobReference {
  readonly schedule: Schedule;
  readonly zone: Zone;
  readonly settings: JobSettings;
  readonly conditions: readonly JobCondition[];
  readonly work: JobWork;
}

export interface CronPlan {
  readonly runtime: Runtime;
  readonly jobs: ReadonlyMap<string, CronJob>;
  readonly general: Declared<CronSettings>;
  /** Who is told of a job that fails. */
  readonly alerts: readonly AlertChannel[];
  /** The operators that jobs get from the program that runs them. */
  readonly provider: Provider;
}

type JobDraft = readonly [name: string, declared: Declared<JobSettings>, blocks: readonly Callable[]];

export async function readPlan(runtime: Runtime, provider: Provider = () => undefined): Promise<CronPlan> {
  const directives = await runtime.read("cron");
  const { others } = directives;
  const whole = runtime.configured("cron", directives, cronSchemas.configuration);
  const below = <Settings>(settings: Settings, ...keys: string[]): Declared<Settings> => ({
    ...whole,
    settings,
    values: keys.reduce<Value>((inner, key) => memberOf(inner, key) ?? null, whole.values ?? null) as Dict,
    siteOf: (...inner) => whole.siteOf(...keys, ...inner),
  });
  const general = below(whole.settings.settings, "settings");
  const drafts: JobDraft[] = isJob(whole.settings) ? [[jobName(whole.settings, others.length), whole, []]] : [];
  for (const [key, own] of Object.entries(whole.settings.jobs))
    drafts.push([own.name ?? key, below(own, "jobs", key), []]);
  await reportingAll(others.entries(), ([index, each]) => {
    const declared = runtime.declare(each, cronSchemas.settings);
    drafts.push([jobName(declared.settings, index), declared, each.handler ? [each.handler] : []]);
  });
  drafts.push(...(await warmingJobs(runtime)));

  const jobs: CronJob[] = [];
  await reportingAll(drafts, (draft) => jobs.push(jobOf(runtime, draft, general.settings)));
  Fault.throwAny([...problemsAmong(jobs)].map((problem) => Fault.of(problem)));
  const alerts = alertChannels(runtime, general.settings.alerts, (...keys) => general.siteOf("alerts", ...keys));
  return { runtime, general, alerts, provider, jobs: new Map(jobs.map((job) => [job.name, job])) };
}

async function warmingJobs(runtime: Runtime): Promise<JobDraft[]> {
  const parts = await runtime.performIn(undefined, runtime.version.session.siteOf(["#cache"]), scheduledWarming);
  return parts.map(({ settings: { values, siteOf }, sources }, index) => {
    const data = { name: "cache", args: [], settings: { schedule: settingsData(values.get("schedule") ?? null) } };
    const declared = runtime.declareData({ ...data, siteOf: () => siteOf("schedule") }, cronSchemas.settings);
    return [index === 0 ? "cache-warming" : `cache-warming-${index + 1}`, declared, sources];
  });
}

function jobOf(runtime: Runtime, [name, declared, blocks]: JobDraft, general: CronSettings): CronJob {
  const { settings, args, siteOf } = declared;
  const problem = scheduleProblem(name, args.length + Number(settings.schedule !== undefined), siteOf());
  if (problem) throw Fault.of(problem);
  const schedule =
    settings.schedule ?? runtime.declareData({ ...declared, settings: args[0] }, scheduleSchema).settings;
  return {
    name,
    siteOf,
    settings,
    schedule,
    zone: findZone(settings.timezone ?? general.timezone ?? runtime.options.timezone ?? "UTC") as Zone,
    dependsOn: settings.depends_on ?? [],
    conditions: conditionsOf(runtime, declared),
    work: workOf(runtime, [name, declared, blocks]),
  };
}

function workOf(runtime: Runtime, [name, declared, blocks]: JobDraft): JobWork {
  const { settings, siteOf } = declared;
  const keys = HANDLER_SETTINGS.filter((key) => settings[key] !== undefined);
  const count = keys.length + Number(settings.run !== undefined) + Number(blocks.length > 0);
  const problem = declared.name === "cron" && workProblem(name, count, siteOf());
  if (problem) throw Fault.of(problem);
  if (settings.run) return programWork(runtime, settings.run.map(String), declared);
  const named = keys.map((key) => {
    const handler = settings[key] as string | Callable;
    return typeof handler === "string" ? runtime.requireHandler(handler, siteOf(key)) : handler;
  });
  return function* (attempt, activation) {
    for (const block of blocks) yield* block.call([], activation);
    for (const handler of named) {
      if (handler instanceof HostHandler)
        yield* handler.invoke([{ ...attempt, signal: activation.run.signal }], activation, () => null);
      else yield* handler.call([fromPlain(attempt)], activation);
    }
  };
}
