/** The scheduler of one process. node-cron wakes it at the next instant that a job is due, and at least once a minute. */
import type { ScheduledTask } from "node-cron";
import { type SchedulerBackend, type Tick, timingOf } from "./backend.js";
import type { CronJob } from "./plan.js";
import { nextRun, nodeCron } from "./schedule.js";

/**
 * The scheduler wakes at least this often, since timers do not notice a change of the clock or a machine that sleeps.
 */
const LONGEST_WAIT_MS = 60_000;

export class LocalBackend implements SchedulerBackend {
  private entries = new Map<string, { readonly job: CronJob; due: number }>();
  private readonly running = new Set<string>();
  private alarm: ScheduledTask | undefined;

  constructor(private readonly tick: Tick) {}

  update(jobs: readonly CronJob[]): void {
    const entries = jobs.map((job) => {
      const known = this.entries.get(job.name);
      const isSame = known && timingOf(known.job) === timingOf(job);
      return [job.name, { job, due: isSame ? known.due : nextRun(job.schedule, job.zone, Date.now()) }] as const;
    });
    this.entries = new Map(entries);
    this.startDue();
  }

  async pause(): Promise<void> {
    this.update([]);
  }

  async close(): Promise<void> {}

  private readonly startDue = (): void => {
    const now = Date.now();
    for (const [name, entry] of this.entries) {
      const { job, due } = entry;
      if (due > now || this.running.has(name)) continue;
      entry.due = nextRun(job.schedule, job.zone, now);
      this.running.add(name);
      void this.tick(name, due).finally(() => {
        this.running.delete(name);
        this.startDue();
      });
    }
    void this.alarm?.destroy();
    const waiting = [...this.entries].flatMap(([name, { due }]) => (this.running.has(name) ? [] : due));
    this.alarm = undefined;
    if (waiting.length > 0) this.setAlarm(new Date(Math.min(...waiting, now - (now % 1000) + LONGEST_WAIT_MS)));
  };

  private setAlarm(at: Date): void {
    const fields = [
      at.getUTCSeconds(),
      at.getUTCMinutes(),
      at.getUTCHours(),
      at.getUTCDate(),
      at.getUTCMonth() + 1,
      "*",
    ];
    this.alarm = nodeCron().schedule(fields.join(" "), this.startDue, { timezone: "UTC", suppressMissedWarning: true });
    this.alarm.on("execution:missed", this.startDue);
    // If the instant passed while the alarm was being set, node-cron would wait until next year, so start the jobs now.
    if (Date.now() >= at.getTime()) queueMicrotask(this.startDue);
  }
}
