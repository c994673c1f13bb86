import { randomUUID } from "node:crypto";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { DiskStore } from "../../../src/adapters/cache/disk.js";
import { cacheDrivers } from "../../../src/adapters/cache/index.js";
import { MemoryStore } from "../../../src/adapters/cache/memory.js";
import { redisSettings } from "../../../src/adapters/redis/settings.js";
import { RedisStore } from "../../../src/adapters/cache/redis.js";
import { TieredStore } from "../../../src/adapters/cache/tiers.js";
import { folderWith } from "../../support/folder.js";
import { describeWithRedisServer, eventually, startRedis } from "../../support/redis.js";
import { entry } from "./contract.js";

const SELECTORS = [{ key: "k" }, { tags: ["t"] }, { pattern: "k*" }];
const HOUR = 3_600_000;
const BEHIND = { write: "behind", flushInterval: HOUR };
const OLD = entry("old", { tags: ["t"] });

/** Tiers, and another user of their last store, who has a connection of its own. */
function setUp(open, options = {}) {
  const [local, shared, other] = [new MemoryStore(100, 1000), open(), open()];
  const tiers = new TieredStore(local, shared, options);
  onTestFinished(() => Promise.allSettled([tiers.close(), other.close()]).then(() => {}));
  const get = () => tiers.get("k", { latest: false });
  async function copy(held = OLD) {
    await other.set("k", held);
    await eventually(async () => {
      await shared.catchUp();
      await get();
      expect(await local.get("k")).toBe(held.data);
    });
  }
  return { local, shared, other, tiers, get, copy };
}

function keepsInStep(place) {
  test("answers from memory, until another process writes", async () => {
    const { shared, other, tiers, get, copy } = setUp(place());
    await copy();
    await eventually(async () => expect([await get(), (await tiers.stats()).local_hits > 0]).toEqual(["old", true]));
    await other.set("k", entry("new"));
    await shared.catchUp();
    expect(await get()).toBe("new");
  });

  test.each(SELECTORS)("drops its copy when another process deletes %j", async (selector) => {
    const { local, shared, other, get, copy } = setUp(place());
    await copy();
    await other.delete(selector);
    await shared.catchUp();
    expect([await local.get("k"), await get()]).toEqual([undefined, undefined]);
  });

  test.each(SELECTORS)("makes no copy of an answer that deleting %j overtook", async (selector) => {
    const { local, shared, other, get } = setUp(place());
    await other.set("k", OLD);
    await shared.catchUp();
    const read = shared.read.bind(shared);
    // oxlint-disable-next-line typescript/no-misused-promises
    vi.spyOn(shared, "read").mockImplementationOnce(async (key) => {
      const answer = await read(key);
      await other.delete(selector);
      await shared.catchUp();
      return answer;
    });
    expect(await get()).toBe("old");
    expect(await local.get("k")).toBeUndefined();
  });

  test.each([
    ["its own ttl", { localTtl: HOUR }, undefined],
    ["the entry's ttl", { localTtl: 24 * HOUR }, HOUR],
  ])("keeps a copy no longer than %s", async (_, options, ttl) => {
    vi.setSystemTime(Date.now());
    onTestFinished(() => void vi.useRealTimers());
    const { local, copy } = setUp(place(), options);
    await copy(entry("brief", { ttl }));
    vi.setSystemTime(Date.now() + HOUR / 2);
    expect(await local.get("k")).toBe("brief");
    vi.setSystemTime(Date.now() + HOUR / 2);
    expect(await local.get("k")).toBeUndefined();
  });

  test("writes behind on close, also when someone else has closed the last store", async () => {
    const { shared, other, tiers, get } = setUp(place(), BEHIND);
    await tiers.set("k", OLD);
    await shared.close();
    expect(await other.get("k")).toBeUndefined();
    expect(await get()).toBe("old");
    await tiers.close();
    expect(await other.get("k")).toBe("old");
  });

  test("writes behind after the interval", async () => {
    const { other, tiers } = setUp(place(), { write: "behind", flushInterval: 10 });
    await tiers.set("k", OLD);
    await eventually(async () => expect(await other.get("k")).toBe("old"));
  });

  test.each(SELECTORS)("does not write behind what another process has deleted by %j", async (selector) => {
    const { other, tiers } = setUp(place(), BEHIND);
    await tiers.set("k", OLD);
    await tiers.set("unrelated", entry("kept"));
    await other.delete(selector);
    await tiers.close();
    expect([await other.get("k"), await other.get("unrelated")]).toEqual([undefined, "kept"]);
  });
}

describe("memory before disk", () => {
  keepsInStep(
    (folder = folderWith()) =>
      () =>
        new DiskStore(folder, 100, 1000),
  );
});

describeWithRedisServer("memory before Redis", () => {
  let server;
  beforeAll(async () => void (server = await startRedis()), 60_000);
  afterAll(() => server.stop());
  const place =
    (prefix = randomUUID()) =>
    () =>
      new RedisStore(redisSettings({ url: server.url, prefix }));
  keepsInStep(place);

  test("drops every copy when the subscription is lost, and then copies again", async () => {
    const { local, copy } = setUp(place());
    await copy();
    await server.call("client", "kill", "type", "pubsub");
    await eventually(async () => expect(await local.get("k")).toBeUndefined());
    await copy(entry("new"));
  });

  test("stops answering from memory when Redis is silent", async () => {
    const { local, get, copy } = setUp(place());
    await copy();
    server.freeze();
    await eventually(() => expect(get()).rejects.toThrow("no answer")).finally(server.thaw);
    expect(await local.get("k")).toBeUndefined();
  });

  test("drops the copy of an evicted entry when its tag is flushed", async () => {
    const { local, shared, other, get, copy } = setUp(place("evicted:"));
    await copy();
    await server.call("del", "evicted:c1:e:k", "evicted:c1:t:t");
    await other.delete({ tags: ["t"] });
    await shared.catchUp();
    expect([await local.get("k"), await get()]).toEqual([undefined, undefined]);
  });

  test("leaves no value, and says so, when a waiting write may have been invalidated unheard", async () => {
    const { other, tiers, local, copy } = setUp(place(), BEHIND);
    await copy();
    await tiers.set("k", entry("new"));
    await server.call("client", "kill", "type", "pubsub");
    await eventually(async () => expect(await local.get("k")).toBeUndefined());
    await expect(tiers.close()).rejects.toThrow("dropped: 1");
    expect(await other.get("k")).toBeUndefined();
  });
});

test("gives the same tiers for the same arguments, and refuses two shared stores", () => {
  const memory = cacheDrivers.open({ type: "memory" });
  const [one, other] = [folderWith(), folderWith()].map((folder) => cacheDrivers.open({ type: "disk", folder }));
  expect(cacheDrivers.tiers([memory, one])).toBe(cacheDrivers.tiers([memory, one], { write: "through" }));
  expect(() => cacheDrivers.tiers([memory, one, other])).toThrow("Only the last");
});
