/**
 * The scheduler of replicas, on BullMQ. Each job has a queue that runs one tick at a time among all of them. A hash
 * lists the jobs that are scheduled: the replica that started or changed last decides it, and any of them restores it.
 */
import { isIP } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { Queue, QueueOptions, RepeatOptions, Worker } from "bullmq";
import { findZone, type Zone } from "../../operators/calendar.js";
import { lazyPeer } from "../../source/dependency.js";
import { messageOf } from "../../source/fault.js";
import type { Log } from "../log.js";
import { type Backend, type Tick, timingOf } from "./backend.js";
import type { Shared } from "./places.js";
import type { Job } from "./plan.js";
import { nextRun, parseSchedule, type Schedule } from "./schedule.js";

const bullmq = lazyPeer("bullmq");

const SCHEDULER = "tick";
const CHECK_MS = 1000;
const TIME_TO_CLOSE_MS = 2000;
/** A tick that is still listed cannot be added again. */
const KEPT = { removeOnComplete: 5, removeOnFail: 5 };

/** BullMQ asks this for each next tick. */
export function repeatStrategy(after: number, { pattern = "", tz = "UTC" }: RepeatOptions): number | undefined {
  const next = nextRun(parseSchedule(pattern) as Schedule, findZone(tz) as Zone, after);
  return next === Infinity ? undefined : next;
}

export class QueueBackend implements Backend {
  private jobs: readonly Job[] = [];
  private readonly open = new Map<string, { readonly queue: Queue; readonly worker: Worker }>();
  private readonly options: QueueOptions;
  private hasChanged = true;
  private isChecking = false;
  private readonly timer = setInterval(() => this.check(), CHECK_MS);
  private isDown = false;

  /** @param lease in seconds */
  constructor(
    private readonly shared: Shared,
    private readonly lease: number,
    private readonly log: Log,
    private readonly tick: Tick,
  ) {
    const { host, port, db, username, password, tls, sentinels, masterName, sentinelPassword } = shared.settings;
    const secure = tls ? { tls: sentinels || isIP(host) ? {} : { servername: host } } : {};
    const retryStrategy = (): number => CHECK_MS / 2;
    const place = sentinels
      ? { sentinels, name: masterName, sentinelPassword, sentinelTLS: secure.tls, enableTLSForSentinelMode: tls }
      : { host, port };
    const connection = { ...place, db, username, password, ...secure, retryStrategy };
    this.options = { prefix: `${shared.prefix}:queue`, settings: { repeatStrategy }, connection } as QueueOptions;
  }

  update(jobs: readonly Job[]): void {
    const outline = (list: readonly Job[]): string => JSON.stringify(list.map((job) => [job.name, timingOf(job)]));
    this.hasChanged ||= outline(jobs) !== outline(this.jobs);
    this.jobs = jobs;
    for (const [name, { queue, worker }] of this.open) {
      if (jobs.some((job) => job.name === name)) continue;
      this.open.delete(name);
      void Promise.allSettled([worker.close(), queue.close()]);
    }
    for (const { name } of jobs)
      if (!this.open.has(name)) this.open.set(name, { queue: this.queueOf(name), worker: this.workerOf(name) });
    this.check();
  }

  async pause(): Promise<void> {
    clearInterval(this.timer);
    await Promise.all([...this.open.values()].map(({ worker }) => worker.pause(true)));
  }

  async close(abandons: boolean): Promise<void> {
    const closing = [...this.open.values()].flatMap(({ queue, worker }) => [worker.close(abandons), queue.close()]);
    await Promise.race([Promise.allSettled(closing), sleep(TIME_TO_CLOSE_MS, undefined, { ref: false })]);
  }

  /** Outages are logged by `check`, once each. */
  private queueOf(name: string): Queue {
    return new (bullmq().Queue)(encodeURIComponent(name), this.options).on("error", () => {});
  }

  private workerOf(name: string): Worker {
    const leaseMs = Math.round(this.lease * 1000);
    const work = async ({ opts, timestamp }: { opts: { prevMillis?: number }; timestamp: number }): Promise<void> => {
      await this.tick(name, opts.prevMillis ?? timestamp);
    };
    return new (bullmq().Worker)(encodeURIComponent(name), work, {
      ...this.options,
      connection: { ...this.options.connection, maxRetriesPerRequest: null },
      lockDuration: leaseMs,
      stalledInterval: Math.round(leaseMs / 3),
      runRetryDelay: CHECK_MS,
      maxStalledCount: 3,
    }).on("error", () => {});
  }

  private check(): void {
    if (this.isChecking) return;
    this.isChecking = true;
    void this.synchronise()
      .then(
        () => {
          if (this.isDown) this.log.info("The Redis of the jobs is back");
          this.isDown = false;
        },
        (thrown: unknown) => {
          if (!this.isDown) this.log.error("The Redis of the jobs is down, so none runs", { error: messageOf(thrown) });
          this.isDown = true;
        },
      )
      .finally(() => (this.isChecking = false));
  }

  private async synchronise(): Promise<void> {
    const { jobs, hasChanged } = this;
    const { connection, prefix } = this.shared;
    const key = `${prefix}:jobs`;
    const listed = new Map(Object.entries(await connection.use((redis) => redis.hgetall(key))));
    const isDecided = !hasChanged && listed.size > 0;
    for (const job of jobs) {
      const queue = this.open.get(job.name)?.queue;
      const isCurrent = listed.get(job.name) === timingOf(job);
      if (!queue || (isDecided && !isCurrent) || (isCurrent && (await queue.getJobScheduler(SCHEDULER)))) continue;
      await queue.setGlobalConcurrency(1);
      await queue.upsertJobScheduler(SCHEDULER, { pattern: job.schedule.pattern, tz: job.zone.name }, { opts: KEPT });
      await connection.use((redis) => redis.hset(key, job.name, timingOf(job)));
    }
    for (const name of isDecided ? [] : listed.keys()) {
      if (name === "" || jobs.some((job) => job.name === name)) continue;
      await connection.use((redis) => redis.hdel(key, name));
      const queue = this.queueOf(name);
      await queue.removeJobScheduler(SCHEDULER).finally(() => queue.close());
    }
    // It keeps an empty list from looking like a Redis that has lost its data.
    if (!isDecided) await connection.use((redis) => redis.hset(key, "", ""));
    if (this.jobs === jobs) this.hasChanged = false;
  }
}
