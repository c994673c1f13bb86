/** The built package in real processes, which share real stores. */
import { fork } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import path from "node:path";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { folderWith } from "../../support/folder.js";
import { describeWithMemcached, startMemcached } from "../../support/memcached.js";
import { describeWithRedisServer, eventually, startCluster, startRedis, startSentinel } from "../../support/redis.js";
import { DATABASES, newTable } from "./databases.js";

async function startWorker() {
  const child = fork(path.join(import.meta.dirname, "worker.mjs"), { execArgv: [] });
  const replies = new Map();
  await once(child, "message");
  const worker = {
    child,
    asked: 0,
    run(text, { callers = 1, rounds = 1 } = {}): Promise<any> {
      const id = randomUUID();
      child.send({ id, text, callers, rounds });
      return new Promise((resolve) => replies.set(id, resolve));
    },
    async value(text) {
      const { values, error } = await worker.run(text);
      if (error) throw new Error(error);
      return values[0];
    },
    answer: (answer) => child.send({ answer }),
  };
  child.on("message", (message: any) => (message.asked ? worker.asked++ : replies.get(message.id)(message)));
  return worker;
}

let workers;
beforeAll(async () => void (workers = await Promise.all(Array.from({ length: 8 }, startWorker))), 60_000);
afterEach(() => workers.forEach((worker) => (worker.asked = 0)));
afterAll(() => workers.forEach(({ child }) => child.kill("SIGKILL")));

const SOURCE = 'v: @cache("1h", "k", @host.invoke("test", "source"), tags: ["t"])';
const GET = 'v: @cache.get("k")';
const SET_OLD = 'v: @cache.set("k", "old", tags: ["t"])';
const INVALIDATIONS = ['@cache.delete("k")', '@cache.tags(["t"]).flush()', '@cache.invalidate("k*")'];

const alone = (store) => `#cache ${JSON.stringify(store)}\n`;
const tiered = (far, more = {}) =>
  alone({ stores: { far }, strategies: { multi_level: { levels: ["memory", "far"] }, ...more } });
const disk = () => ({ type: "disk", path: folderWith() });
const redis = (place) => ({ type: "redis", prefix: `${randomUUID()}:`, ...place });
const timesAsked = () => workers.reduce((sum, { asked }) => sum + asked, 0);

function computesOnce(head) {
  test("eight processes with 50 callers each ask the source once", async () => {
    const text = head() + SOURCE;
    await Promise.all(workers.map((worker) => eventually(() => worker.value(text.replace(SOURCE, GET)))));
    const runs = Promise.all(workers.map((worker) => worker.run(text, { callers: 50 })));
    await eventually(() => expect(timesAsked()).toBeGreaterThan(0));
    // Each process answers this only after it has started all its callers.
    await Promise.all(workers.map((worker) => worker.value("v: 1")));
    for (const worker of workers) worker.answer(42);
    expect((await runs).flatMap(({ values, error }) => values ?? error)).toEqual(Array(400).fill(42));
    expect(timesAsked()).toBe(1);
  });
}

function countsExactly(head) {
  test("10,000 increments from four processes sum to 10,000", { timeout: 300_000 }, async () => {
    const start = head();
    const text = `${start}v: [${'@cache.increment("k"),'.repeat(100)}]`;
    const runs = await Promise.all(workers.slice(0, 4).map((worker) => worker.run(text, { rounds: 25 })));
    expect(runs.flatMap(({ error }) => error ?? [])).toEqual([]);
    expect(await workers[4].value(start + GET)).toBe(10_000);
  });
}

function invalidates(head) {
  test.each(INVALIDATIONS)("%s reaches every process, and a computation in flight", async (invalidation) => {
    const start = head();
    const [one, other, slow] = workers;
    const allSee = (value) =>
      eventually(async () => {
        for (const worker of [one, other, slow]) expect(await worker.value(start + GET)).toBe(value);
      });
    await one.value(start + SET_OLD);
    for (let n = 0; n < 3; n++) await allSee("old");
    await other.value(`${start}v: ${invalidation}`);
    await allSee(null);

    const computing = slow.value(start + SOURCE);
    await eventually(() => expect(slow.asked).toBe(1));
    await other.value(`${start}v: ${invalidation}`);
    slow.answer("outdated");
    await computing;
    for (const worker of [one, other, slow]) expect(await worker.value(start + GET)).toBeNull();
  });
}

function exits(store) {
  test("a process that has loaded exits by itself, and what it wrote behind has arrived", async () => {
    const far = store();
    const worker = await startWorker();
    await worker.value(`${tiered(far, { write_behind: { enabled: true, flush_interval: "1h" } })}${SET_OLD}`);
    await worker.value(tiered(far) + GET);
    worker.child.disconnect();
    expect(await once(worker.child, "exit")).toEqual([0, null]);
    expect(await workers[0].value(alone(far) + GET)).toBe("old");
  });
}

describe("disk", () => {
  for (const check of [computesOnce, countsExactly]) check(() => alone(disk()));
  invalidates(() => tiered(disk()));
  exits(disk);

  test("a file that is not a cache costs a warning, not the value", async () => {
    const store = disk();
    fs.writeFileSync(path.join(store.path, "cache-v1.sqlite"), "something else".repeat(100));
    expect(await workers[0].run(`${alone(store)}v: @cache("1h", 6 * 7)`)).toMatchObject({
      values: [42],
      warnings: [expect.stringContaining("not a database")],
    });
  });
});

describeWithMemcached("Memcached", () => {
  let server;
  beforeAll(async () => void (server = await startMemcached()), 60_000);
  afterAll(() => server.stop());
  const head = () => alone({ servers: [server.address], prefix: `${randomUUID()}:` });
  for (const check of [computesOnce, countsExactly, invalidates]) check(head);
});

for (const { name, describe: describeIt, url: newUrl } of DATABASES) {
  describeIt(`a table in ${name}`, () => {
    const store = (url = newUrl()) => ({ url, table: newTable(url) });
    for (const check of [computesOnce, countsExactly]) check(() => alone(store()));
    if (name === "PostgreSQL") invalidates(() => tiered(store()));
    exits(store);
  });
}

describeWithRedisServer("Redis", () => {
  let server;
  beforeAll(async () => void (server = await startRedis()), 60_000);
  afterAll(() => server.stop());
  const store = () => redis({ url: server.url });

  for (const check of [computesOnce, countsExactly]) check(() => alone(store()));
  describe("with tiers", () => {
    for (const check of [computesOnce, invalidates]) check(() => tiered(store()));
  });
  exits(store);

  test("another process takes over from one that is killed, as on disk", async () => {
    const takeOver = async (place, heir) => {
      const text = alone(place) + SOURCE;
      const doomed = await startWorker();
      void doomed.run(text);
      await eventually(() => expect(doomed.asked).toBe(1));
      const waiting = heir.value(text);
      doomed.child.kill("SIGKILL");
      await eventually(() => expect(heir.asked).toBe(1));
      heir.answer(42);
      return waiting;
    };
    expect(await Promise.all([takeOver(store(), workers[0]), takeOver(disk(), workers[1])])).toEqual([42, 42]);
  });

  test("a subscriber that was cut off during an invalidation does not keep the old value", async () => {
    const start = tiered(store());
    const [reader, writer] = workers;
    await writer.value(start + SET_OLD);
    await eventually(async () => {
      expect(await reader.value(start + GET)).toBe("old");
      expect(await reader.value(`${start}v: @cache.stats().local_hits`)).toBeGreaterThan(0);
    });
    reader.child.kill("SIGSTOP");
    await server.call("client", "kill", "type", "pubsub");
    await writer.value(`${start}v: @cache.delete("k")`).finally(() => reader.child.kill("SIGCONT"));
    await eventually(async () => expect(await reader.value(start + GET)).toBeNull());
  });

  test.each([
    ["kill", "start"],
    ["freeze", "thaw"],
  ])("after %s a load gives the right value, and after %s it uses Redis again", async (fail, mend) => {
    const start = alone(store());
    const cached = (value) => `${start}v: @cache("1h", "k", ${value})`;
    const [worker, newcomer] = workers;
    await worker.value(cached(1));
    await server[fail]();
    const during = await Promise.all([worker, newcomer].map((each) => each.run(cached(2))));
    await server[mend]();
    for (const run of during) expect(run).toMatchObject({ values: [2], warnings: [expect.stringContaining("Redis")] });
    await eventually(() => worker.value(`${start}v: @cache.set("k", 3)`));
    await eventually(async () => expect(await newcomer.value(cached(4))).toBe(3));
  });

  test.each(["set", "append", "rpush"])("an entry spoilt by %s is a miss, and is replaced", async (command) => {
    const place = store();
    const cached = (value) => workers[0].value(`${alone(place)}v: @cache("1h", "k", ${value})`);
    await cached(1);
    const [key] = await server.call("keys", `${place.prefix}c1:e:*`);
    if (command === "rpush") await server.call("del", key);
    await server.call(command, key, "9");
    expect([await cached(2), await cached(3)]).toEqual([2, 2]);
  });
});

describeWithRedisServer("Sentinel and Cluster", () => {
  let sentinel, cluster;
  beforeAll(async () => void ([sentinel, cluster] = await Promise.all([startSentinel(), startCluster()])), 60_000);
  afterAll(() => Promise.all([sentinel.stop(), cluster.stop()]));

  describe.each([
    ["Sentinel", () => redis({ sentinels: sentinel.options.sentinels, master_name: "main" })],
    ["Cluster", () => redis({ nodes: cluster.options.clusterNodes })],
  ])("%s", (_, store) => {
    for (const check of [computesOnce, invalidates]) check(() => tiered(store()));
    exits(store);
  });
});
