/**
 * One job's queue on BullMQ, which holds its next tick and lets one replica at a time have one. Its worker is driven by
 * hand, over the shared connection: BullMQ's own loop stays with a demoted master, waits for ever on a silent one, spins
 * when a command is refused, and does not notice a lost key.
 */
import { randomUUID } from "node:crypto";
import type { Job, Queue, RepeatOptions, Worker, WorkerOptions } from "bullmq";
import type { RedisClient } from "../../adapters/redis/client.js";
import { LuaScript } from "../../adapters/redis/script.js";
import { findZone, type Zone } from "../../operators/calendar.js";
import { lazyPeer } from "../../source/dependency.js";
import type { SharedRedis } from "./storage.js";
import { nextRun, parseSchedule, type Schedule } from "./schedule.js";

const bullmq = lazyPeer("bullmq");

const SCHEDULER = "tick";
/** BullMQ keeps this many finished ticks, and refuses to add one that it still has. So a tick does not run twice. */
const KEPT = { removeOnComplete: 5, removeOnFail: 5 };

/**
 * Reads the state of a queue atomically, since other replicas move its ticks, and renews our lease. KEYS[1] is the
 * prefix of the queue's keys. The arguments are our token, the tick that we hold, the lease in milliseconds and the
 * time. The first HSETNX also shows early on whether the server accepts writes.
 */
const READ_STATUS = new LuaScript(`
local queue, token, held, lease, now = KEYS[1], ARGV[1], ARGV[2], ARGV[3], ARGV[4]
redis.call('HSETNX', queue .. 'meta', 'concurrency', 1)
local listed, ours, unheld = {}, false, false
local active, waiting = redis.call('LRANGE', queue .. 'active', 0, -1), redis.call('LRANGE', queue .. 'wait', 0, -1)
for _, id in ipairs(waiting) do listed[id] = true end
for _, id in ipairs(active) do
  listed[id] = true
  local holder = redis.call('GET', queue .. id .. ':lock')
  if holder == token or (id == held and not holder) then
    redis.call('SET', queue .. id .. ':lock', token, 'PX', lease)
    -- BullMQ cannot finish a tick whose record was evicted.
    redis.call('HSETNX', queue .. id, 'name', '${SCHEDULER}')
    ours = id
  elseif not holder then unheld = true end
end
local due = redis.call('ZSCORE', queue .. 'repeat', '${SCHEDULER}')
local id = 'repeat:${SCHEDULER}:' .. (due or '')
local timing = redis.call('HMGET', queue .. 'repeat:${SCHEDULER}', 'tz', 'pattern')
local isWhole = due and timing[1] and timing[2] and redis.call('HEXISTS', queue .. id, 'opts') == 1
  and (listed[id] or redis.call('ZSCORE', queue .. 'delayed', id))
local first = redis.call('ZRANGE', queue .. 'delayed', 0, 0, 'WITHSCORES')[2]
local isDue = #active == 0 and (#waiting > 0 or (first and math.floor(first / 4096) <= tonumber(now)))
local isPaused = redis.call('HEXISTS', queue .. 'meta', 'paused') == 1
return { isWhole and timing[1] .. ' ' .. timing[2] or false, ours, unheld, isDue or false, isPaused }
`);

/**
 * Deletes what remains of the tick in ARGV[1], which would keep BullMQ from adding it again. A tick that has run is not
 * deleted, so that it does not run twice.
 */
const CLEAR = new LuaScript(`
if redis.call('HEXISTS', KEYS[1] .. ARGV[1], 'processedOn') == 0 then redis.call('DEL', KEYS[1] .. ARGV[1]) end
`);

interface QueueStatus {
  /** As `timingOf` gives it. Undefined if no tick will come, because there is no schedule or a part of it is lost. */
  readonly timing: string | undefined;
  /** The tick that this replica holds. Its lease has been renewed. */
  readonly held: string | undefined;
  /** A tick was taken, and its lease has ended. */
  readonly hasUnheld: boolean;
  /** A tick can be taken. */
  readonly isDue: boolean;
  readonly isPaused: boolean;
}

interface OpenQueue {
  readonly client: RedisClient;
  readonly queue: Queue;
  readonly worker: Worker;
}

/** BullMQ asks this for each next tick. */
export function repeatStrategy(after: number, { pattern = "", tz = "UTC" }: RepeatOptions): number | undefined {
  const next = nextRun(parseSchedule(pattern) as Schedule, findZone(tz) as Zone, after);
  return next === Infinity ? undefined : next;
}

/** The instant for which a tick was scheduled. Its name says so even when its record was evicted. */
export function timeOf(tick: string): number {
  return Number(tick.split(":").at(-1));
}

function named(worker: Worker, tick: string): Job {
  return new (bullmq().Job)(worker, SCHEDULER, {}, KEPT, tick);
}

export class JobQueue {
  /**
   * Identifies this replica's leases. It stays the same after a reconnect, so a tick can be finished on a new
   * connection.
   */
  private readonly token = randomUUID();
  private readonly name: string;
  private readonly prefix: string;
  private opened: OpenQueue | undefined;

  constructor(
    private readonly shared: SharedRedis,
    job: string,
    private readonly leaseMs: number,
  ) {
    this.name = encodeURIComponent(job);
    this.prefix = `${shared.prefix}:queue`;
    // Loading it takes a while, which should not make the first tick late.
    bullmq();
  }

  /** @param taken the latest tick that this replica took */
  async queueStatus(taken = ""): Promise<QueueStatus> {
    const answer = await this.run(READ_STATUS, this.token, taken, this.leaseMs, Date.now());
    const [timing, held, hasUnheld, isDue, isPaused] = answer as [string | null, string | null, ...(1 | null)[]];
    return {
      timing: timing ?? undefined,
      held: held ?? undefined,
      hasUnheld: hasUnheld === 1,
      isDue: isDue === 1,
      isPaused: isPaused === 1,
    };
  }

  /**
   * False if the time never comes.
   * @param timing as `timingOf` gives it
   */
  async schedule(timing: string, isLost: boolean): Promise<boolean> {
    const [tz, ...fields] = timing.split(" ");
    const repeat = { pattern: fields.join(" "), tz };
    if (isLost) await this.run(CLEAR, `repeat:${SCHEDULER}:${repeatStrategy(Date.now(), repeat)}`);
    return (await this.use(({ queue }) => queue.upsertJobScheduler(SCHEDULER, repeat, { opts: KEPT }))) !== undefined;
  }

  async unschedule(): Promise<void> {
    await this.use(({ queue }) => queue.removeJobScheduler(SCHEDULER));
  }

  /** Takes the tick that is due, unless another replica was faster, and adds the one after it. */
  take(): Promise<string | undefined> {
    return this.use(async ({ worker }) => {
      // A failure to add the next tick comes only as an event.
      let failure: Error | undefined;
      const note = (error: Error): void => void (failure ??= error);
      worker.on("error", note);
      const tick = await worker.getNextJob(this.token, { block: false }).finally(() => worker.off("error", note));
      if (failure) throw failure;
      return tick?.id;
    });
  }

  async finish(tick: string): Promise<void> {
    await this.use(({ worker }) => named(worker, tick).moveToCompleted(null, this.token, false));
  }

  async giveBack(tick: string): Promise<void> {
    await this.use(({ worker }) => named(worker, tick).moveToWait(this.token));
  }

  /** Requeues the ticks whose lease ended at least a third of a lease ago, and gives their ids. */
  recover(): Promise<string[]> {
    return this.use(({ worker }) => worker.getBackend().moveStalledJobsToWait());
  }

  /** The connection stays open. */
  close(): void {
    if (this.opened) void Promise.allSettled([this.opened.worker.close(true), this.opened.queue.close()]);
    this.opened = undefined;
  }

  private run(script: LuaScript, ...args: (string | number)[]): Promise<unknown> {
    return this.shared.connection.run(script, [`${this.prefix}:${this.name}:`], args);
  }

  private use<T>(request: (opened: OpenQueue) => Promise<T>): Promise<T> {
    return this.shared.connection.use((client) =>
      request(this.opened?.client === client ? this.opened : this.open(client)),
    );
  }

  private open(client: RedisClient): OpenQueue {
    this.close();
    const { Queue, Worker, createRedisBackend } = bullmq();
    const options = {
      connection: client,
      prefix: this.prefix,
      settings: { repeatStrategy },
      // The version check needs the INFO command, which may be denied. Only blocking reads depend on it, and we make
      // none.
      skipVersionCheck: true,
      autorun: false,
      lockDuration: this.leaseMs,
      stalledInterval: Math.ceil(this.leaseMs / 3),
      maxStalledCount: 3,
      runRetryDelay: 100,
    } as WorkerOptions;
    const queue = new Queue(this.name, options);
    // By default a worker opens a second connection, to block on.
    const worker = new Worker(this.name, null, options, (name, all) => createRedisBackend(name, all));
    // These events only repeat errors that also reject the pending calls.
    queue.on("error", () => {});
    worker.on("error", () => {});
    return (this.opened = { client, queue, worker });
  }
}
