import fs from "node:fs";
import path from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test, vi } from "vitest";
import { cacheDrivers } from "../../../src/adapters/cache/index.js";
import { MemoryStore } from "../../../src/adapters/cache/memory.js";
import { runAfterLoad } from "../../../src/evaluate/calls/call.js";
import { Run } from "../../../src/evaluate/run/run.js";
import { runAsync } from "../../../src/evaluate/run/scheduler.js";
import { loadFile, openFile } from "../../../src/index.js";
import { Session } from "../../../src/load/session.js";
import { NEVER, toEntry } from "../../../src/operators/cache/record.js";
import { folderWith } from "../../support/folder.js";
import { ASK, world } from "./support.js";

/** What a text asks the drivers for. No server is contacted. */
async function opened(text, options = {}) {
  const store = () => ({ adapter: new MemoryStore(100, 100_000), isPrivate: false });
  const open = vi.spyOn(cacheDrivers, "open").mockImplementation(store);
  const tiers = vi.spyOn(cacheDrivers, "tiers").mockImplementation(store);
  try {
    const { load, warnings } = world();
    await load(`${text}\na: @cache.get("k")`, { cache: undefined, ...options });
    return { stores: open.mock.calls.map(([each]) => each), tiers: tiers.mock.calls[0]?.[1], warnings };
  } finally {
    open.mockRestore();
    tiers.mockRestore();
  }
}

describe("stores", () => {
  test.each([
    ['type: "redis", host: "h", port: "7000", database: 0, key_prefix: "a:"', { port: 7000, db: 0, prefix: "a:" }],
    [
      'sentinels: ["a", "[::1]:2"], master_name: "m"',
      {
        masterName: "m",
        sentinels: [
          { host: "a", port: 26379 },
          { host: "::1", port: 2 },
        ],
      },
    ],
    ['cluster: [{ host: "a", port: 1 }]', { clusterNodes: [{ host: "a", port: 1 }] }],
    ['store: "redis", url: "rediss://h"', { url: "rediss://h" }],
  ])("#cache { %s } describes Redis", async (settings, expected) => {
    expect(await opened(`#cache { ${settings} }`)).toMatchObject({
      stores: [{ type: "redis", ...expected }],
      warnings: [],
    });
  });

  test("the host's URL takes no address or password from the file", async () => {
    const { stores } = await opened('#cache { host: "h", password: "p", prefix: "a:" }', { cache: "redis://other" });
    expect(stores).toEqual([{ type: "redis", url: "redis://other", prefix: "a:" }]);
  });

  test("strategies describe tiers", async () => {
    const { stores, tiers, warnings } = await opened(`#cache {
      stores: { redis: { url: "redis://h" } }
      strategies: {
        multi_level: { levels: ["memory", "redis"], ttl: { memory: "5s" } }
        write_behind: { flush_interval: "2s" }
      }
    }`);
    expect(stores.map(({ type }) => type)).toEqual(["memory", "redis"]);
    expect(tiers).toEqual({ write: "behind", flushInterval: 2000, localTtl: 5000 });
    expect(warnings).toEqual([]);
  });

  test("a disk folder starts from the file that names it", async () => {
    const folder = folderWith({ "conf/a.tsk": '#cache { url: "disk:held" }\nn: @cache.increment("n")' });
    const file = path.join(folder, "conf/a.tsk");
    expect([(await loadFile(file)).n, (await loadFile(file)).n]).toEqual([1, 2]);
    expect(fs.existsSync(path.join(folder, "conf/held"))).toBe(true);
  });

  test("a call cannot name a store from its arguments", async () => {
    const folder = folderWith({ "a.tsk": 'f: (dir) => @cache.store("disk", { path: dir }).set("k", 1)' });
    const document = await openFile(path.join(folder, "a.tsk"));
    await expect(document.call("f", "made")).rejects.toMatchObject({ code: "permission" });
    await document.close();
    expect(fs.readdirSync(folder)).toEqual(["a.tsk"]);
  });

  test.each([
    'type: "disk", path: "a.tsk/" + @env.secure("S")',
    'type: "redis", sentinels: ["redis://:hunter2@h"]',
    'store: @env.secure("S")',
    'stores: @secret({ a: { max_size: "hunter2" } }), store: "a"',
  ])("an error about %s shows no secret", async (settings) => {
    const folder = folderWith({ "a.tsk": `#cache { ${settings} }\na: @cache.get("k")` });
    const error = await loadFile(path.join(folder, "a.tsk"), { env: { S: "hunter2" } }).catch((thrown) => thrown);
    expect(error.code).toBe("cache");
    expect(error.diagnostics.map(({ message, hint }) => message + hint).join()).not.toContain("hunter2");
  });
});

test("settings that do nothing are named, at any depth", async () => {
  const { load, warnings } = world();
  await load(`#cache {
    stores: { m: { cleanup_interval: "1m", host: "h" }, r: { type: "redis", pool_size: 2 } }
    policies: { p: { invalidation: { on_login: true, patterns: ["s:*"] } }, empty: {} }
    strategies: { multi_level: { levels: ["m", "database"] }, write_behind: { batch_size: 5 } }
    compression: { algorithm: "lz4" }
    analytics: { metrics: { latency: true }, reporting: { destination: "statsd" } }
  }
  a: @cache("5m", 1)`);
  const names = "cleanup_interval host pool_size on_login empty database batch_size algorithm latency destination";
  for (const name of names.split(" ")) {
    expect(warnings.filter(({ message }) => message.includes(`\`${name}\``))).toMatchObject([
      { code: "ignored-setting" },
    ]);
  }
  expect(warnings).toHaveLength(10);
});

test("a policy gives its ttl, and deleting one of its keys removes the related ones", async () => {
  const { load, adapter } = world();
  const cache = adapter();
  const set = vi.spyOn(cache, "set");
  const text = `#cache { policies: { "u:*": { ttl: 60, invalidation: { on_delete: true, patterns: ["p:*"] } } } }
    @cache.set("u:1", 1)\n@cache.set("p:1", 1)\n@cache.delete("u:1")\nleft: @cache.has("p:1")`;
  expect(await load(text, { cache })).toMatchObject({ left: false });
  expect(set.mock.calls.map(([, { ttl }]) => ttl && ttl <= 60_000)).toEqual([true, undefined]);
});

describe("compression", () => {
  test("shrinks large values, which any reader can read", async () => {
    const { load, store } = world();
    await load('#cache { compression: true }\n@cache.set("a", "é".repeat(9000))\nb: @cache("b", 60, "x".repeat(9000))');
    for (const key of "ab") expect((await store.get(key)).length).toBeLessThan(500);
    expect(await load('a: @cache.get("a")\nb: @cache.get("b")')).toEqual({ a: "é".repeat(9000), b: "x".repeat(9000) });
  });

  test("a body that is damaged, or inflates past the bound, is a miss", async () => {
    const { load, store } = world();
    const huge = gzipSync(`"${"x".repeat(65 * 2 ** 20)}"`).toString("base64");
    for (const body of ["gzip:AAAA", `gzip:${huge}`]) {
      await store.set("k", toEntry("k", { body, freshUntil: NEVER, keepUntil: NEVER, tags: [] }));
      expect(await load('a: @cache.has("k")')).toEqual({ a: false });
    }
  });
});

test("analytics adds rates to the statistics", async () => {
  const text = `#cache { analytics: { metrics: { hit_rate: true } } }
    @cache.set("k", 1)\na: [@cache.get("k"), @cache.get("no")]\n@cache.set("k", @a)\nstats: @cache.stats()`;
  expect((await world().load(text)).stats).toEqual({ hits: 1, misses: 1, stale: 0, errors: 0, hit_rate: 0.5 });
});

describe("warming", () => {
  const TEXT = `#cache { warming: { strategies: {
      startup: { data_sources: ["plans", () => @cache.set("other", 2), "api"] }
      scheduled: { schedule: "0 * * * *", patterns: ["a:*"] }
    } } }
    plans: () => @cache("plans", "1h", ${ASK})`;

  /** The hook runs after the load, and a second run must do nothing. */
  async function warm(options) {
    const session = new Session([{ name: "a.tsk", content: TEXT }], options);
    await session.evaluate();
    const { host } = session;
    for (let turn = 0; turn < 2; turn++)
      await runAsync(runAfterLoad(host.trees.main, new Run(host, "load").activation));
    await session.close();
  }

  test("calls the sources, and reports what it cannot do", async () => {
    const { load, options, warnings } = world();
    await warm(options);
    expect(await load('a: [@cache.get("plans"), @cache.get("other")]')).toEqual({ a: [1, 2] });
    expect(warnings.map(({ message }) => message)).toEqual([
      expect.stringContaining("`patterns` is not implemented"),
      expect.stringContaining("Item 3 of `data_sources`"),
    ]);
  });

  test("goes on when a source is down", async () => {
    const { load, options, source, warnings } = world();
    source.down = true;
    await warm(options);
    expect(warnings.filter(({ code }) => code === "cache")).toHaveLength(1);
    expect(await load('a: @cache.get("other")')).toEqual({ a: 2 });
  });
});

test("a watched document loads again when a cached value expires", async () => {
  const folder = folderWith({ "a.tsk": `a: @cache("k", "100ms", ${ASK})` });
  const document = await openFile(path.join(folder, "a.tsk"), world().options);
  await new Promise((resolve) => document.watch(resolve));
  expect(document.value.a).not.toBe(1);
  await document.close();
});
