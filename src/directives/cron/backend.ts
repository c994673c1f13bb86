import type { CronJob } from "./plan.js";

/** Calls `tick` for each job when it is due, and not again for that job until the promise has settled. */
export interface SchedulerBackend {
  /** The jobs that are scheduled from now on. */
  update(jobs: readonly CronJob[]): void;
  /** Starts no more ticks. */
  pause(): Promise<void>;
  /** @param abandons true to close without waiting for the running ticks, which another replica then runs again */
  close(abandons: boolean): Promise<void>;
}

export type Tick = (name: string, scheduled: number) => Promise<unknown>;

/** Equal for two versions of a job that are due at the same times. */
export function timingOf({ schedule, zone }: CronJob): string {
  return `${zone.name} ${schedule.pattern}`;
}
