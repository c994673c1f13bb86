import { randomUUID } from "node:crypto";
import { afterAll, beforeAll, expect, test } from "vitest";
import { cacheDrivers } from "../../../src/adapters/cache/index.js";
import { folderWith } from "../../support/folder.js";
import { describeWithRedisServer, eventually, startCluster, startSentinel } from "../../support/redis.js";
import { describeWith, SERVERS } from "../../support/servers.js";
import { cacheContract, entry } from "./contract.js";

function contractWithTiers(name, options) {
  const open = (write?) => {
    const last = cacheDrivers.open({ prefix: `tusk-test:[${randomUUID()}]*:`, ...options() });
    const store = write ? cacheDrivers.tiers([cacheDrivers.open({ type: "memory" }), last], { write }) : last;
    return { ...store.adapter, close: () => store.adapter.delete({ pattern: "*" }).finally(() => store.close()) };
  };
  cacheContract(name, () => open());
  cacheContract(`memory written through to ${name}`, () => open("through"));
  cacheContract(`memory written behind to ${name}`, () => open("behind"));
}

contractWithTiers("disk", () => ({ type: "disk", folder: folderWith() }));

(await describeWith("redis"))("one server", () => {
  contractWithTiers("Redis", () => ({ type: "redis", url: SERVERS.redis }));
});

describeWithRedisServer("Sentinel", () => {
  let servers;
  beforeAll(async () => void (servers = await startSentinel()), 60_000);
  afterAll(() => servers.stop());
  contractWithTiers("Sentinel", () => ({ type: "redis", ...servers.options }));

  test("follows a failover", async () => {
    const { adapter } = cacheDrivers.open({ type: "redis", ...servers.options });
    await adapter.set("k", entry("before"));
    await eventually(async () => expect(await servers.replica.call("exists", "tusk:c1:e:k")).toBe(1));
    await eventually(async () => expect(await servers.sentinel.call("sentinel", "replicas", "main")).toHaveLength(1));
    await servers.master.kill();
    await eventually(async () => expect(await adapter.swap("k", "before", entry("after"))).toBe(true));
    expect(await servers.replica.call("get", "tusk:c1:e:k")).toMatch(/after$/);
  });
});

describeWithRedisServer("Cluster", () => {
  let servers;
  beforeAll(async () => void (servers = await startCluster()), 60_000);
  afterAll(() => servers.stop());
  contractWithTiers("Cluster", () => ({ type: "redis", ...servers.options }));

  test("spreads entries over the nodes, and outlasts a frozen one", async () => {
    const { adapter } = cacheDrivers.open({ type: "redis", ...servers.options });
    const keys = Array.from({ length: 100 }, (_, n) => `k${n}`);
    await Promise.all(keys.map((key) => adapter.set(key, entry("x", { tags: ["t"] }))));
    for (const node of servers.nodes) expect(await node.call("dbsize")).toBeGreaterThan(10);
    const readAll = () => Promise.all(keys.map((key) => adapter.get(key, { latest: true })));
    servers.nodes[0].freeze();
    await expect(readAll()).rejects.toThrow("Redis Cluster");
    servers.nodes[0].thaw();
    await eventually(readAll);
    expect(await adapter.delete({ tags: ["t"] })).toBe(100);
  });
});
