/** Takes one run of a job from its tick to its record. Both back ends, and a run by hand, go through this. */
import { setTimeout as sleep } from "node:timers/promises";
import { toFault } from "../../evaluate/errors/faults.js";
import type { Logger } from "../../evaluate/host/options.js";
import { type Activation, Run } from "../../evaluate/run/run.js";
import { runAsync } from "../../evaluate/run/scheduler.js";
import type { Step } from "../../evaluate/run/task.js";
import { metricRegistry } from "../../operators/metric-registry.js";
import type { Provider } from "../../operators/provided.js";
import { withStatementTime } from "../../operators/query/statement-time.js";
import { Fault, messageOf } from "../../source/fault.js";
import { LONGEST_TIMER_MS } from "../../source/units.js";
import { failureFields } from "../log.js";
import { sendAlert } from "../sending/alerts.js";
import type { RunHistory, RunRecord } from "./history.js";
import type { CronJob, CronPlan } from "./plan.js";
import { nextRun } from "./schedule.js";
import { sinceSuccess } from "./since-success.js";
import { Slots } from "./slots.js";

const DEFAULT_TIMEOUT = 3600;
const LONGEST_RETRY_DELAY = 3600;
const POLL_MS = 100;
/** How long a job waits for a dependency that is due at the same tick to begin. */
const TIME_TO_BEGIN_MS = 3000;

interface RunResult {
  readonly record: RunRecord;
  readonly failure?: unknown;
}

export class JobRunner {
  private readonly slots = new Slots();
  private readonly latest = new Map<string, Promise<unknown>>();
  private readonly evaluations = new Map<Run, CronJob>();
  /** No retry starts after this. */
  private readonly stopping = new AbortController();
  private isCancelled = false;

  constructor(
    public plan: CronPlan,
    private readonly history: RunHistory,
  ) {}

  /**
   * Never rejects. It waits for a run of the same job that is under way, here or elsewhere.
   * @param scheduled null for a run by hand
   */
  run(job: CronJob, scheduled: number | null): Promise<RunResult> {
    const { plan } = this;
    const outcome = Promise.resolve(this.latest.get(job.name)).then(() => this.recorded(plan, job, scheduled));
    this.latest.set(job.name, outcome);
    return outcome;
  }

  /** True if the running jobs have ended in time. */
  async drain(): Promise<boolean> {
    this.stopping.abort();
    const patience = new AbortController();
    const late = sleep(timerMs(this.plan.general.settings.shutdown_timeout), false, patience).catch(() => false);
    return Promise.race([Promise.all(this.latest.values()).then(() => true), late]).finally(() => patience.abort());
  }

  async cancel(): Promise<void> {
    this.isCancelled = true;
    for (const [run, job] of this.evaluations) run.cancel(stopped(job));
    await Promise.all(this.latest.values());
  }

  /** The latest runs of a job, newest first. One that has sent no heartbeat for a whole lease is reported as `lost`. */
  async runsOf(name: string, count: number): Promise<RunRecord[]> {
    const oldest = Date.now() - this.plan.general.settings.lease * 1000;
    const runs = await this.history.runsOf(name, count);
    return runs.map((run) => (run.status === "running" && run.seen < oldest ? { ...run, status: "lost" } : run));
  }

  private async recorded(plan: CronPlan, job: CronJob, scheduled: number | null): Promise<RunResult> {
    const { runtime, general } = plan;
    const before = await this.lastEnded(job.name).catch(() => undefined);
    const started = Math.max(Date.now(), (before?.started ?? 0) + 1);
    const record: RunRecord = {
      job: job.name,
      scheduled,
      started,
      seen: started,
      status: "running",
      attempts: 0,
      error: null,
    };
    const save = (): Promise<void> =>
      this.history
        .save(Object.assign(record, { seen: Date.now() }), general.settings.history_limit)
        .catch((thrown: unknown) => {
          runtime.log.warn("A run could not be recorded", { job: job.name, error: messageOf(thrown) });
        });
    await save();
    const pulse = setInterval(() => void save(), timerMs(general.settings.lease / 3));
    let failure: unknown;
    try {
      record.error = (await this.obstacle(plan, job, scheduled)) ?? null;
      if (record.error === null)
        await this.slots.within(general.settings.max_concurrent_jobs, () => this.attempts(plan, job, record));
      record.status = record.error === null ? "succeeded" : "skipped";
    } catch (thrown) {
      Object.assign(record, { status: "failed", error: describe((failure = thrown)) });
    }
    clearInterval(pulse);
    await save();
    report(plan, record, failure);
    if (record.status === "failed") await alert(plan, record);
    return { record, failure };
  }

  /**
   * Waits for the job's latest run to end, and gives it.
   * @param tick if given, a run for this tick is about to begin, and is waited for too
   */
  private async lastEnded(name: string, tick?: number): Promise<RunRecord | undefined> {
    for (const patience = Date.now() + TIME_TO_BEGIN_MS; ; await sleep(POLL_MS)) {
      const [run] = await this.runsOf(name, 1);
      const isExpected = tick !== undefined && (run?.scheduled ?? 0) < tick && Date.now() < patience;
      if (this.isCancelled || (run?.status !== "running" && !isExpected)) return run;
    }
  }

  /** Why the job is skipped this time, or undefined if it should run. */
  private async obstacle(plan: CronPlan, job: CronJob, scheduled: number | null): Promise<string | undefined> {
    for (const name of job.dependsOn) {
      const { schedule, zone, settings } = plan.jobs.get(name) as CronJob;
      const isDueToo =
        scheduled !== null && settings.enabled !== false && nextRun(schedule, zone, scheduled - 1) === scheduled;
      const run = await this.lastEnded(name, isDueToo ? scheduled : undefined);
      if (run?.status !== "succeeded")
        return run ? `The latest run of \`${name}\` is ${run.status}` : `\`${name}\` has not run`;
    }
    if (job.conditions.length === 0) return undefined;
    const runs = await this.runsOf(job.name, plan.general.settings.history_limit);
    const since = sinceSuccess(job, runs, scheduled, Date.now());
    for (const condition of job.conditions) {
      if (await this.evaluate(plan, job, (activation) => condition.holds(activation, since))) continue;
      return `\`${condition.name}\` does not hold`;
    }
    return undefined;
  }

  private async attempts(plan: CronPlan, job: CronJob, record: RunRecord): Promise<void> {
    const { retries = 0, retry_delay = 1 } = job.settings;
    const scheduled = record.scheduled === null ? null : new Date(record.scheduled).toISOString();
    for (;;) {
      const attempt = { job: job.name, scheduled, attempt: ++record.attempts };
      plan.runtime.log.info("A job starts", attempt);
      try {
        await this.evaluate(plan, job, (activation) => job.work(attempt, activation));
        return;
      } catch (thrown) {
        if (record.attempts > retries || this.stopping.signal.aborted) throw thrown;
        const seconds = Math.min(retry_delay * 2 ** (record.attempts - 1), Math.max(retry_delay, LONGEST_RETRY_DELAY));
        plan.runtime.log.warn("An attempt failed, and is made again", { ...attempt, seconds, error: describe(thrown) });
        if (await sleep(timerMs(seconds), false, this.stopping).catch(() => true)) throw thrown;
      }
    }
  }

  private async evaluate<T>(
    { runtime, provider }: CronPlan,
    job: CronJob,
    work: (activation: Activation) => Step<T>,
  ): Promise<T> {
    if (this.isCancelled) throw stopped(job);
    const { timeout: seconds = DEFAULT_TIMEOUT } = job.settings;
    const message = `The job takes too long: its \`timeout\` is ${seconds} seconds`;
    const run = new Run(runtime.host, "call", undefined, { seconds, late: (site) => Fault.at("limit", message, site) });
    const log: ReturnType<Provider> = ({ level, line }) => {
      runtime.log[level as keyof Logger](line as string, { job: job.name });
      return null;
    };
    const activation = runtime.activation(run, new Map(), (name) => (name === "log" ? log : provider(name)));
    this.evaluations.set(run, job);
    try {
      return await runAsync(work(timingStatements(activation, job)));
    } catch (thrown) {
      throw toFault(thrown, job.siteOf());
    } finally {
      this.evaluations.delete(run);
    }
  }
}

function timingStatements(activation: Activation, { settings }: CronJob): Activation {
  const key = settings.query_timeout === undefined ? "timeout" : "query_timeout";
  const seconds = settings[key];
  return seconds === undefined
    ? activation
    : withStatementTime(activation, { seconds, setting: `the job's \`${key}\`` });
}

function timerMs(seconds: number): number {
  return Math.min(seconds * 1000, LONGEST_TIMER_MS);
}

function stopped(job: CronJob): Fault {
  return Fault.at("limit", "The job was stopped, because the process is ending", job.siteOf());
}

function describe(thrown: unknown): string {
  if (!(thrown instanceof Fault)) return messageOf(thrown);
  const { file, line, message } = thrown.diagnostic;
  return `${file}:${line}: ${message}`;
}

function alert({ runtime, alerts }: CronPlan, { job, started, attempts, error }: RunRecord): Promise<void> {
  return sendAlert(runtime, alerts, {
    subject: `The job ${job} failed`,
    text: `The job ${job} failed: ${error}`,
    fields: { job, started: new Date(started).toISOString(), attempts, error },
  });
}

function report(
  { runtime }: CronPlan,
  { job, status, started, seen, attempts, error }: RunRecord,
  failure: unknown,
): void {
  const seconds = Math.max(0, seen - started) / 1000;
  if (status === "failed") runtime.log.error("A job failed", { job, seconds, attempts, ...failureFields(failure) });
  else if (status === "skipped") runtime.log.info("A job is skipped", { job, reason: error });
  else runtime.log.info("A job succeeded", { job, seconds, attempts });
  const metrics = runtime.host.resources.get(metricRegistry);
  const labels = new Map([["name", job]]);
  metrics.recordIfFree("counter", "cron_runs_total", new Map(labels).set("status", status), 1);
  if (status !== "skipped") metrics.recordIfFree("histogram", "cron_run_duration_seconds", labels, seconds);
}
