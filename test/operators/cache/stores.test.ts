import { describe, expect, test, vi } from "vitest";
import { loadStringSync } from "../../../src/index.js";
import { entry } from "../../adapters/cache/contract.js";
import { ASK, times, world } from "./support.js";

const everyMethod = (method) => ({ get: method, set: method, swap: method, delete: method });

test("increments from several processes all count, and one add wins", async () => {
  const { load, adapter } = world();
  const text = 'won: @cache.add("leader", 1)\n@foreach(@range(1, 50) as @n) { @cache.increment("n") }';
  const results = await times(8, () => load(text, { cache: adapter() }));
  expect(results.filter(({ won }) => won)).toHaveLength(1);
  expect(await load('n: @cache.get("n")')).toEqual({ n: 400 });
});

test.each(["", "41", '{"value":1}', "tusk2 00 {}\n1"])(
  "the foreign entry %j is a miss, and is replaced",
  async (data) => {
    const { load, store } = world();
    for (const key of "abc") await store.set(key, entry(data));
    const text = 'a: @cache("a", 60, "new")\nb: @cache.get("b", "miss")\nc: @cache.increment("c")\nd: @cache.get("a")';
    expect(await load(text)).toEqual({ a: "new", b: "miss", c: 1, d: "new" });
  },
);

describe("a store that is down", () => {
  const refusing = () => everyMethod(() => Promise.reject(new Error("no route to redis://app:hunter2@cache")));
  const frozen = () => everyMethod(() => new Promise(() => {}));
  const throwing = () =>
    everyMethod(() => {
      throw new Error("closed");
    });
  const wrong = () => everyMethod(async () => ({}));

  test.each([refusing, frozen, throwing, wrong])(
    "is bypassed by a read-through, with one warning (%o)",
    async (make) => {
      const { load, warnings } = world();
      const text = `a: @cache("k", 60, ${ASK})\nb: @cache("k", 60, ${ASK})\nc: @cache("5m", @a + 1)\nd: @cache("k", 60)`;
      expect(await load(text, { cache: make() })).toMatchObject({ a: 1, c: 2, d: null });
      expect(warnings.map(({ code }) => code)).toEqual(["cache"]);
      expect(JSON.stringify(warnings)).not.toContain("hunter2");
    },
  );

  test("still has one computation in the process", async () => {
    const { load, source, hold, asked } = world();
    const cache = refusing();
    const open = hold();
    const loading = times(10, () => load(`a: @cache("k", 60, ${ASK})`, { cache }));
    await asked(1);
    open();
    await loading;
    expect(source.asked).toBe(1);
  });

  const CALLS = [
    'get("k")',
    'set("k", 1)',
    'add("k", 1)',
    'cas("k", 1, 2)',
    'increment("k")',
    'delete("k")',
    'invalidate("*")',
  ];
  test.each(CALLS)("fails @cache.%s", async (call) => {
    for (const cache of [refusing(), frozen(), throwing()]) {
      const error = await world()
        .load(`\na: @cache.${call}`, { cache, limits: { callTime: "10ms" } })
        .catch((thrown) => thrown);
      expect(error.diagnostics).toMatchObject([{ code: "cache", line: 2, path: "a" }]);
      expect(error.message).not.toContain("hunter2");
    }
  });

  test("is used again when it returns", async () => {
    const { load, adapter } = world();
    const cache = adapter();
    vi.spyOn(cache, "get").mockRejectedValueOnce(new Error("down"));
    const values = [];
    for (let turn = 0; turn < 3; turn++) values.push((await load(`a: @cache("5m", ${ASK})`, { cache })).a);
    expect(values).toEqual([1, 2, 2]);
  });

  test("cannot hang a call by refusing every swap", async () => {
    const { load, adapter } = world();
    const options = { cache: { ...adapter(), swap: async () => false }, limits: { callTime: "20ms" } };
    expect(await load('a: @cache("5m", 1)', options)).toEqual({ a: 1 });
    await expect(load('@cache.increment("k")', options)).rejects.toMatchObject({ code: "cache" });
  });
});

describe("a shared store is given no secret", () => {
  function watched() {
    const { load, adapter, warnings } = world();
    const cache = adapter();
    const spies = [vi.spyOn(cache, "set"), vi.spyOn(cache, "swap")];
    return {
      warnings,
      load: (text) => load(`$s: @env.secure("S")\n${text}`, { cache, env: { S: "hunter2" } }),
      written: () => JSON.stringify(spies.map((spy) => spy.mock.calls)),
    };
  }

  test.each([
    '@cache("5m", [$s])',
    '@cache("5m", "k" + $s, ["hunter" + 2])',
    '@cache("5m", ["hunter" + 2], tags: [$s])',
  ])("by %s", async (call) => {
    const { load, written, warnings } = watched();
    expect(await load(`a: ${call}`)).toEqual({ a: ["hunter2"] });
    expect(warnings).toMatchObject([{ code: "cache" }]);
    expect(written()).not.toContain("hunter2");
  });

  const WRITES = [
    'set("k", $s)',
    'set("k", {a: [$s]})',
    "set($s, 1)",
    'add("k", $s)',
    'cas("k", null, [$s])',
    "increment($s)",
  ];
  test.each([...WRITES, 'tags([$s]).set("k", 1)', 'tags($s).set("k", 1)', 'set("k", 1, tags: $s)'])(
    "by @cache.%s",
    async (call) => {
      const { load, written } = watched();
      await expect(load(`a: @cache.${call}`)).rejects.toMatchObject({ code: "cache" });
      expect(written()).toBe("[[],[]]");
    },
  );

  test("but caches what only depends on one, and leaves secrets to the memory store", async () => {
    const { load, written, warnings } = watched();
    const text = 'a: @cache("5m", @query("SELECT ?", $s))\nb: @cache("5m", $s, store: "memory")';
    expect([await load(text), await load(text)]).toEqual([0, 1].map(() => ({ a: 1, b: "hunter2" })));
    expect(written()).not.toContain("hunter2");
    expect(warnings).toEqual([]);
  });
});

describe("the cache option", () => {
  test("takes the memory store's URL, and wins over #cache", async () => {
    const text = '#cache { url: "redis://cache.invalid" }\na: @cache("5m", 1)';
    expect(await world().load(text, { cache: "memory:" })).toMatchObject({ a: 1 });
  });

  test.each(["couchbase://app:hunter2@cache.invalid", "disk:", "app:hunter2@cache", { get() {} }])(
    "refuses %j",
    async (cache) => {
      const error = await world()
        .load('a: @cache("5m", 1)', { cache })
        .catch((thrown) => thrown);
      expect(error.code).toBe("cache");
      expect(error.message).not.toContain("hunter2");
    },
  );
});

test("a sandbox and a synchronous load refuse the cache, but can build a key", async () => {
  await expect(world().load('a: @cache("5m", 1)', { sandbox: true })).rejects.toMatchObject({ code: "permission" });
  expect(() => loadStringSync('a: @cache("5m", 1)')).toThrow(expect.objectContaining({ code: "async" }));
  expect(loadStringSync('a: @cache.key("u:{id}", {id: 1})', { sandbox: true })).toEqual({ a: "u:1" });
});
