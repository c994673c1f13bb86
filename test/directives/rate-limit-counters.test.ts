import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { redisSettings } from "../../src/adapters/redis/settings.js";
import { networkOf } from "../../src/directives/rate-limit/address.js";
import { type Quota, LIMIT_STRATEGIES } from "../../src/directives/rate-limit/counter.js";
import { MemoryCounters } from "../../src/directives/rate-limit/memory.js";
import { parseRate } from "../../src/directives/rate-limit/rate.js";
import { RedisCounters } from "../../src/directives/rate-limit/redis.js";
import { describeWithRedisServer, eventually, startCluster, startRedis } from "../support/redis.js";

const HOUR = 3_600_000;
const SILENT = { info() {}, warn() {}, error() {} };

function quota(strategy: Quota["strategy"], more: Partial<Quota> = {}): Quota {
  return { strategy, requests: 2, capacity: 2, period: 1000, block: 0, ...more };
}

/** For each time: true if a request is let in, or else how long it is told to wait. */
function play(limit: Quota, times: number[]) {
  let now = 0;
  const counters = new MemoryCounters(10, 300, () => now);
  return times.map((time) => {
    now = time;
    const { isAllowed, wait } = counters.take("a", limit);
    return isAllowed || wait;
  });
}

describe("in memory", () => {
  test("a sliding window frees each place a period after it was taken", () => {
    expect(play(quota("sliding_window"), [0, 900, 950, 1000, 1001, 1900])).toEqual([true, true, 50, true, 899, true]);
  });

  test("a fixed window frees all places at once", () => {
    expect(play(quota("fixed_window"), [0, 900, 950, 1000, 1001, 1002])).toEqual([true, true, 50, true, true, 998]);
  });

  test("a bucket refills steadily, up to its size", () => {
    const times = [0, 0, 0, 250, 500, 500, 9000, 9000, 9000];
    expect(play(quota("token_bucket"), times)).toEqual([true, true, 500, 250, true, 500, true, true, 500]);
  });

  test.each(LIMIT_STRATEGIES)("%s: a block outlasts the period, and is not prolonged", (strategy) => {
    expect(play(quota(strategy, { block: 5000 }), [0, 0, 0, 3000, 5000])).toEqual([true, true, 5000, 2000, true]);
  });

  test("a sliding window lets a request in exactly when the last period has room", () => {
    const gaps = fc.array(fc.nat(700), { maxLength: 60 });
    const property = fc.property(gaps, fc.integer({ min: 1, max: 5 }), (steps, capacity) => {
      let now = 0;
      const times = steps.map((step) => (now += step));
      const admitted: number[] = [];
      const expected = times.map(
        (time) => admitted.filter((other) => other > time - 1000).length < capacity && admitted.push(time) > 0,
      );
      const played = play(quota("sliding_window", { requests: capacity, capacity }), times);
      expect(played.map((result) => result === true)).toEqual(expected);
    });
    fc.assert(property, { seed: 5, numRuns: 200 });
  });

  test("keeps a bounded number of counters, among them that of a client who goes on", () => {
    let now = 0;
    const counters = new MemoryCounters(50, 1000, () => now);
    const limit = quota("sliding_window");
    let admitted = 0;
    for (let n = 0; n < 1000; n++) {
      counters.take(`other ${n}`, limit);
      if (counters.take("busy", limit).isAllowed) admitted++;
    }
    expect([counters.size, admitted]).toEqual([50, 2]);
    now = 1000;
    counters.take("late", limit);
    expect(counters.size).toBe(1);
  });
});

describeWithRedisServer("in Redis", () => {
  let redis: Awaited<ReturnType<typeof startRedis>>;
  let counters: RedisCounters;
  beforeAll(async () => {
    redis = await startRedis();
    counters = new RedisCounters(redisSettings({ url: redis.url }), SILENT);
    return () => redis.stop();
  }, 60_000);
  afterAll(() => counters.close());

  test.each(LIMIT_STRATEGIES)("%s counts down, and says when there is room again", async (strategy) => {
    const take = async () => (await counters.take(strategy, quota(strategy, { period: HOUR })))!;
    const verdicts = [await take(), await take(), await take()];
    expect(verdicts.map(({ isAllowed, remaining }) => `${isAllowed} ${remaining}`)).toEqual([
      "true 1",
      "true 0",
      "false 0",
    ]);
    const minutes = strategy === "token_bucket" ? 30 : 60;
    for (const { wait } of verdicts) expect(Math.ceil(wait / 60_000)).toBe(minutes);
  });

  /** Makes a counter older by rewriting the times in it, since the clock of Redis cannot be moved. */
  async function age(key: string, ms: number) {
    if ((await redis.call("type", key)) === "zset") {
      for (const member of await redis.call("zrange", key, 0, -1)) await redis.call("zincrby", key, -ms, member);
    } else {
      const [count, since] = (await redis.call("get", key)).split(" ");
      await redis.call("set", key, `${count} ${since - ms}`, "KEEPTTL");
    }
  }

  test.each(LIMIT_STRATEGIES)("%s has room again later, and its key expires", async (strategy) => {
    const key = `tusk:r1:{later ${strategy}}`;
    const take = async () => (await counters.take(`later ${strategy}`, quota(strategy, { period: HOUR })))?.isAllowed;
    expect([await take(), await take(), await take()]).toEqual([true, true, false]);
    await age(key, HOUR / 4);
    expect(await take()).toBe(false);
    await age(key, HOUR);
    expect(await take()).toBe(true);
    expect(Math.ceil((await redis.call("pttl", key)) / HOUR)).toBe(1);
  });

  test.each(LIMIT_STRATEGIES)("%s: a block outlasts the counter", async (strategy) => {
    const take = () => counters.take(`block ${strategy}`, quota(strategy, { period: HOUR, block: 24 * HOUR }));
    for (const isAllowed of [true, true, false]) expect(await take()).toMatchObject({ isAllowed });
    expect(await redis.call("pexpire", `tusk:r1:{block ${strategy}}`, 0)).toBe(1);
    const verdict = await take();
    expect(verdict?.isAllowed).toBe(false);
    expect(verdict?.wait).toBeGreaterThan(23 * HOUR);
  });

  test.each(LIMIT_STRATEGIES)("%s replaces a foreign record, and grants no more than the limit", async (strategy) => {
    const records = [
      ["set", "-500 1"],
      ["set", "nonsense"],
      ["lpush", "x"],
      ["zadd", "inf", "x"],
    ];
    for (const [n, [command = "", ...args]] of records.entries()) {
      const key = `foreign ${strategy} ${n}`;
      await redis.call(command, `tusk:r1:{${key}}`, ...args);
      const verdicts = await Promise.all([1, 2, 3].map(() => counters.take(key, quota(strategy, { period: HOUR }))));
      expect(verdicts.map((verdict) => verdict?.isAllowed)).toEqual([true, true, false]);
      expect(await redis.call("pttl", `tusk:r1:{${key}}`)).toBeGreaterThan(0);
    }
  });

  test("works on a cluster", async () => {
    const cluster = await startCluster();
    const spread = new RedisCounters(redisSettings(cluster.options), SILENT);
    try {
      const limit = quota("sliding_window", { period: HOUR, block: HOUR });
      await eventually(async () => expect(await spread.take("first", limit)).toBeDefined());
      for (const key of "abcdef") {
        const verdicts = await Promise.all([1, 2, 3].map(() => spread.take(key, limit)));
        expect(verdicts.filter((verdict) => verdict?.isAllowed === false)).toHaveLength(1);
      }
    } finally {
      spread.close();
      await cluster.stop();
    }
  });
});

test.each([
  ["192.0.2.1", "192.0.2.1"],
  ["::ffff:192.0.2.1", "192.0.2.1"],
  ["::FFFF:c000:201", "192.0.2.1"],
  ["2001:DB8:0:1:a:b:c:d", "2001:db8:0:1::/64"],
  ["2001:db8::1:0:0:0:9", "2001:db8:0:1::/64"],
  ["2001:db8::9", "2001:db8:0:0::/64"],
  ["fe80::1%eth0", "fe80:0:0:0::/64"],
  ["::", "0:0:0:0::/64"],
  ["", ""],
])("the address %s counts as %s", (address, network) => expect(networkOf(address)).toBe(network));

test("rates", () => {
  const periods = ["5/15m", "5/min", "5/s", "5/hour", "5/2hours", "5/day", "5/1h30m", "5/500ms", "5"];
  expect(periods.map((text) => parseRate(text)?.seconds)).toEqual([
    900,
    60,
    1,
    3600,
    7200,
    86_400,
    5400,
    0.5,
    undefined,
  ]);
  for (const wrong of [0, -1, 1.5, "0/min", "5/0s", "5/month", "5/", "/min", null, true]) {
    expect(parseRate(wrong)).toBeUndefined();
  }
});
