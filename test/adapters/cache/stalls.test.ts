/** A process that is too busy to hear an answer does not take Redis to be down. */
import { randomUUID } from "node:crypto";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { redisSettings } from "../../../src/adapters/redis/settings.js";
import { RedisStore } from "../../../src/adapters/cache/redis.js";
import { loadString } from "../../../src/index.js";
import { describeWithRedisServer, startCluster, startRedis, startSentinel } from "../../support/redis.js";

const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

/** Blocks the event loop once `start` has done all that it can do without input. */
function blockAfter<T>(start: () => Promise<T>, ms): Promise<T> {
  return new Promise((resolve) => {
    setImmediate(() => resolve(start()));
    setImmediate(block, ms);
  });
}

/** Until the test ends. */
function blockEachTurn(ms) {
  const timer = setInterval(block, 1, ms);
  onTestFinished(() => clearInterval(timer));
}

function open(options) {
  const store = new RedisStore(redisSettings(options));
  onTestFinished(() => store.close());
  return store;
}

describeWithRedisServer("a stalled process", () => {
  let server, sentinel, cluster;
  beforeAll(async () => {
    [server, sentinel, cluster] = await Promise.all([startRedis(), startSentinel(), startCluster()]);
  }, 60_000);
  afterAll(() => Promise.all([server.stop(), sentinel.stop(), cluster.stop()]));

  test.each([
    ["alone", (far) => far],
    ["with tiers", (far) => ({ stores: { far }, strategies: { multi_level: { levels: ["memory", "far"] } } })],
  ])("still uses the value that Redis has, %s", async (_, settings) => {
    const warnings = [];
    const far = { type: "redis", url: server.url, prefix: `${randomUUID()}:` };
    const load = (value) =>
      loadString(`#cache ${JSON.stringify(settings(far))}\nv: @cache("1h", "k", "${value}")`, {
        onWarning: ({ message }) => warnings.push(message),
      });
    await load("cached");
    // The next read is held up between the start of its time limit and the sending of its command.
    const read = vi.spyOn(RedisStore.prototype, "read");
    onTestFinished(() => read.mockRestore());
    // oxlint-disable-next-line typescript/no-misused-promises
    read.mockImplementationOnce(async function (this: RedisStore, key) {
      block(1200);
      await new Promise((resolve) => setTimeout(resolve, 1));
      return this.read(key);
    });
    expect([(await load("computed again")).v, warnings]).toEqual(["cached", []]);
  });

  test.each([
    ["one server", () => ({ url: server.url }), 2200],
    ["Sentinel", () => sentinel.options, 800],
    ["Cluster", () => ({ clusterNodes: [cluster.nodes[0].address] }), 800],
  ])("connects to %s, though the driver's time limit has passed", async (_, place, ms) => {
    const store = open(place());
    expect(await blockAfter(() => store.get("k"), ms)).toBeUndefined();
  });

  test("connects through Sentinel when each of its many steps is held up", async () => {
    blockEachTurn(250);
    expect(await open(sentinel.options).get("k")).toBeUndefined();
  });

  test.each([
    ["kill", "start", "ECONNREFUSED"],
    ["freeze", "thaw", "no answer in time"],
  ])("still finds Redis down after %s", async (fail, mend, reason) => {
    await server[fail]();
    onTestFinished(() => server[mend]());
    blockEachTurn(110);
    await expect(open({ url: server.url }).get("k")).rejects.toThrow(reason);
  });
});
