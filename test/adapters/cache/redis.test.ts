import { spawnSync } from "node:child_process";
import path from "node:path";
import { inspect } from "node:util";
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from "vitest";
import { redisSettings } from "../../../src/adapters/redis/settings.js";
import { RedisStore } from "../../../src/adapters/cache/redis.js";
import { folderWith } from "../../support/folder.js";
import { describeWithRedisServer, eventually, startRedis } from "../../support/redis.js";
import { describeIf, freePort } from "../../support/servers.js";
import { tusk } from "../../support/tusk.js";
import { entry } from "./contract.js";

const PASSWORD = "p@ss/w0rd#";

function open(options) {
  const store = new RedisStore(redisSettings(options));
  onTestFinished(() => store.close());
  return store;
}

test("reads every part of a URL, and lets an option win", () => {
  const url = "rediss://app:p%40ss@[::1]:7000/3?prefix=a:";
  const parts = { host: "::1", port: 7000, db: 3, username: "app", password: "p@ss", tls: true, prefix: "a:" };
  expect(redisSettings({ url })).toEqual(parts);
  expect(redisSettings({ url, db: 0 })).toEqual({ ...parts, db: 0 });
});

const node = { host: "127.0.0.1", port: 1 };
test.each([
  [{ url: "redis://:hunter2/x@127.0.0.1" }, "not valid"],
  [{ url: "redis://:hunter2%@127.0.0.1" }, "not valid"],
  [{ url: "redis://127.0.0.1/first" }, "not valid"],
  [{ url: "redis://127.0.0.1?hunter2=1" }, "only parameter"],
  [{ port: 70_000 }, "port"],
  [{ sentinels: [node] }, "name of the master"],
  [{ clusterNodes: [] }, "empty"],
  [{ clusterNodes: [node], db: 1 }, "database 0"],
])("refuses %j", (options, message) => {
  expect(() => redisSettings(options)).toThrow(message);
  expect(() => redisSettings(options)).not.toThrow("hunter2");
});

describeWithRedisServer("the Redis store", () => {
  let server;
  beforeAll(async () => {
    server = await startRedis(['rename-command KEYS ""', 'rename-command FLUSHDB ""'], { password: PASSWORD });
  }, 60_000);
  beforeEach(() => server.call("flushall"));
  afterAll(() => server.stop());
  const keys = async () => (await server.call("scan", 0, "COUNT", 10_000))[1].toSorted();

  test.each([
    ["text", ["set", "hello"]],
    ["bytes", ["set", Buffer.from([0xff, 0, 0xfe])]],
    ["a damaged entry", ["append", Buffer.from([0xff])]],
  ])("takes %s for a miss, and replaces it", async (_, [command, value]) => {
    const store = open({ url: server.url });
    await store.set("k", entry("old"));
    await server.call(command, "tusk:c1:e:k", value);
    expect(await store.get("k")).toBeUndefined();
    expect(await store.swap("k", undefined, entry("new"))).toBe(true);
  });

  test("goes on when its keys hold other types", async () => {
    const store = open({ url: server.url });
    for (const key of ["e:k", "t:a", "t:b", "counts"]) await server.call("rpush", `tusk:c1:${key}`, "x");
    expect(await store.get("k")).toBeUndefined();
    expect(await store.stats()).toMatchObject({ bytes: 0 });
    expect(await store.swap("k", undefined, entry("v", { tags: ["a"] }))).toBe(true);
    expect(await store.delete({ tags: ["b", "a"] })).toBe(1);
    expect(await store.totals()).toEqual({});
  });

  test("misses an entry whose index was evicted, since a flush could not find it", async () => {
    const store = open({ url: server.url });
    await store.set("k", entry("v", { tags: ["t"] }));
    await server.call("del", "tusk:c1:t:t");
    expect(await store.get("k")).toBeUndefined();
  });

  test("removes many entries, and nothing of anyone else's", async () => {
    const store = open({ url: server.url, prefix: "a*" });
    await open({ url: server.url, prefix: "a*b" }).set("k", entry("v"));
    await server.call("mset", "abc1:e:k", "v", "other", "v");
    const before = await keys();
    const tags = (n) => (n % 2 ? ["odd", "all"] : ["all"]);
    await Promise.all(Array.from({ length: 2000 }, (_, n) => store.set(`${n}`, entry("v", { tags: tags(n) }))));
    await server.call("zadd", "a*c1:t:odd", "inf", "other");
    expect(await store.delete({ tags: ["odd"] })).toBe(1000);
    expect(await store.delete({ pattern: "*" })).toBe(1000);
    expect(await keys()).toEqual(before);
  });

  test("lets an index expire with its last entry", async () => {
    const store = open({ url: server.url });
    await store.set("long", entry("v", { ttl: 2 ** 47, tags: ["t"] }));
    await store.set("short", entry("v", { ttl: 60_000, tags: ["t"] }));
    expect(await server.call("pttl", "tusk:c1:t:t")).toBeGreaterThan(2 ** 46);
    await store.set("always", entry("v", { tags: ["t"] }));
    expect(await server.call("pttl", "tusk:c1:t:t")).toBe(-1);
  });

  test("sums the counts of all who use it, and outlasts the loss of its scripts", async () => {
    const [one, other] = [open({ url: server.url }), open({ url: server.url })];
    one.count("hits", 2);
    other.count("hits", 3);
    await one.get("k");
    await server.call("script", "flush");
    await one.get("k");
    await one.close();
    expect(await other.totals()).toEqual({ hits: 5 });
  });

  test("keeps its connection for a load that follows at once, and then lets it go", async () => {
    const store = open({ url: server.url, db: 5 });
    const ids = async () => (await server.call("client", "list")).match(/^id=\d+(?=.* db=5 )/gm);
    await store.get("k");
    const before = await ids();
    await store.close();
    await store.get("k");
    expect(await ids()).toEqual([before[0]]);
    await store.close();
    await eventually(async () => expect(await ids()).toBeNull());
  });

  test("works for a user who may touch only the prefix", async () => {
    await server.call("acl", "setuser", "app", "on", ">pw", "~app:*", "+@all");
    const store = open({ url: server.url, username: "app", password: "pw", prefix: "app:" });
    await store.set("k", entry("v", { tags: ["t"] }));
    expect(await store.delete({ tags: ["t"] })).toBe(1);
    await expect(store.catchUp()).rejects.toThrow("NOPERM");
  });

  test("does not take a denied command for a miss", async () => {
    await server.call("acl", "setuser", "narrow", "on", ">secret", "~*", "+@all", "-zscore");
    const store = open({ url: server.url, username: "narrow", password: "secret" });
    await store.set("k", entry("v", { tags: ["t"] }));
    await expect(store.get("k")).rejects.toThrow(/can't run this command|zscore/);
  });

  test.each([
    [{ password: "hunter2" }, "WRONGPASS"],
    [{ db: 99 }, "out of range"],
  ])("explains why %j fails, without a password", async (options, reason) => {
    const store = open({ url: server.url, ...options });
    const error = await store.set("k", entry("v")).catch((thrown) => thrown);
    expect(error.message).toContain(reason);
    expect(inspect(error, { depth: 9 })).not.toMatch(/hunter2|w0rd/);
    expect(await keys()).toEqual([]);
  });

  test.each([
    ["kill", "start"],
    ["freeze", "thaw"],
  ])("fails after %s, and works after %s", async (fail, mend) => {
    const store = open({ url: server.url });
    await store.get("k");
    await server[fail]();
    for (let n = 0; n < 3; n++) await expect(store.get("k")).rejects.toThrow(`127.0.0.1:${server.address.port}`);
    await server[mend]();
    await eventually(() => store.set("k", entry("v")));
    expect(await store.get("k")).toBe("v");
  });

  describeIf(spawnSync("openssl", ["version"]).status === 0, "openssl")("with TLS", () => {
    test("verifies the certificate", async () => {
      const folder = folderWith();
      const [key, cert] = ["key.pem", "cert.pem"].map((name) => path.join(folder, name));
      const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test".split(" ");
      spawnSync("openssl", [...request, "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert]);
      const port = await freePort();
      const config = [`tls-port ${port}`, `tls-cert-file ${cert}`, `tls-key-file ${key}`, "tls-auth-clients no"];
      const secure = await startRedis(config);
      onTestFinished(() => secure.stop());
      const url = `rediss://127.0.0.1:${port}`;
      await expect(open({ url }).get("k")).rejects.toThrow(/self.signed/);
      const trusting = { input: 'a: @cache.increment("n")', env: { NODE_EXTRA_CA_CERTS: cert } };
      expect(JSON.parse(tusk(["parse", "-", "--cache", url], trusting).stdout)).toEqual({ a: 1 });
    });
  });
});
