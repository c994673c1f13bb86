import { execFile } from "node:child_process";
import { randomUUID } from "node:crypto";
import path from "node:path";
import { promisify } from "node:util";
import { Redis } from "ioredis";
import { expect, onTestFinished, test, vi } from "vitest";
import { loadFile } from "../../src/index.js";
import { world } from "../operators/cache/support.js";
import { folderWith } from "../support/folder.js";
import { describeWith, freePort, SERVERS } from "../support/servers.js";
import { TUSK, tusk } from "../support/tusk.js";

vi.setConfig({ testTimeout: 60_000 });

const json = (args, cwd) => JSON.parse(tusk(args, { cwd }).stdout);

test("stats sums the counts of earlier runs, and flush needs nothing but #cache", () => {
  const cache = '#cache { url: "disk:held" }\n';
  const cwd = folderWith({ "a.tsk": `${cache}a: @cache("1h", 1)`, "b.tsk": `${cache}a: @env.required("UNSET")` });
  for (let run = 0; run < 2; run++) tusk(["parse", "a.tsk"], { cwd });
  expect(json(["cache", "stats", "b.tsk"], cwd)).toMatchObject({
    default: { hits: 1, misses: 1, entries: 1, hit_rate: 0.5 },
  });
  expect(json(["cache", "flush", "b.tsk"], cwd)).toEqual({ default: { removed: 1 } });
});

test("a file with no shared store is an error, unless --cache names one", () => {
  const cwd = folderWith({ "a.tsk": "a: 1" });
  expect(tusk(["cache", "flush", "a.tsk"], { cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("in memory"),
  });
  expect(json(["cache", "flush", "a.tsk", "--cache", "disk:held"], cwd)).toEqual({ default: { removed: 0 } });
  const sandboxed = tusk(["cache", "flush", "a.tsk", "--cache", "disk:held", "--sandbox"], { cwd });
  expect(sandboxed.stderr).toContain("may not use a cache");
});

test("a store that is down fails the command, after the others have had their turn", async () => {
  const stores = `down: { url: @env("URL") }, files: { url: "disk:held" }`;
  const cwd = folderWith({ "a.tsk": `#cache { stores: { ${stores} } }` });
  const env = { URL: `redis://:hunter2@127.0.0.1:${await freePort()}` };
  const { status, stdout, stderr } = tusk(["cache", "flush", "a.tsk"], { cwd, env });
  expect([status, JSON.parse(stdout)]).toEqual([1, { files: { removed: 0 } }]);
  expect(stderr).toContain("`down` failed");
  expect(stderr).not.toContain("hunter2");
});

(await describeWith("redis"))("on Redis", () => {
  function site(files) {
    const prefix = `tusk-test-${randomUUID()}`;
    const redis = new Redis(SERVERS.redis);
    onTestFinished(async () => {
      for await (const keys of redis.scanStream({ match: `${prefix}*` })) if (keys.length > 0) await redis.del(keys);
      redis.disconnect();
    });
    const cache = `#cache { url: "${SERVERS.redis}", key_prefix: "${prefix}:" }\n`;
    const cwd = folderWith(Object.fromEntries(Object.entries(files).map(([name, text]) => [name, cache + text])));
    return { prefix, redis, cwd };
  }

  test("flush leaves what is outside the prefix", async () => {
    const { prefix, redis, cwd } = site({ "a.tsk": 'a: @cache("1h", 1)' });
    await redis.set(`${prefix}-other`, "kept");
    tusk(["parse", "a.tsk"], { cwd });
    expect(json(["cache", "flush", "a.tsk"], cwd)).toEqual({ default: { removed: 1 } });
    expect(await redis.get(`${prefix}-other`)).toBe("kept");
  });

  test("other processes get the stale value while one refreshes", async () => {
    const { cwd } = site({
      "old.tsk": 'a: @cache("k", "1ms", "old", stale: "1h")',
      "new.tsk": 'a: @cache("k", "1h", @query("SELECT 1"), stale: "1h")',
    });
    const get = async (file) =>
      (await promisify(execFile)(process.execPath, [TUSK, "get", file, "a"], { cwd, env: {} })).stdout;
    await get("old.tsk");
    const { database, hold, asked } = world();
    const open = hold();
    const refreshing = loadFile(path.join(cwd, "new.tsk"), { database, limits: { callTime: 60, loadTime: 60 } });
    await asked(1);
    expect(await Promise.all([get("new.tsk"), get("new.tsk")])).toEqual(["old\n", "old\n"]);
    open();
    expect(await refreshing).toMatchObject({ a: 1 });
    expect(await get("new.tsk")).toBe("1\n");
  });
});
