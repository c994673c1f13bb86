import { randomUUID } from "node:crypto";
import path from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { cacheDrivers } from "../../../src/adapters/cache/index.js";
import { memcachedSettings } from "../../../src/adapters/cache/memcached-settings.js";
import { loadString } from "../../../src/index.js";
import { folderWith } from "../../support/folder.js";
import { describeWithMemcached, startMemcached } from "../../support/memcached.js";
import { eventually } from "../../support/redis.js";
import { tusk } from "../../support/tusk.js";
import { cacheContract, entry } from "./contract.js";

const LATEST = { latest: true };
const open = (options) => cacheDrivers.open({ type: "memcached", prefix: `${randomUUID()} é:`, ...options }).adapter;

async function ownServer(...flags: string[]) {
  const server = await startMemcached(...flags);
  onTestFinished(() => server.stop());
  return server;
}

test("a URL and a list name the same servers, in any order", () => {
  const listed = memcachedSettings({ type: "memcached", servers: ["b:1", "[::1], a"], prefix: "x y" });
  expect(listed.servers).toEqual([
    { host: "::1", port: 11211 },
    { host: "a", port: 11211 },
    { host: "b", port: 1 },
  ]);
  expect(memcachedSettings({ type: "memcached", url: "memcached://a,b:1,[::1]?prefix=x%20y" })).toEqual(listed);
});

test.each([
  [{ url: "memcached://u:hunter2@h:99999" }, "malformed"],
  [{ url: "memcached://h/0" }, "malformed"],
  [{ servers: [] }, "list of addresses"],
  [{ servers: ["a"], port: 1 }, "also a `host` or `port`"],
  [{ password: "hunter2" }, "both"],
  [{ tls: true }, "TLS"],
  [{ prefix: "é".repeat(31) }, "150 bytes"],
])("refuses %j", (options, message) => {
  expect(() => memcachedSettings({ type: "memcached", ...options })).toThrow(message);
});

describeWithMemcached("Memcached", () => {
  let one, other;
  beforeAll(async () => void ([one, other] = await Promise.all([startMemcached(), startMemcached()])), 60_000);
  afterAll(() => Promise.all([one.stop(), other.stop()]));

  cacheContract("Memcached", () => open({ url: one.url }));
  cacheContract("two Memcached servers", () => open({ servers: [one.address, other.address] }));

  test("reads format m1", async () => {
    const item = '{"key":"a b","expires":null,"tokens":[]}\nvalue';
    await one.call(`set old:m1:e:a%0020b 0 0 ${item.length}\r\n${item}`);
    expect(await open({ url: one.url, prefix: "old:" }).get("a b", LATEST)).toBe("value");
  });

  test("a key or a value that looks like the protocol stays text", async () => {
    const store = open({ url: one.url });
    const text = "x\r\nEND\r\nflush_all\r\n\ud83d\udc18";
    await store.set("kept", entry("1"));
    await store.set(text, entry(text, { tags: [text] }));
    expect([await store.get(text, LATEST), await store.get("kept", LATEST)]).toEqual([text, "1"]);
  });

  test("a pattern finds long keys, and leaves other prefixes", async () => {
    const [store, neighbour] = [open({ url: one.url }), open({ url: one.url })];
    for (const key of ["é".repeat(300), "a".repeat(300)]) await store.set(key, entry("x"));
    await neighbour.set("é", entry("x"));
    expect(await Promise.all([store.delete({ pattern: "é*" }), store.delete({ pattern: "b*" })])).toEqual([1, 0]);
    expect([await store.stats!(), await neighbour.stats!()]).toMatchObject([{ entries: 1 }, { entries: 1 }]);
  });

  test.each([29, 30, 31, 36_500])("keeps an entry with a ttl of %i days", async (days) => {
    const store = open({ url: one.url });
    await store.set("k", entry("x", { ttl: days * 86_400_000 }));
    expect(await store.get("k", LATEST)).toBe("x");
  });

  test("a foreign item is a miss, and is replaced", async () => {
    const store = open({ url: one.url, prefix: "foreign:" });
    await one.call("set foreign:m1:e:k 0 0 3\r\n1\n2");
    expect(await store.get("k", LATEST)).toBeUndefined();
    expect(await store.swap("k", undefined, entry("mine"))).toBe(true);
  });

  test("a flush holds though the tag's list is full, and an evicted token is a flush", async () => {
    const server = await ownServer("-I", "2k", "-o", "slab_chunk_max=1024");
    const store = open({ url: server.url, prefix: "p:" });
    const keys = Array.from({ length: 300 }, (_, n) => `key-${n}`);
    for (const key of keys) await store.set(key, entry("x", { tags: ["t"] }));
    expect(await store.delete({ tags: ["t"] })).toBeGreaterThan(50);
    expect((await Promise.all(keys.map((key) => store.get(key, LATEST)))).filter(Boolean)).toEqual([]);

    await server.call("flush_all");
    await store.set("k", entry("x", { tags: ["u"] }));
    const name = /key=(p%3Am1%3At%3A\S+)/;
    const token = await eventually(async () => name.exec(await server.call("lru_crawler metadump hash"))![1]);
    await server.call(`delete ${decodeURIComponent(token)}`);
    await store.set("later", entry("x", { tags: ["u"] }));
    expect(await store.get("k", LATEST)).toBeUndefined();
  });

  test("a value over the item limit is refused, and leaves no old one", async () => {
    const store = open({ url: one.url });
    await store.set("k", entry("old"));
    await expect(store.set("k", entry("x".repeat(2 ** 20)))).rejects.toThrow(/too large.*`-I`/);
    expect(await store.get("k", LATEST)).toBeUndefined();
  });

  test("a server that lists no keys refuses a pattern, and still flushes a tag", async () => {
    const head = `#cache { servers: ["${(await ownServer("-X")).address}"] }\n@cache.set("k", 1, tags: "t")\n`;
    await expect(loadString(`${head}n: @cache.invalidate("k*")`)).rejects.toMatchObject({
      diagnostics: [{ code: "cache", line: 3, message: expect.stringContaining("Use tags instead") }],
    });
    expect(await loadString(`${head}n: @cache.tags("t").flush()`)).toMatchObject({ n: 1 });
  });

  test("a server without CAS is named as the cause", async () => {
    const store = open({ url: (await ownServer("-C")).url });
    await store.set("k", entry("a"));
    await expect(store.swap("k", "a", entry("b"))).rejects.toThrow("without `-C`");
  });

  test("logs in only to a server that asks", async () => {
    const { address } = await ownServer("-Y", path.join(folderWith({ users: "app:hunter2\n" }), "users"));
    const store = open({ url: `memcached://app:hunter2@${address}` });
    await store.set("k", entry("x"));
    expect(await store.delete({ pattern: "*" })).toBe(1);
    await expect(open({ url: `memcached://app:wrong@${address}` }).get("k", LATEST)).rejects.toThrow("authentication");
    await expect(open({ servers: [address] }).get("k", LATEST)).rejects.toThrow("unauthenticated");
    expect(await open({ url: one.url, username: "app", password: "hunter2" }).get("k", LATEST)).toBeUndefined();
  });

  test.each([
    ["stop", "start"],
    ["freeze", "thaw"],
  ])("after %s only that server's keys fail, until %s", async (fail, mend) => {
    const server = await ownServer();
    const store = open({ servers: [one.address, server.address] });
    const setAll = () => Promise.allSettled(Array.from({ length: 40 }, (_, n) => store.set(`k${n}`, entry(`${n}`))));
    const outcomes = async () => new Set((await setAll()).map(({ status }) => status));
    expect(await outcomes()).toEqual(new Set(["fulfilled"]));
    await server[fail]();
    expect(await outcomes()).toEqual(new Set(["fulfilled", "rejected"]));
    await server[mend]();
    await eventually(async () => expect(await outcomes()).toEqual(new Set(["fulfilled"])));
  });

  test("`tusk cache` counts and flushes it", () => {
    const cwd = folderWith({ "a.tsk": `#cache { url: "${one.url}?prefix=cli:" }\na: @cache("1h", 42)` });
    for (let n = 0; n < 2; n++) expect(tusk(["get", "a.tsk", "a"], { cwd })).toMatchObject({ stdout: "42\n" });
    const run = (action) => JSON.parse(tusk(["cache", action, "a.tsk"], { cwd }).stdout).default;
    expect([run("stats"), run("flush")]).toMatchObject([{ entries: 1, hits: 1, misses: 1 }, { removed: 1 }]);
  });
});
