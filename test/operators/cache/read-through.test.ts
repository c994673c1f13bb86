import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { ASK, pass, stopDate, times, world } from "./support.js";

const KEYED = `a: @cache("k", "100s", ${ASK}, tags: ["t"])`;
const LONG = { limits: { loadTime: "1d", callTime: "1h" } };

beforeEach(stopDate);
afterEach(() => vi.useRealTimers());

describe("expiry", () => {
  test("comes in the last tenth of the ttl, and never after it", async () => {
    const { load, source } = world();
    const text = Array.from({ length: 60 }, (_, n) => `a${n}: @cache("k${n}", "100s", ${ASK})`).join("\n");

    await load(text);
    pass(89);
    await load(text);
    expect(source.asked).toBe(60);
    pass(6);
    await load(text);
    expect(source.asked).toBeGreaterThan(60);
    expect(source.asked).toBeLessThan(120);
    pass(5);
    await load(text);
    expect(source.asked).toBe(120);
  });

  test("is kept by counters and cas, and comes from the store's ttl by default", async () => {
    const { load } = world();
    const read = () => load('a: [@cache.get("n"), @cache.get("default"), @cache.get("forever")]');
    await load('@cache.increment("n", 1, 10)\n@cache.set("forever", 1)');
    await load('#cache { ttl: 20 }\n@cache.set("default", 1)');
    pass(6);
    await load('@cache.increment("n", 1, 10)\n@cache.cas("n", 2, 3)');
    expect(await read()).toEqual({ a: [3, 1, 1] });
    pass(6);
    expect(await read()).toEqual({ a: [null, 1, 1] });
    pass(1e6);
    expect(await read()).toEqual({ a: [null, null, 1] });
  });
});

describe("the automatic key", () => {
  test("covers variables, the context and the database", async () => {
    const { load } = world();
    const text = `a: @cache("5m", [@env("REGION"), @tenant, ${ASK}])`;
    const at = async (REGION, tenant, more = {}) =>
      (await load(text, { env: { REGION }, context: { tenant }, ...more })).a;
    expect(await at("eu", 1)).toEqual(["eu", 1, 1]);
    expect(await at("us", 1)).toEqual(["us", 1, 2]);
    expect(await at("eu", 2)).toEqual(["eu", 2, 3]);
    expect(await at("eu", 1)).toEqual(["eu", 1, 1]);
    const database = { dialect: "sqlite", query: async () => ({ columns: ["n"], rows: [["other"]] }) };
    expect(await at("eu", 1, { database })).toEqual(["eu", 1, "other"]);
  });

  test("covers tunables and the time zone", async () => {
    const { load } = world();
    const now = new Date("2026-03-04T05:06:07Z");
    const at = async (options) => (await load('a: @cache("5m", [@feature("x"), @date("H")])', { now, ...options })).a;
    expect(await at({})).toEqual([false, "05"]);
    expect(await at({ tunables: { x: true } })).toEqual([true, "05"]);
    expect(await at({ env: { TUSK_TUNABLE_X: "1" } })).toEqual([true, "05"]);
    expect(await at({ timezone: "Asia/Tokyo" })).toEqual([false, "14"]);
  });

  test("covers the ttl as written, and not its value", async () => {
    const { load } = world();
    expect(await load(`a: @cache("1h", ${ASK})`)).toEqual({ a: 1 });
    expect(await load(`a: @cache("1s", ${ASK})`)).toEqual({ a: 2 });
    for (const ttl of [50, 60]) expect(await load(`a: @cache(@ttl, ${ASK})`, { context: { ttl } })).toEqual({ a: 3 });
  });
});

describe("one computation for each miss", () => {
  test("among the callers of several processes", async () => {
    const { load, adapter, source, hold, asked } = world();
    const caches = Array.from({ length: 4 }, adapter);
    const open = hold();
    const loading = times(40, (n) => load(`${KEYED}\nb: @cache("k", "100s", ${ASK})`, { cache: caches[n % 4] }));
    await asked(1);
    open();
    for (const value of await loading) expect(value).toEqual({ a: 1, b: 1 });
    expect(source.asked).toBe(1);
  });

  test("another process takes over from an owner that has gone silent, whose result is then refused", async () => {
    const { load, adapter, source, hold, asked } = world();
    const open = hold();
    const silent = load(KEYED, LONG);
    await asked(1);
    source.gate = undefined;
    pass(6);
    expect(await load(KEYED, { cache: adapter() })).toEqual({ a: 2 });
    open();
    expect(await silent).toEqual({ a: 1 });
    expect(await load(KEYED)).toEqual({ a: 2 });
  });

  test("a slow owner keeps its lock", async () => {
    vi.useFakeTimers({ toFake: ["Date", "setInterval", "clearInterval"] });
    const { load, adapter, hold, asked } = world();
    const open = hold();
    const slow = load(KEYED, LONG);
    await asked(1);
    await vi.advanceTimersByTimeAsync(90_000);
    const cache = adapter();
    const get = vi.spyOn(cache, "get");
    const waiting = load(KEYED, { cache, ...LONG });
    await vi.waitFor(() => expect(get.mock.calls.length).toBeGreaterThan(1), 40_000);
    open();
    expect(await Promise.all([slow, waiting])).toEqual([{ a: 1 }, { a: 1 }]);
    expect(vi.getTimerCount()).toBe(0);
  });

  test("a cancelled owner hands over, and a cancelled waiter leaves", async () => {
    const { load, source, hold, asked } = world();
    const [first, second] = [new AbortController(), new AbortController()];
    hold();
    const owner = load(KEYED, { signal: first.signal });
    await asked(1);
    source.gate = undefined;
    const leaving = load(KEYED, { signal: second.signal });
    const staying = load(KEYED);
    second.abort();
    await expect(leaving).rejects.toMatchObject({ code: "limit" });
    first.abort();
    await expect(owner).rejects.toMatchObject({ code: "limit" });
    expect(await staying).toEqual({ a: 2 });
  });

  test("an error reaches every caller, and is not cached", async () => {
    const { load, source, store } = world();
    source.down = true;
    const codes = await times(10, () => load(KEYED).catch((error) => error.code));
    expect(new Set(codes)).toEqual(new Set(["database"]));
    expect((await store.stats()).entries).toBe(0);
    source.down = false;
    expect(await load(KEYED)).toEqual({ a: source.asked });
  });

  test("two loads that hold each other's keys both finish", async () => {
    const { load, hold, asked } = world();
    const open = hold();
    const crossed = (outer, inner) => load(`a: @cache("${outer}", 600, [${ASK}, @cache("${inner}", 600, 0)])`);
    const loading = Promise.all([crossed("x", "y"), crossed("y", "x")]);
    await asked(2);
    open();
    await new Promise((resolve) => setImmediate(resolve));
    pass(11);
    expect((await loading).map(({ a }) => a[0])).toEqual([1, 2]);
  });
});

test.each(['@cache.delete("k")', '@cache.tags("t").flush()', '@cache.invalidate("k*")'])(
  "a value computed before %s is neither stored nor shared",
  async (invalidation) => {
    const { load, adapter, source, hold, asked } = world();
    const open = hold();
    const slow = load(KEYED);
    await asked(1);
    const waiting = load(KEYED);
    await load(invalidation, { cache: adapter() });
    source.gate = undefined;
    const later = load(KEYED);
    open();
    expect(await Promise.all([slow, waiting, later])).toEqual([{ a: 1 }, { a: 2 }, { a: 2 }]);
    expect(await load(KEYED)).toEqual({ a: 2 });
  },
);

describe("stale values", () => {
  test("are served while one caller refreshes, within their window", async () => {
    const { load, adapter, hold, asked } = world();
    const text = `a: @cache("k", 10, ${ASK}, stale: 60)`;
    await load(text);
    pass(20);
    const open = hold();
    const refreshing = load(text);
    await asked(2);
    expect(await load(text)).toEqual({ a: 1 });
    expect(await load(text, { cache: adapter() })).toEqual({ a: 1 });
    expect(await load('a: @cache.has("k")')).toEqual({ a: false });
    open();
    expect(await refreshing).toEqual({ a: 2 });
    pass(71);
    expect(await times(2, () => load(text))).toEqual([{ a: 3 }, { a: 3 }]);
  });

  const GUARDED = `a: @cache("k", 10, ${ASK}, stale_if_error: 60)`;

  test("stand in for an error, with a warning, within their window", async () => {
    const { load, source, warnings } = world();
    await load(GUARDED);
    source.down = true;
    pass(20);
    expect(await times(5, () => load(GUARDED))).toEqual(Array.from({ length: 5 }, () => ({ a: 1 })));
    expect(warnings[0]).toMatchObject({ code: "cache", message: expect.stringContaining("connection refused") });
    pass(51);
    await expect(load(GUARDED)).rejects.toMatchObject({ diagnostics: [{ code: "database", path: "a", line: 1 }] });
  });

  test("stand in for a query that times out, but not for a mistake in the file", async () => {
    const { load, hold } = world();
    await load(GUARDED);
    pass(20);
    hold();
    expect(await load(GUARDED, { limits: { callTime: "10ms" } })).toEqual({ a: 1 });
    await expect(load('a: @cache("k", 10, @nothing, stale_if_error: 60)')).rejects.toMatchObject({
      code: "unknown-name",
    });
  });

  test("do not outlive an invalidation during the failed refresh", async () => {
    const { load, source, hold, asked } = world();
    await load(GUARDED);
    pass(20);
    const open = hold();
    const refreshing = load(GUARDED);
    await asked(2);
    await load('@cache.delete("k")');
    source.down = true;
    open();
    await expect(refreshing).rejects.toMatchObject({ code: "database" });
  });
});
