/** The scheduler of one process. node-cron wakes it each second, so a clock that is set, or a sleep, loses no job. */
import { type Backend, type Tick, timingOf } from "./backend.js";
import type { Job } from "./plan.js";
import { nextRun, nodeCron } from "./schedule.js";

export class LocalBackend implements Backend {
  private entries = new Map<string, { readonly job: Job; due: number }>();
  private readonly running = new Set<string>();
  private readonly clock = nodeCron().schedule("* * * * * *", () => this.startDue(), {
    timezone: "UTC",
    suppressMissedWarning: true,
  });

  constructor(private readonly tick: Tick) {}

  update(jobs: readonly Job[]): void {
    const entries = jobs.map((job) => {
      const known = this.entries.get(job.name);
      const due =
        known && timingOf(known.job) === timingOf(job) ? known.due : nextRun(job.schedule, job.zone, Date.now());
      return [job.name, { job, due }] as const;
    });
    this.entries = new Map(entries);
  }

  async pause(): Promise<void> {
    this.entries.clear();
    await this.clock.destroy();
  }

  async close(): Promise<void> {}

  private startDue(): void {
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
  }
}
