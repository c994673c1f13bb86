import fc from "fast-check";
import { expect, test } from "vitest";
import { cacheDrivers } from "../../../src/adapters/cache/index.js";
import { MemoryStore } from "../../../src/adapters/cache/memory.js";
import { keyMatcher } from "../../../src/evaluate/host/adapters/key-pattern.js";
import { cacheContract, entry } from "./contract.js";

cacheContract("the memory store", () => new MemoryStore(1000, 10_000_000));

test("drops the least recently used entry past the count", async () => {
  const store = new MemoryStore(2, 1000);
  await store.set("a", entry("1"));
  await store.set("b", entry("2", { tags: ["t"] }));
  await store.get("a");
  await store.set("c", entry("3"));
  expect(await Promise.all(["a", "b", "c"].map((key) => store.get(key)))).toEqual(["1", undefined, "3"]);
  expect(await store.stats()).toEqual({ entries: 2, bytes: 4, evictions: 1 });
  await store.set("b", entry("untagged"));
  expect(await store.delete({ tags: ["t"] })).toBe(0);
});

test("refuses an entry that can never fit, and keeps the old one", async () => {
  const store = new MemoryStore(10, 100);
  await store.set("k", entry("old"));
  await expect(store.set("k", entry("é".repeat(50)))).rejects.toThrow("101 bytes");
  expect(await store.get("k")).toBe("old");
});

test("stays within both bounds, and keeps the latest entry", async () => {
  const writes = fc.array(fc.tuple(fc.constantFrom(..."abcdefgh"), fc.string({ maxLength: 60, size: "max" })));
  const property = fc.asyncProperty(writes, async (pairs) => {
    const store = new MemoryStore(4, 100);
    for (const [key, data] of pairs) {
      await store.set(key, entry(data, { tags: ["t"] }));
      const { entries, bytes } = await store.stats();
      expect(entries).toBeLessThanOrEqual(4);
      expect(bytes).toBeLessThanOrEqual(100);
      expect(await store.get(key)).toBe(data);
    }
    const { entries } = await store.stats();
    expect(await store.delete({ tags: ["t"] })).toBe(entries);
  });
  await fc.assert(property, { seed: 1 });
});

test("matches patterns as a regular expression would", () => {
  const text = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 6 });
  const property = fc.property(text("a", "b", "*"), text("a", "b"), (pattern, key) => {
    expect(keyMatcher(pattern)(key)).toBe(new RegExp(`^${pattern.replaceAll("*", ".*")}$`).test(key));
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test("shares a memory store between those who open it with the same options", () => {
  const store = cacheDrivers.open({ type: "memory" });
  expect(cacheDrivers.open({ type: "memory" })).toBe(store);
  expect(cacheDrivers.open({ type: "memory", name: "other" })).not.toBe(store);
  expect(cacheDrivers.open({ type: "memory", maxEntries: 2 ** 40 })).not.toBe(store);
});
