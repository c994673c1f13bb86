/** The counters of rate limits in one process. redis.ts has the same three algorithms for replicas. */

import type { LRUCache } from "lru-cache";
import { lruCache } from "../../adapters/cache/memory.js";
import type { Counters, Quota, LimitStrategy, Verdict } from "./counter.js";

const MOST_BYTES = 64 * 1024 * 1024;
const COUNTER_BYTES = 250;
const TIMES_STEP = 16;

interface Counter {
  /** The requests that count at `since`, or for a sliding window those in `times` that no longer do. */
  count: number;
  since: number;
  /** For a sliding window: when each request was let in. */
  times: number[] | undefined;
  blockedUntil: number;
  expires: number;
  /** The size that it is kept under, or 0 if it is new. */
  bytes: number;
}

interface Algorithm {
  /** Brings the counter up to now, and gives the requests that still count. */
  used(counter: Counter, quota: Quota, now: number): number;
  add(counter: Counter, now: number): void;
  /** The time until no more than `level` requests count. */
  until(level: number, counter: Counter, quota: Quota, now: number): number;
}

const ALGORITHMS: Record<LimitStrategy, Algorithm> = {
  sliding_window: {
    used(counter, { period }, now) {
      const times = counter.times ?? [];
      while ((times[counter.count] ?? Infinity) + period <= now) counter.count++;
      if (counter.count * 2 > times.length) counter.count -= times.splice(0, counter.count).length;
      return times.length - counter.count;
    },
    add(counter, now) {
      if (counter.times) counter.times.push(now);
      else counter.times = [now];
    },
    until: (level, { times }, { period }, now) => (times?.at(-level - 1) ?? now) + period - now,
  },
  fixed_window: {
    used(counter, { period }, now) {
      if (counter.since + period <= now) Object.assign(counter, { count: 0, since: now });
      return counter.count;
    },
    add: (counter) => counter.count++,
    until: (_, { since }, { period }, now) => since + period - now,
  },
  token_bucket: {
    used(counter, { requests, period }, now) {
      counter.count = Math.max(0, counter.count - ((now - counter.since) * requests) / period);
      counter.since = now;
      return Math.ceil(counter.count);
    },
    add: (counter) => counter.count++,
    until: (level, { count }, { requests, period }) => ((count - level) * period) / requests,
  },
};

/** Drops the counters of the clients that were seen longest ago, to stay within its bounds. It starts no timer. */
export class MemoryCounters implements Counters {
  private readonly counters: LRUCache<string, Counter> = new (lruCache().LRUCache)({ maxSize: MOST_BYTES });
  private swept = -Infinity;

  constructor(
    public maxEntries: number,
    public sweepEvery: number,
    private readonly clock = (): number => Math.floor(performance.now()),
  ) {}

  get size(): number {
    return this.counters.size;
  }

  take(key: string, quota: Quota): Verdict {
    const now = this.clock();
    if (now - this.swept >= this.sweepEvery) this.sweep(now);
    const algorithm = ALGORITHMS[quota.strategy];
    const counter = this.counters.get(key) ?? {
      count: 0,
      since: now,
      times: undefined,
      blockedUntil: 0,
      expires: 0,
      bytes: 0,
    };
    let used = algorithm.used(counter, quota, now);
    const isBlocked = quota.block > 0 && counter.blockedUntil > now;
    const isAllowed = !isBlocked && used < quota.capacity;
    if (isAllowed) {
      algorithm.add(counter, now);
      used++;
    } else if (!isBlocked) counter.blockedUntil = now + quota.block;

    counter.expires = Math.max(counter.blockedUntil, now + algorithm.until(0, counter, quota, now));
    this.keep(key, counter);
    if (isAllowed)
      return {
        isAllowed,
        remaining: quota.capacity - used,
        wait: Math.ceil(algorithm.until(used - 1, counter, quota, now)),
      };
    const wait = Math.max(
      counter.blockedUntil - now,
      used < quota.capacity ? 0 : algorithm.until(quota.capacity - 1, counter, quota, now),
    );
    return { isAllowed, remaining: 0, wait: Math.ceil(wait) };
  }

  private keep(key: string, counter: Counter): void {
    // The size is rounded up in steps, so that most requests do not change it.
    const times = Math.ceil((counter.times?.length ?? 0) / TIMES_STEP) * TIMES_STEP;
    const size = Math.min(COUNTER_BYTES + 8 * times, MOST_BYTES / 2);
    if (size !== counter.bytes) {
      // The library measures a value only when it is new, and would drop one that is larger than the whole.
      this.counters.delete(key);
      this.counters.set(key, counter, { size: (counter.bytes = size) });
    }
    while (this.counters.size > this.maxEntries) this.counters.pop();
  }

  private sweep(now: number): void {
    this.swept = now;
    const expired: string[] = [];
    this.counters.forEach(({ expires }, key) => expires <= now && expired.push(key));
    for (const key of expired) this.counters.delete(key);
  }
}
