/**
 * Schedules jobs across replicas that share a Redis. Each job has a queue, which runs one tick at a time among all
 * replicas. A Redis hash lists the scheduled jobs. The replica that started or reloaded last writes that list, and any
 * replica restores it if it is lost.
 */
import { setTimeout as sleep } from "node:timers/promises";
import { serverInfo } from "../../adapters/redis/client.js";
import { LuaScript } from "../../adapters/redis/script.js";
import { messageOf } from "../../source/fault.js";
import type { Log } from "../log.js";
import { type SchedulerBackend, type Tick, timingOf } from "./backend.js";
import type { SharedRedis } from "./storage.js";
import type { CronJob } from "./plan.js";
import { JobQueue } from "./queue.js";
import { nextRun } from "./schedule.js";
import { SharedJob } from "./shared-job.js";

const CHECK_MS = 1000;
const TIME_TO_CLOSE_MS = 2000;

/**
 * Replaces the list of jobs with the pairs of name and timing in ARGV, and gives the names that it had before. The list
 * always holds an empty name, so that a list of no jobs differs from one that Redis has lost.
 */
const DECIDE = new LuaScript(`
local before = redis.call('HKEYS', KEYS[1])
redis.call('HSET', KEYS[1], '', '')
for _, name in ipairs(before) do if name ~= '' then redis.call('HDEL', KEYS[1], name) end end
for n = 1, #ARGV, 2 do redis.call('HSET', KEYS[1], ARGV[n], ARGV[n + 1]) end
return before
`);

/** Checks the queues when a job is due, when a run has ended, and at least once a second. */
export class QueueBackend implements SchedulerBackend {
  private jobs: readonly CronJob[] = [];
  private readonly open = new Map<string, SharedJob>();
  /** The jobs that this replica has taken off the list, until their schedules are removed too. */
  private readonly dropped = new Set<string>();
  private readonly leaseMs: number;
  private hasChanged = true;
  private nextDue = 0;
  private timer: NodeJS.Timeout | undefined;
  private checking: Promise<void> | undefined;
  private checksAgain = false;
  private state: "running" | "paused" | "closed" = "running";
  private failure: string | undefined;
  private knowsPolicy = false;

  /** @param lease in seconds */
  constructor(
    private readonly shared: SharedRedis,
    lease: number,
    private readonly log: Log,
    private readonly tick: Tick,
  ) {
    this.leaseMs = Math.ceil(lease * 1000);
  }

  update(jobs: readonly CronJob[]): void {
    if (this.state !== "running") return;
    this.hasChanged ||= JSON.stringify(timingsOf(jobs)) !== JSON.stringify(timingsOf(this.jobs));
    this.jobs = jobs;
    this.nextDue = 0;
    for (const { name } of jobs) {
      if (this.open.has(name)) continue;
      const tick = (scheduled: number): Promise<unknown> => this.tick(name, scheduled);
      this.open.set(name, new SharedJob(this.shared, name, this.leaseMs, this.log, tick, this.check));
    }
    for (const [name, open] of this.open) open.isWanted = jobs.some((job) => job.name === name);
    this.check();
  }

  /** The checks go on, since they renew the leases of the runs under way. */
  async pause(): Promise<void> {
    this.state = "paused";
    for (const open of this.open.values()) open.isWanted = false;
  }

  async close(abandons: boolean): Promise<void> {
    const finish = async (): Promise<void> => {
      if (!abandons) await Promise.all([...this.open.values()].flatMap(({ running }) => running ?? []));
      this.check();
      while (this.checking) await this.checking;
    };
    await Promise.race([finish(), sleep(TIME_TO_CLOSE_MS, undefined, { ref: false })]);
    this.state = "closed";
    clearTimeout(this.timer);
    for (const open of this.open.values()) open.close();
  }

  private readonly check = (): void => {
    if (this.state === "closed") return;
    this.checksAgain = this.checking !== undefined;
    if (this.checking) return;
    clearTimeout(this.timer);
    const now = Date.now();
    if (this.nextDue <= now) this.nextDue = Math.min(...this.jobs.map((job) => nextRun(job.schedule, job.zone, now)));
    this.checking = this.checkAll().finally(() => {
      this.checking = undefined;
      const wait = Math.min(this.nextDue - Date.now(), CHECK_MS, this.leaseMs / 3);
      if (this.checksAgain) this.check();
      else if (this.state !== "closed") this.timer = setTimeout(this.check, Math.max(wait, 0));
    });
  };

  private async checkAll(): Promise<void> {
    const { jobs } = this;
    const listed = await this.readList().catch((thrown: unknown) => {
      const error = messageOf(thrown);
      if (error !== this.failure) this.log.error("The Redis of the jobs is down, so none runs", { error });
      this.failure = error;
    });
    // After an update the list is out of date, and another check follows.
    if (!listed || this.jobs !== jobs || this.state === "closed") return;
    if (this.failure !== undefined) this.log.info("The Redis of the jobs is back");
    this.failure = undefined;
    const checks = [...this.open].map(async ([name, open]) => {
      const wasWanted = open.isWanted;
      if (!(await open.check(listed.get(name))) || wasWanted || open.isWanted) return;
      this.open.delete(name);
      open.close();
    });
    await Promise.all(checks);
  }

  /**
   * Reads the timing of each scheduled job. First writes this replica's own jobs, if they have changed or Redis has
   * lost the list.
   */
  private async readList(): Promise<ReadonlyMap<string, string>> {
    const { jobs } = this;
    const { connection, prefix } = this.shared;
    const key = `${prefix}:jobs`;
    let listed = new Map(Object.entries(await connection.use((redis) => redis.hgetall(key))));
    if (this.state !== "running") return listed;
    if (this.hasChanged || listed.size === 0) {
      listed = new Map(timingsOf(jobs));
      for (const name of (await connection.run(DECIDE, [key], [...listed].flat())) as string[]) this.dropped.add(name);
      if (this.jobs === jobs) this.hasChanged = false;
    }
    for (const name of this.dropped) {
      if (name !== "" && !listed.has(name)) {
        const queue = new JobQueue(this.shared, name, this.leaseMs);
        await queue.unschedule().finally(() => queue.close());
      }
      this.dropped.delete(name);
    }
    if (!this.knowsPolicy) await this.checkPolicy();
    return listed;
  }

  private async checkPolicy(): Promise<void> {
    const info = await this.shared.connection.use(serverInfo);
    const policy = info.get("maxmemory_policy") ?? "noeviction";
    if (policy !== "noeviction" && info.get("maxmemory") !== "0")
      this.log.warn("Redis may evict the keys of jobs. Set its `maxmemory-policy` to `noeviction`", { policy });
    this.knowsPolicy = true;
  }
}

function timingsOf(jobs: readonly CronJob[]): [name: string, timing: string][] {
  return jobs.map((job) => [job.name, timingOf(job)]);
}
