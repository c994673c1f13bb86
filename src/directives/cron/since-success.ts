/** What the probes `last_success` and `last_backup` measure. */
import type { RunRecord } from "./history.js";
import type { CronJob } from "./plan.js";

/**
 * The seconds since the last successful run was due. Counted from that run's end, a daily job would always be less than
 * a day old at its next tick.
 * @param runs newest first
 * @param tick null for a run by hand
 */
export function sinceSuccess(
  { schedule, zone }: Pick<CronJob, "schedule" | "zone">,
  runs: readonly RunRecord[],
  tick: number | null,
  now: number,
): number {
  const last = runs.find(({ status }) => status === "succeeded");
  if (!last) return Infinity;
  const from = last.scheduled ?? last.started;
  let elapsed = now - from;
  if (tick !== null && last.scheduled !== null && schedule.hasFixedHours) {
    // Count by the wall clock too, so that a day of 23 hours is still a day. A time that daylight saving skipped ran at
    // the end of the gap, and takes the offset from before it.
    const offsetBefore = Math.min(zone.offsetAt(from), zone.offsetAt(from - 1));
    elapsed = Math.max(elapsed, tick - from + zone.offsetAt(tick) - offsetBefore);
  }
  // A run starts after its tick, even when the clock is too coarse to show it.
  return (elapsed + 1) / 1000;
}
