import fs from "node:fs";
import path from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { withGrowingLimit } from "../support/clock.js";
import { ROOT, writeFiles } from "../support/folder.js";
import { describeWithRedisServer, eventually, startRedis, startSentinel } from "../support/redis.js";
import { serveProcess } from "../support/serve.js";
import { tusk } from "../support/tusk.js";
import { EACH_SECOND, project } from "./cron-support.js";

test("the example lists, runs and records its jobs", () => {
  const read = (name: string) => fs.readFileSync(path.join(ROOT, "docs/examples", name), "utf8");
  const { cron, history } = project({ "main.tsk": read("jobs.tsk"), "plans.sql": read("plans.sql") });
  expect(cron("list", "--now", "2026-02-02").stdout).toMatch(
    /report .* last day of the month +Europe\/Paris +2026-02-28T22:00:00Z/,
  );
  expect(cron("run", "report").stdout).toBe("report was skipped: `count_plans` has not run\n");
  expect(cron("run", "count_plans").stderr).toContain("Plans: ");
  expect(cron("run", "report").stdout).toBe("report succeeded\n");
  expect(history().map(({ job, status }) => `${job} ${status}`)).toEqual([
    "report succeeded",
    "count_plans succeeded",
    "report skipped",
  ]);
  expect(cron("run", "reprot")).toMatchObject({ status: 2, stderr: expect.stringContaining("Did you mean `report`") });
});

test("a schedule with a start and a step is checked and described", () => {
  const { cron, cwd } = project({
    "main.tsk": '#cron "0/15 * * * *" { return 1 }\n#cron "5/20 * * * *" { return 1 }',
  });
  expect(tusk(["check", "main.tsk"], { cwd }).status).toBe(0);
  expect(JSON.parse(cron("list", "--now", "2026-01-01", "--format", "json").stdout)).toMatchObject([
    { schedule: "0/15 * * * *", when: "Every 15 minutes", next: "2026-01-01T00:15:00Z" },
    {
      schedule: "5/20 * * * *",
      when: expect.stringMatching(/20 minutes, starting at 5/),
      next: "2026-01-01T00:05:00Z",
    },
  ]);
});

test("a failing or slow job stops no other, never overlaps itself, and is recorded", async () => {
  const { start, history } = project({
    "main.tsk": `#cron ${EACH_SECOND} { name: "fails", retries: 1, retry_delay: "10ms"\n @error("no " + @secret("hunter2")) }
#cron ${EACH_SECOND} { name: "slow"\n @log("in")\n @sleep("1500ms")\n @log("out") }
#cron ${EACH_SECOND} { name: "late", timeout: "100ms"\n @sleep("1m") }
#cron ${EACH_SECOND} { name: "after", depends_on: "first"\n @log("second") }
#cron ${EACH_SECOND} { name: "first"\n @sleep("100ms") }
#cron ${EACH_SECOND} { name: "off", enabled: false\n @log("never") }`,
  });
  const scheduler = start();
  await eventually(() => expect(scheduler.logs("in").length).toBeGreaterThan(1));
  expect(await scheduler.stop()).toBe(0);
  expect(scheduler.output.stderr.match(/(?<="msg":")(in|out)(?=")/g)?.join()).toMatch(/^in,out(,in,out)+$/);
  expect(scheduler.output.stderr).not.toMatch(/hunter2|never/);
  const runs = history();
  const outcomes = (name: string) => [...new Set(runs.filter(({ job }) => job === name).map(({ status }) => status))];
  expect(["fails", "slow", "late", "after"].map(outcomes)).toEqual([
    ["failed"],
    ["succeeded"],
    ["failed"],
    ["succeeded"],
  ]);
  expect(runs.findLast(({ job }) => job === "fails")).toMatchObject({
    attempts: 2,
    error: expect.stringMatching(/^main.tsk:2: /),
  });
  expect(runs.find(({ job }) => job === "late").error).toContain("`timeout` is 0.1 seconds");
});

test("jobs take turns under the cap, and a stop ends what outlasts its limit", async () => {
  const { start, history } = project({
    "main.tsk": `wait: () => { @log("in")\n @sleep("1m") }
#cron { settings: { max_concurrent_jobs: 1, shutdown_timeout: "200ms" }
  jobs: { a: { schedule: ${EACH_SECOND}, job: "wait" }, b: { schedule: ${EACH_SECOND}, job: "wait" } } }`,
  });
  const scheduler = start();
  await eventually(() => expect(history().map(({ status }) => status)).toEqual(["running", "running"]));
  await eventually(() => expect(scheduler.logs("in")).not.toEqual([]));
  expect(await scheduler.stop()).toBe(0);
  expect(scheduler.logs("in")).toHaveLength(1);
  expect(history().map(({ error }) => error)).toEqual([
    expect.stringContaining("was stopped"),
    expect.stringContaining("was stopped"),
  ]);
});

describe("a time-out ends", () => {
  /** Runs one job by hand, and expects it to fail at its `timeout`. */
  function timedOut(seconds: number, work: string) {
    const { cron, cwd } = project(
      {
        "main.tsk": `#cron "@daily" { name: "a", timeout: ${seconds}\n${work} }`,
        "host.mjs": `export default { handlers: { waits({ signal }) {
          console.log("called");
          return new Promise(() => (signal.onabort = () => console.log("aborted")));
        } } }`,
      },
      "--plugin=host.mjs",
      "--allow-run=sh",
      "--limit=steps=1000000000000",
    );
    const result = cron("run", "a");
    expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining(`\`timeout\` is ${seconds} seconds`) });
    return { ...result, cwd };
  }

  test("a loop", () =>
    withGrowingLimit((seconds) => {
      const loop = "for (a in @range(0, 30000)) { for (b in @range(0, 30000)) { c = a + b } }";
      return timedOut(seconds / 4, `@log("looping")\n${loop}`).stderr.includes('"msg":"looping"');
    }));

  test("a host's handler", () =>
    withGrowingLimit((seconds) => {
      const { stdout } = timedOut(seconds, 'handler: "waits"');
      if (stdout === "") return false;
      expect(stdout).toBe("called\naborted\n");
      return true;
    }));

  test("a program with its children", () =>
    withGrowingLimit(async (seconds) => {
      const { cwd } = timedOut(seconds, `run: ["sh", "-c", 'sleep 120 & echo $! > new; mv new pid; wait']`);
      if (!fs.existsSync(path.join(cwd, "pid"))) return false;
      const status = `/proc/${fs.readFileSync(path.join(cwd, "pid"), "utf8").trim()}/status`;
      await eventually(() =>
        expect(fs.existsSync(status) ? fs.readFileSync(status, "utf8") : "State: gone").toMatch(/State:\s+(gone|Z)/),
      );
      return true;
    }));
});

test("a program needs its grant, and gets its arguments as they are", () => {
  const { cron } = project({
    "main.tsk": `#cron { jobs: { say: { schedule: "@daily", run: ["sh", "-c", 'echo "$0" "$1" >&2; exit 3', 'a; $(b)', @secret("hunter2")] } } }`,
  });
  for (const args of [["run", "say"], ["start"]]) expect(cron(...args).stderr).toContain("--allow-run=sh");
  const { status, stderr } = cron("run", "say", "--allow-run=sh");
  expect([status, stderr]).toEqual([1, expect.stringContaining("ended with exit code 3: a; $(b) [secret]")]);
  expect(stderr).not.toContain("hunter2");
});

test("conditions are decided at each run", () => {
  const { cron, cwd } = project({
    "main.tsk": `queue: () => 7
#cron "@daily" { name: "file", conditions: @file.exists("go")\n return 1 }
#cron "@daily" { name: "probes", conditions: { queue: ">5", last_success: ">1h", free_memory: ">1KB" }\n return 1 }`,
  });
  expect(cron("run", "file").stdout).toContain("skipped");
  writeFiles(cwd, { go: "" });
  expect(cron("run", "file").stdout).toContain("succeeded");
  expect([cron("run", "probes").stdout, cron("run", "probes").stdout]).toEqual([
    "probes succeeded\n",
    "probes was skipped: `last_success` does not hold\n",
  ]);
});

test.each([
  ['#cron "@daily" { name: "a", conditions: { log_size: ">1MB" }\n return 1 }', "`log_size` is not implemented"],
  ['#cron { jobs: { a: { schedule: "@daily" } } }', "nothing to do"],
  ['#cron { jobs: { a: { run: ["true"] } } }', "needs one schedule"],
  ['#cron "@daily" { name: "a"\n return 1 }\n#cron { settings: { history: "main.tsk" } }', "Cannot keep the history"],
])("%j does not run", (text, message) => {
  const { cron, cwd } = project({ "main.tsk": text });
  expect(cron("run", "a")).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
  expect(fs.readFileSync(path.join(cwd, "main.tsk"), "utf8")).toBe(text);
});

test("tusk serve runs jobs and warms the cache, counts the runs, and follows edits", async () => {
  const file = (job: string) => `#middleware { global: { metrics: { path: "/metrics" } } }
#cache { warming: { strategies: { scheduled: { schedule: ${EACH_SECOND}, data_sources: ["fill"] } } } }
fill: () => @cache.set("k", "warm")
#api /k { return @cache.get("k") }
#cron ${EACH_SECOND} { name: "${job}"\n return 1 }`;
  const site = await serveProcess(file("old"), ["--watch"]);
  const runs = async (name: string) =>
    Number(
      new RegExp(`cron_runs_total.name="${name}",status="succeeded". (\\d+)`).exec(
        await (await site.fetch("/metrics")).text(),
      )?.[1] ?? 0,
    );
  await eventually(async () => expect(await runs("cache-warming")).toBeGreaterThan(0));
  expect(await (await site.fetch("/k")).json()).toBe("warm");
  writeFiles(site.folder, { "main.tsk": file("new") });
  await eventually(async () => expect(await runs("new")).toBeGreaterThan(0));
  const [old, current] = [await runs("old"), await runs("new")];
  await eventually(async () => expect(await runs("new")).toBeGreaterThan(current));
  expect([old > 0, await runs("old")]).toEqual([true, old]);
});

describeWithRedisServer("Redis in parts", () => {
  test("jobs run on the master that a sentinel names", async () => {
    const { master, sentinel, stop: stopServers } = await startSentinel();
    onTestFinished(async () => {
      await stopServers();
    });
    const { host, port } = sentinel.address;
    const { start } = project({
      "main.tsk": `#cron { settings: { redis: { sentinels: "${host}:${port}", master_name: "main", prefix: "app:" } } }
        #cron ${EACH_SECOND} { @log("tick") }`,
    });
    const { logs, stop } = start();
    await eventually(() => expect(logs("tick").length).toBeGreaterThan(0));
    expect(await stop()).toBe(0);
    expect(await master.call("keys", "app:cron:v1:main:queue:*")).not.toEqual([]);
  });
});

describeWithRedisServer("three schedulers on one Redis", () => {
  const TICKS = `tick: (run) => @log("tick " + run.scheduled)\n#cron ${EACH_SECOND} { job: "tick" }`;

  /** @param lease only a test that waits for one to end has a short one, which a busy machine could miss */
  async function replicas(jobs: string, lease = "1h") {
    const redis = await startRedis();
    onTestFinished(redis.stop);
    const file = (text: string) => ({
      "main.tsk": `#cron { settings: { redis: "${redis.url}", lease: "${lease}" } }\n${text}`,
    });
    const made = project(file(jobs));
    const all = [made.start(), made.start(), made.start()];
    const logs = (msg: string) => all.flatMap((one) => one.logs(msg));
    const more = (msg: string, by: number, from = logs(msg).length) =>
      eventually(() => expect(logs(msg).length).toBeGreaterThanOrEqual(from + by));
    await eventually(() =>
      expect(all.map(({ output }) => output.stdout)).toEqual(all.map(() => expect.stringContaining("Scheduling"))),
    );
    return { ...made, redis, file, all, logs, more };
  }

  test("run each tick once, and resume after Redis restarts empty", async () => {
    const { redis, all, logs, more, history } = await replicas(TICKS);
    await more("tick", 4);
    await redis.kill();
    await more("The Redis of the jobs is down", 3, 0);
    await redis.start();
    await more("tick", 3);
    expect(await Promise.all(all.map(({ stop }) => stop()))).toEqual([0, 0, 0]);
    const ticks = logs("tick").map(({ msg }) => msg);
    expect(new Set(ticks).size).toBe(ticks.length);
    expect(history("tick").at(-1)).toMatchObject({ status: "succeeded", scheduled: expect.stringMatching(/:\d\dZ$/) });
  });

  test("run a job again when the one that has it is killed, and never side by side", async () => {
    // The first run lasts until it is killed.
    const { cwd, all, logs, more, history } = await replicas(
      `slow: (run) => { pause = @file.exists("go") ? "1500ms" : "1h"\n @log("in " + run.scheduled)\n @sleep(pause)\n @log("out") }
#cron ${EACH_SECOND} { job: "slow" }`,
      "3s",
    );
    await more("in", 1, 0);
    const busy = all.find((each) => each.logs("in").length > 0)!;
    writeFiles(cwd, { go: "" });
    busy.child.kill("SIGKILL");
    const { msg: lost } = busy.logs("in").at(-1);
    await more(lost, 2, 0);
    await more("out", 2);
    const runs = history("slow").filter(({ status }) => status !== "running");
    expect(runs.filter(({ status }) => status === "lost")).toHaveLength(1);
    for (const [index, run] of runs.slice(1).entries())
      expect(Date.parse(run.started) + run.seconds * 1000).toBeLessThanOrEqual(Date.parse(runs[index].started) + 1);
    expect(logs("in").some(({ msg }) => msg > lost)).toBe(true);
  });

  test("stop a job that the newest has not, though older ones still have it", async () => {
    const { cwd, file, start, logs, more } = await replicas(
      `${TICKS}\n#cron ${EACH_SECOND} { name: "old"\n @log("old") }`,
    );
    await more("old", 1);
    writeFiles(cwd, file(TICKS));
    const newest = start();
    await eventually(() => expect(newest.output.stdout).toBe("Scheduling 1 job\n"));
    const ticks = (by: number, from = logs("tick").length + newest.logs("tick").length) =>
      eventually(() => expect(logs("tick").length + newest.logs("tick").length).toBeGreaterThanOrEqual(from + by));
    await more("A job is stopped", 3, 0);
    const count = (msg: string) => logs(msg).filter(({ job }) => job === "old").length;
    await eventually(() => expect(count("A job succeeded")).toBe(count("A job starts")));
    const before = logs("old").length;
    await ticks(2);
    expect(logs("old")).toHaveLength(before);
  });
});
