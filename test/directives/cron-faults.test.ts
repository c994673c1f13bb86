import { expect, onTestFinished, test } from "vitest";
import { writeFiles } from "../support/folder.js";
import { describeWithRedisServer, eventually, startRedis, startRelayed } from "../support/redis.js";
import { EACH_SECOND, project } from "./cron-support.js";

const QUEUE = "tusk:cron:v1:main:queue";
const LOST = "Redis has lost the schedule";

async function ownRedis(config: string[] = []) {
  const redis = await startRedis(config);
  onTestFinished(redis.stop);
  return redis;
}

function scheduler(url: string, jobs = `#cron ${EACH_SECOND} { name: "a"\n return 1 }`) {
  // With this lease, a test that had to wait for one to end would fail.
  const made = project({ "main.tsk": `#cron { settings: { redis: "${url}", lease: "1h" } }\n${jobs}` });
  const started = made.start();
  const runs = (job: string) => started.logs("A job succeeded").filter((line) => line.job === job).length;
  const ticks = (job = "a", from = runs(job)) => eventually(() => expect(runs(job), job).toBeGreaterThan(from + 1));
  const errors = () => started.output.stderr.split("\n").filter((line) => line.includes('"level":"error"'));
  const names = (cause: RegExp) => eventually(() => expect(errors().join("\n")).toMatch(cause));
  return { ...made, ...started, ticks, errors, names };
}

describeWithRedisServer("jobs on Redis", () => {
  test.each([
    ["denied", ["user default on nopass ~* &* +@all -@dangerous"]],
    ["disabled", ['rename-command INFO ""']],
  ])("run where INFO is %s", async (_, config) => {
    const redis = await ownRedis(config);
    const { ticks, errors, output, stop } = scheduler(redis.url);
    await ticks();
    expect(await stop()).toBe(0);
    expect(errors()).toEqual([]);
    expect(output.stderr).toMatch(/^(\{.*\n)+$/);
  });

  test("resume after the eviction of any key, and say so", async () => {
    const redis = await ownRedis(["maxmemory 1gb", "maxmemory-policy allkeys-lru"]);
    const keys = [
      "delayed",
      "repeat",
      "repeat:tick",
      "repeat:tick:*",
      "meta",
      "id",
      "marker",
      "events",
      "completed",
      "*",
    ];
    const jobs = keys.flatMap((_, n) => [
      `#cron ${EACH_SECOND} { name: "often${n}"\n return 1 }`,
      `#cron "@yearly" { name: "rare${n}"\n return 1 }`,
    ]);
    const { ticks, logs, stop } = scheduler(redis.url, jobs.join("\n"));
    const allTick = () => Promise.all(keys.map((_, n) => ticks(`often${n}`)));
    await allTick();
    const evict = "for _, key in ipairs(redis.call('KEYS', ARGV[1])) do redis.call('DEL', key) end";
    for (const [n, key] of keys.entries()) await redis.call("eval", evict, 0, `${QUEUE}:*${n}:${key}`);
    await redis.call("del", "tusk:cron:v1:main:jobs");
    await allTick();
    expect(await stop()).toBe(0);
    const told = logs(LOST).flatMap(({ job }) => (job.startsWith("rare") ? job : []));
    expect(told.sort()).toEqual(["rare0", "rare1", "rare2", "rare3", "rare9"]);
    for (const n of keys.keys()) {
      const pending = await redis.call("zrange", `${QUEUE}:rare${n}:delayed`, 0, -1);
      expect(pending).toEqual([`repeat:tick:${Date.UTC(new Date().getUTCFullYear() + 1)}`]);
      expect(await redis.call("hexists", `${QUEUE}:rare${n}:${pending[0]}`, "opts")).toBe(1);
    }
    expect(logs("Redis may evict")).toMatchObject([{ policy: "allkeys-lru" }]);
  });

  test("name what Redis refuses, and resume when it stops refusing", async () => {
    const redis = await ownRedis();
    await redis.call("acl", "setuser", "app", "on", ">hunter2", "~*", "+@all");
    const { ticks, names, output } = scheduler(redis.url.replace("//", "//app:hunter2@"));
    await ticks();
    for (const [cause, fault, cure] of [
      [/OOM command not allowed/, "config set maxmemory 1", "config set maxmemory 0"],
      [/READONLY/, `replicaof 127.0.0.1 ${redis.address.port}`, "replicaof no one"],
      [/NOPERM.*'eval/, "acl setuser app -@scripting", "acl setuser app +@all"],
      [/can't run this command|'xadd'/, "acl setuser app -xadd", "acl setuser app +@all"],
      [new RegExp(LOST), "flushall", "script flush"],
    ] as const) {
      await redis.call(...(fault.split(" ") as [string]));
      await names(cause);
      await redis.call(...(cure.split(" ") as [string]));
      await ticks();
    }
    expect(output.stderr).not.toContain("hunter2");
  }, 120_000);

  test("say that Redis is loading its data, and then start", async () => {
    const slowly = ["key-load-delay 20000", "loading-process-events-interval-bytes 1024", "rdbcompression no"];
    const redis = await ownRedis(slowly);
    await redis.call("eval", "for n = 1, 5000 do redis.call('SET', n, string.rep('x', 1024)) end", 0);
    await redis.call("save");
    await redis.kill();
    await redis.start({ isLoaded: false });
    const { names, ticks } = scheduler(redis.url);
    await names(/LOADING/);
    await redis.call("config", "set", "key-load-delay", 0);
    await ticks();
  });

  test("see a run to its end across a failover that loses that end, and do not repeat it", async () => {
    const servers = await startRelayed();
    onTestFinished(servers.stop);
    const { cwd, logs, ticks, stop } = scheduler(
      servers.url,
      `#cron ${EACH_SECOND} { name: "a"\n for (n in @range(0, 2000)) { if (@file.exists("go")) { return 1 }\n @sleep("20ms") } }`,
    );
    await eventually(async () => expect(await servers.replica.call("zcard", "tusk:cron:v1:main:history:a")).toBe(1));
    await servers.replica.call("replicaof", "no", "one");
    writeFiles(cwd, { go: "" });
    await eventually(() => expect(logs("A job succeeded")).not.toEqual([]));
    await servers.failOver();
    await ticks();
    expect(await stop()).toBe(0);
    const runs: string[] = await servers.replica.call("zrange", "tusk:cron:v1:main:history:a", 0, -1);
    expect(runs.filter((run) => !run.includes("succeeded"))).toEqual([]);
    const scheduled = logs("A job starts").map((line) => line.scheduled);
    expect(scheduled).toEqual([...new Set(scheduled)]);
  });
});
