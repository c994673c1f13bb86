/** This replica's part in one job: it keeps the schedule in Redis, and runs the ticks that it gets. */
import { messageOf } from "../../source/fault.js";
import type { Log } from "../log.js";
import type { SharedRedis } from "./storage.js";
import { JobQueue, timeOf } from "./queue.js";

export class SharedJob {
  /** False once the job is removed or paused. A tick that is running is still finished, but no new one is taken. */
  isWanted = true;
  /** Settles when the tick under way has ended. */
  running: Promise<unknown> | undefined;
  private readonly queue: JobQueue;
  /** The latest tick that was run here. */
  private taken: string | undefined;
  private wasScheduled = false;
  private isUnlisted = false;
  private failure: string | undefined;

  constructor(
    private readonly shared: SharedRedis,
    private readonly job: string,
    leaseMs: number,
    private readonly log: Log,
    private readonly tick: (scheduled: number) => Promise<unknown>,
    private readonly onEnded: () => void,
  ) {
    this.queue = new JobQueue(shared, job, leaseMs);
  }

  /**
   * Does what the state of the queue asks for. It never rejects: each new cause of failure is logged.
   * @param timing what the replicas' list of jobs says, if it has this one
   * @returns true if Redis needs nothing more of this replica
   */
  async check(timing: string | undefined): Promise<boolean> {
    const { job, log } = this;
    try {
      const wasIdle = !this.running;
      await this.step(timing);
      if (this.failure !== undefined) log.info("A job can run again", { job });
      this.failure = undefined;
      return wasIdle && !this.running;
    } catch (thrown) {
      const error = messageOf(thrown);
      if (error !== this.failure) log.error("A job cannot run, because its queue in Redis fails", { job, error });
      this.failure = error;
      return false;
    }
  }

  close(): void {
    this.isWanted = false;
    this.queue.close();
  }

  private async step(timing: string | undefined): Promise<void> {
    const { job, log, queue } = this;
    // The runner warns of a run that cannot be recorded, which is no reason to stop the job.
    await this.shared.history.catchUp(job).catch(() => undefined);
    let queueStatus = await queue.queueStatus(this.taken);
    if (queueStatus.held !== undefined && !this.running) {
      // If we hold a tick that we never ran, the reply to the call that took it was lost, so the tick is given back.
      await (queueStatus.held === this.taken ? queue.finish(queueStatus.held) : queue.giveBack(queueStatus.held));
      queueStatus = await queue.queueStatus(this.taken);
    }
    if (!this.isWanted) return;
    if (timing === undefined && !this.isUnlisted)
      log.error("A job is stopped, because a replica that started or changed later does not have it", { job });
    this.isUnlisted = timing === undefined;
    this.wasScheduled &&= !this.isUnlisted;
    if (timing === undefined) return;
    if (queueStatus.isPaused) throw new Error("Another program has paused the queue");
    const isLost = queueStatus.timing === undefined;
    if (isLost && this.wasScheduled) {
      const hint = "Redis was flushed, came back without its data, or evicted a key. A tick may have been missed.";
      log.error("Redis has lost the schedule of a job, so it is scheduled again", { job, hint });
    }
    this.wasScheduled = !isLost;
    if (queueStatus.timing !== timing) this.wasScheduled = await queue.schedule(timing, isLost);
    for (const tick of queueStatus.hasUnheld ? await queue.recover() : [])
      log.error("A run gave no sign of life, so it is made again", { job, scheduled: new Date(timeOf(tick)) });
    if (queueStatus.isDue && !this.running) this.start(await queue.take());
  }

  private start(tick: string | undefined): void {
    if (tick === undefined) return;
    // A failover can bring back a tick that has run. The next check finishes it, or gives back one that is not wanted.
    if (tick === this.taken || !this.isWanted) return this.onEnded();
    this.taken = tick;
    this.running = this.tick(timeOf(tick)).finally(() => {
      this.running = undefined;
      this.onEnded();
    });
  }
}
