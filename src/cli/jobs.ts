/** Implements `tusk cron list`, `run`, `start` and `history`. */
import cronstrue from "cronstrue";
import { type CronJob, type CronPlan, readPlan } from "../directives/cron/plan.js";
import { JobRunner } from "../directives/cron/runner.js";
import { nextRun, type Schedule } from "../directives/cron/schedule.js";
import { checkPlan, Scheduler } from "../directives/cron/scheduler.js";
import { openHistory, sharedRedis } from "../directives/cron/storage.js";
import { failureFields } from "../directives/log.js";
import { refuseIgnored, Runtime } from "../directives/runtime.js";
import { checkGrants } from "../directives/sending/channel.js";
import type { Build } from "../directives/service.js";
import { table } from "../output/table.js";
import { Fault, messageOf } from "../source/fault.js";
import { didYouMean } from "../source/suggest.js";
import { Exit, wrongUsage } from "./exit.js";
import type { EvaluationFlags } from "./flags.js";
import type { ImportModule } from "./plugins.js";
import { sharedResponseCache } from "./response-cache.js";
import { withService } from "./service.js";
import { stdout, write } from "./streams.js";
import { untilSignal } from "./watch.js";

export interface CronFlags extends EvaluationFlags {
  format?: "table" | "json";
  last?: number;
  watch?: true;
}

interface CronRequest {
  readonly file: string;
  readonly job: string | undefined;
  readonly flags: CronFlags;
  readonly importModule: ImportModule;
}

type Row = Record<string, string | number | null>;

const build: Build<CronPlan> = (version, log) => {
  const runtime = new Runtime(version, log);
  return readPlan(runtime, sharedResponseCache(runtime));
};

function chosen({ jobs }: CronPlan, name: string | undefined): CronJob[] {
  const job = name === undefined ? undefined : jobs.get(name);
  if (name === undefined || job) return job ? [job] : [...jobs.values()];
  const known = jobs.size > 0 ? `The jobs: ${[...jobs.keys()].join(", ")}.` : "The file declares none.";
  throw wrongUsage(`there is no job \`${name}\`. ${didYouMean(name, jobs.keys()) ?? known}`);
}

function instant(milliseconds: number | null): string | null {
  return milliseconds === null || milliseconds === Infinity
    ? null
    : new Date(milliseconds).toISOString().replace(".000Z", "Z");
}

function inWords({ written, takesEither }: Schedule): string {
  // cronstrue knows names only by their first three letters.
  const short = written.replace(/([a-z]{3})[a-z]+/gi, "$1");
  try {
    return cronstrue.toString(short, { use24HourTimeFormat: true, logicalAndDayFields: !takesEither });
  } catch {
    return written;
  }
}

/** @param columns the columns of the table, separated by spaces. JSON output has every field. */
function print(rows: readonly Row[], columns: string, { format }: CronFlags): void {
  const names = columns.split(" ");
  const cells = rows.map((row) => names.map((name) => String(row[name] ?? "-")));
  const heading = names.map((name) => name.toUpperCase());
  write(stdout, format === "json" ? `${JSON.stringify(rows, null, 2)}\n` : table([heading, ...cells]));
}

export function listJobs({ file, job, ...opening }: CronRequest): Promise<void> {
  return withService({ ...opening, files: [file], build }, async ({ current: plan }) => {
    const now = plan.runtime.options.now?.getTime() ?? Date.now();
    const rows = chosen(plan, job).map(({ name, schedule, zone, settings }) => ({
      job: name,
      schedule: schedule.written,
      when: inWords(schedule),
      timezone: zone.name,
      next: settings.enabled === false ? null : instant(nextRun(schedule, zone, now)),
      description: settings.description ?? null,
    }));
    print(
      rows,
      `job schedule when timezone next${rows.some((row) => row.description) ? " description" : ""}`,
      opening.flags,
    );
  });
}

export function showHistory({ file, job, ...opening }: CronRequest): Promise<void> {
  return withService({ ...opening, files: [file], build }, async ({ current: plan }) => {
    const { last = 20 } = opening.flags;
    const runner = new JobRunner(plan, openHistory(plan, false));
    const runsOf = (name: string): ReturnType<JobRunner["runsOf"]> =>
      runner.runsOf(name, last).catch((thrown: unknown) => {
        throw Fault.at("file", `Cannot read the history: ${messageOf(thrown)}`, plan.general.siteOf());
      });
    // A job that has left the file can still be asked for by name.
    const isPast = job !== undefined && (await runsOf(job)).length > 0;
    const names = isPast ? [job] : chosen(plan, job).map(({ name }) => name);
    const runs = (await Promise.all(names.map(runsOf))).flat().sort((a, b) => b.started - a.started);
    const rows = runs.slice(0, last).map(({ seen, ...run }) => ({
      ...run,
      scheduled: instant(run.scheduled),
      started: instant(run.started),
      seconds: run.status === "running" ? null : Math.max(0, seen - run.started) / 1000,
    }));
    print(rows, "job started status seconds attempts error", opening.flags);
  });
}

export function runJob({ file, job: name, ...opening }: CronRequest): Promise<void> {
  return withService({ ...opening, files: [file], build }, async ({ current: plan }) => {
    const [job] = chosen(plan, name) as [CronJob];
    job.work.check?.();
    checkGrants(plan.runtime.host, plan.alerts);
    const runner = new JobRunner(plan, openHistory(plan, true));
    void untilSignal().then(() => runner.drain().then(() => runner.cancel()));
    // A wait for Redis does not keep the process alive by itself.
    const alive = setInterval(() => {}, 1000);
    const { record, failure } = await runner.run(job, null).finally(() => clearInterval(alive));
    if (record.status === "failed") throw failure;
    write(stdout, `${job.name} ${record.status === "skipped" ? `was skipped: ${record.error}` : "succeeded"}\n`);
  });
}

export function startJobs({ file, job, ...opening }: CronRequest): Promise<void> {
  const stopped = untilSignal();
  const ready: Build<CronPlan> = async (version, log) => {
    refuseIgnored(version);
    const plan = await build(version, log);
    if (job === undefined) return checkPlan(plan);
    const [only] = chosen(plan, job);
    if (sharedRedis(plan))
      throw wrongUsage("replicas share one list of jobs, so with `settings.redis` all are started");
    if (only?.settings.enabled === false && !opening.flags.watch)
      throw new Exit(1, `the job \`${job}\` is not enabled. \`tusk cron run\` runs it once`);
    const others = (each: CronJob): CronJob => ({ ...each, settings: { ...each.settings, enabled: false } });
    return checkPlan({
      ...plan,
      jobs: new Map([...plan.jobs].map(([name, each]) => [name, each === only ? each : others(each)])),
    });
  };
  return withService({ ...opening, files: [file], build: ready }, async (service) => {
    const { log, current: plan } = service;
    if (plan.jobs.size === 0 && !opening.flags.watch && !sharedRedis(plan))
      throw new Exit(1, `${file} declares no job`);
    const scheduler = new Scheduler();
    await scheduler.update(plan);
    service.follow((next) => {
      scheduler.update(next).catch((thrown: unknown) => log.error("The jobs did not start", failureFields(thrown)));
      if (opening.flags.watch) log.info("A new version is being scheduled");
    });
    return async () => {
      const count = [...plan.jobs.values()].filter(({ settings }) => settings.enabled !== false).length;
      write(stdout, `Scheduling ${count} ${count === 1 ? "job" : "jobs"}\n`);
      const alive = setInterval(() => {}, 1000);
      await stopped;
      await scheduler.stop().finally(() => clearInterval(alive));
    };
  });
}
