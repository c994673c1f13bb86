/** The folder of this name holds what the release wrote: its SQLite files as it left them, and its Redis keys as commands. */
import fs from "node:fs";
import path from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { RedisConnection } from "../src/adapters/redis/connection.js";
import { redisSettings } from "../src/adapters/redis/settings.js";
import { RedisHistory } from "../src/directives/cron/history.js";
import { JobQueue, timeOf } from "../src/directives/cron/queue.js";
import { folderWith, ROOT } from "./support/folder.js";
import { describeWithRedisServer, startRedis } from "./support/redis.js";
import { tusk } from "./support/tusk.js";

const stored = (name: string) => fs.readFileSync(path.join(ROOT, "test/released-stores", name));

const READ = `plain: @cache.get("plain")
computed: @cache("computed", "36500d", "second")
tagged: @cache.get("tagged")
count: @cache.increment("count")
long: @cache.get("long") == @range(0, 1000)
flushed: @cache.tags(["é"]).flush()
after: @cache.get("tagged")`;

function expectEntries(cache: string) {
  const { stdout, stderr } = tusk(["parse", "-", "--cache", cache], { input: READ });
  expect(stderr).toBe("");
  expect(JSON.parse(stdout)).toEqual({
    plain: { name: "Zoë 🐘", ids: [1, 2.5, null], nested: { on: true } },
    computed: "first",
    tagged: [1, 2],
    count: 42,
    long: true,
    flushed: 1,
    after: null,
  });
}

/** @param shown the file with what the release showed of it */
function expectHistory(cwd: string, shown: string) {
  const history = () => JSON.parse(tusk(["cron", "history", "jobs.tsk", "--format", "json"], { cwd }).stdout);
  const before = JSON.parse(stored(shown).toString());
  expect(history()).toMatchObject(before);
  expect(tusk(["cron", "run", "jobs.tsk", "often"], { cwd }).status).toBe(0);
  expect(history()).toHaveLength(before.length + 1);
}

test("the release's cache on disk opens", () => {
  const files = ["cache-v1.sqlite", "cache-v1.sqlite-wal"].map((name) => [name, stored(name)]);
  expectEntries(`disk:${folderWith(Object.fromEntries(files))}`);
});

test("the release's history in SQLite opens", () => {
  const cwd = folderWith({ "jobs.tsk": stored("jobs.tsk"), ".tusk/jobs.cron.db": stored("jobs.cron.db") });
  expectHistory(cwd, "history-sqlite.json");
});

describeWithRedisServer("the release's keys in Redis", () => {
  async function restored() {
    const redis = await startRedis();
    onTestFinished(redis.stop);
    for (const line of stored("redis.jsonl").toString().trim().split("\n"))
      await redis.call(...(JSON.parse(line) as [string]));
    return redis;
  }

  test("give its cache entries", async () => expectEntries((await restored()).url));

  test("give its history", async () => {
    const text = `${stored("jobs.tsk").toString()}#cron { settings: { redis: "${(await restored()).url}" } }`;
    expectHistory(folderWith({ "jobs.tsk": text }), "history-redis.json");
  });

  test("give the tick that it left waiting, and the next follows", async () => {
    const due = 1_797_836_886_000;
    const connection = new RedisConnection(redisSettings({ url: (await restored()).url }));
    const prefix = "tusk:cron:v1:jobs";
    const queue = new JobQueue({ connection, prefix, history: new RedisHistory(connection, prefix) }, "often", 60_000);
    onTestFinished(() => {
      vi.useRealTimers();
      queue.close();
      connection.close();
    });
    for (const now of [due, due + 1000]) {
      vi.useFakeTimers({ now, toFake: ["Date"] });
      expect(await queue.queueStatus()).toMatchObject({ timing: "UTC * * * * * *", isDue: true });
      const tick = (await queue.take())!;
      expect(timeOf(tick)).toBe(now);
      await queue.finish(tick);
    }
  });
});
