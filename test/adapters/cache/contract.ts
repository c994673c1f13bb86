import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { withGrowingLimit } from "../../support/clock.js";

export const entry = (data, more = {}) => ({ data, ttl: undefined, tags: [], ...more });

/** What every cache adapter must do. `open` gives an empty store, with a `close` method if it needs one. */
export function cacheContract(name, open) {
  describe(`${name} keeps the cache contract`, () => {
    let store;
    const get = async (key) => (await store.get(key, { latest: true })) ?? undefined;
    const fill = (keys) => Promise.all(keys.map((key) => store.set(key, entry("x"))));
    async function present(keys) {
      const data = await Promise.all(keys.map(get));
      return keys.filter((_, index) => data[index] !== undefined);
    }
    const gone = (key) =>
      vi.waitFor(async () => expect(await get(key)).toBeUndefined(), { timeout: 40_000, interval: 5 });

    beforeEach(async () => {
      store = await open();
    });
    afterEach(() => store.close?.());

    test.each([
      ["empty", ""],
      ["Unicode", "é\n\r\t\"'\\ 🐘"],
      ["numeric", "007"],
      ["large", "x".repeat(1_000_000)],
    ])("gives back %s data exactly", async (_, data) => {
      expect(await get("k")).toBeUndefined();
      await store.set("k", entry(data));
      expect(await get("k")).toBe(data);
      expect(await store.get("k", { latest: false })).toBe(data);
    });

    test("takes any text as a key", async () => {
      const keys = ["", "a", "A", "a ", "a\nb", "{a}", "../a", "__proto__", "é", "*", "k".repeat(2000)];
      for (const key of keys) await store.set(key, entry(`of ${key}`));
      expect(await Promise.all(keys.map(get))).toEqual(keys.map((key) => `of ${key}`));
    });

    test("swaps only what is expected", async () => {
      expect(await store.swap("k", "", entry("a"))).toBe(false);
      expect(await store.swap("k", undefined, entry("a"))).toBe(true);
      expect(await store.swap("k", undefined, entry("b"))).toBe(false);
      expect(await store.swap("k", "A", entry("b"))).toBe(false);
      expect(await store.swap("k", "b", undefined)).toBe(false);
      expect(await get("k")).toBe("a");
      expect(await store.swap("k", "a", entry("b"))).toBe(true);
      expect(await store.get("k", { latest: false })).toBe("b");
      expect(await store.swap("k", "b", undefined)).toBe(true);
      expect(await get("k")).toBeUndefined();
      expect(await store.swap("k", undefined, undefined)).toBe(true);
    });

    test("lets one of many concurrent swaps win", async () => {
      const won = await Promise.all(Array.from({ length: 50 }, (_, n) => store.swap("k", undefined, entry(`${n}`))));
      expect(won.filter(Boolean)).toHaveLength(1);
      expect(await get("k")).toBe(`${won.indexOf(true)}`);
    });

    test("treats an expired entry as absent", async () => {
      await store.set("k", entry("a", { ttl: 1, tags: ["t"] }));
      await gone("k");
      expect(await store.swap("k", "a", entry("b"))).toBe(false);
      expect(await store.delete({ tags: ["t"] })).toBe(0);
      expect(await store.swap("k", undefined, entry("b", { ttl: 1 }))).toBe(true);
      await gone("k");
    });

    test("gives a replaced entry its new ttl", async () => {
      await withGrowingLimit(async (seconds) => {
        // While `witness` is there, the first ttl of `kept` has not ended, so a live entry was replaced.
        for (const key of ["witness", "kept", "later"]) await store.set(key, entry("a", { ttl: seconds * 1000 }));
        await store.set("kept", entry("b"));
        return (await get("witness")) === "a";
      });
      await gone("later");
      await store.set("clock", entry("a", { ttl: 60_000 }));
      await store.swap("clock", "a", entry("b", { ttl: 40 }));
      await gone("clock");
      expect(await get("kept")).toBe("b");
    });

    test("deletes one key, taken literally", async () => {
      await fill(["a*", "ab"]);
      expect(await store.delete({ key: "a*" })).toBe(1);
      expect(await store.delete({ key: "a*" })).toBe(0);
      expect(await present(["a*", "ab"])).toEqual(["ab"]);
    });

    test("deletes the entries with any of the tags, and counts each once", async () => {
      await store.set("ab", entry("x", { tags: ["a", "b"] }));
      await store.swap("b", undefined, entry("x", { tags: ["b"] }));
      await store.set("c", entry("x", { tags: ["c"] }));
      await store.set("retagged", entry("x", { tags: ["a"] }));
      await store.set("retagged", entry("x", { tags: ["c"] }));
      expect(await store.delete({ tags: [] })).toBe(0);
      expect(await store.delete({ tags: ["a", "b", "*"] })).toBe(2);
      expect(await present(["ab", "b", "c", "retagged"])).toEqual(["c", "retagged"]);
    });

    const KEYS = ["u:", "u:1", "u:1:p", "U:1", "xu:1", "u?1", "u[:]1", "u%", "u_1", "u\\1", "u:\n"];
    test.each([
      ["u:*", ["u:", "u:1", "u:1:p", "u:\n"]],
      ["*:p", ["u:1:p"]],
      ["u*:*:*", ["u:1:p"]],
      ["u:1*1", []],
      ...["u:1", "u?1", "u[:]1", "u%", "u_1", "u\\1"].map((literal) => [literal, [literal]]),
      ["*", KEYS],
    ])("deletes by the pattern %s", async (pattern, removed) => {
      await fill(KEYS);
      expect(await store.delete({ pattern })).toBe(removed.length);
      expect(await present(KEYS)).toEqual(KEYS.filter((key) => !removed.includes(key)));
    });

    test.each([{ key: "k" }, { tags: ["t"] }, { pattern: "k*" }])("refuses a swap after deleting %j", async (which) => {
      await store.swap("k", undefined, entry("lock", { ttl: 60_000, tags: ["t"] }));
      await store.delete(which);
      expect(await store.swap("k", "lock", entry("outdated"))).toBe(false);
      expect(await store.get("k", { latest: false })).toBeFalsy();
    });
  });
}
