import { randomUUID } from "node:crypto";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test, vi } from "vitest";
import { loadString } from "../../../src/index.js";
import { DATABASES, newTable } from "../../adapters/cache/databases.js";
import { folderWith } from "../../support/folder.js";
import { describeWithMemcached, startMemcached } from "../../support/memcached.js";
import { serve } from "../../support/serve.js";
import { describeWith, SERVERS } from "../../support/servers.js";
import { ASK, pass, stopDate, times, world } from "./support.js";

beforeEach(stopDate);
afterEach(() => void vi.useRealTimers());

function expiry(store: () => string): void {
  test("an entry lasts while it is read, and no longer than its ttl or `max_ttl`", async () => {
    const head = `#cache { ${store()}, time_to_idle: 60, max_ttl: 200 }\n`;
    const load = async (text: string) => (await loadString(head + text, { env: {} })).v;
    await load('@cache.set("read", 1)\n@cache.set("short", 2, 120)\n@cache.set("left", 3)\nv: @cache("made", "1d", 4)');
    const read = 'v: [@cache.get("read"), @cache.get("short"), @cache.has("left"), @cache("made", 60)]';
    const seen = [];
    for (const seconds of [50, 50, 50, 55]) {
      pass(seconds);
      seen.push(await load(read));
    }
    expect(seen).toEqual([
      [1, 2, true, 4],
      [1, 2, false, 4],
      [1, null, false, 4],
      [null, null, false, null],
    ]);
  });
}

const tiers = (last: string) =>
  `stores: { last: { ${last} } }, strategies: { multi_level: { levels: ["memory", "last"] } }`;
const redis = () => `url: "${SERVERS.redis}", key_prefix: "test-${randomUUID()}:"`;

describe("in memory", () => expiry(() => `name: "${randomUUID()}"`));
describe("on disk", () => expiry(() => `type: "disk", path: ${JSON.stringify(folderWith())}`));
(await describeWith("redis"))("on Redis", () => {
  expiry(redis);
  describe("with tiers", () => expiry(() => tiers(redis())));
});
const sqlite = () => `url: ${JSON.stringify(`sqlite:${folderWith()}/cache.db`)}`;
for (const { name, describe: describeIn, url } of DATABASES)
  describeIn(`in a table of ${name}`, () => expiry(() => `url: ${JSON.stringify(url())}, table: "${newTable(url())}"`));
describeWithMemcached("on Memcached", () => {
  let server: Awaited<ReturnType<typeof startMemcached>>;
  beforeAll(async () => void (server = await startMemcached()));
  afterAll(() => server.stop());
  expiry(() => `url: "${server.url}"`);
  describe("in front of a table", () =>
    expiry(
      () => `stores: { near: { url: "${server.url}", key_prefix: "near:" }, last: { ${sqlite()} } }
        strategies: { multi_level: { levels: ["near", "last"] } }`,
    ));
});

describe("max_ttl", () => {
  test.each([
    '@cache.set("k", 1)',
    '@cache.set("k", 1, "1d")',
    '@cache.add("k", 1, "1d")',
    '@cache.cas("k", null, 1, "1d")',
    '@cache.increment("k", 1, "1d")',
    '@cache.tags("t").set("k", 1)',
    'a: @cache("k", "1d", 1, stale: "1d", stale_if_error: "1d")',
    'a: @cache.conditional("k", "1d", { condition: true, fallback: 1 })',
  ])("bounds %s, in the store too", async (write) => {
    const { load, adapter } = world();
    const cache = adapter();
    const [set, swap] = [vi.spyOn(cache, "set"), vi.spyOn(cache, "swap")];
    await load(`#cache { max_ttl: 100 }\n${write}`, { cache });
    const ttl = (set.mock.lastCall?.[1] ?? swap.mock.lastCall?.[2])?.ttl;
    expect(ttl > 80_000 && ttl <= 100_000).toBe(true);
    pass(101);
    expect(await load('a: @cache.has("k")')).toEqual({ a: false });
  });

  test.each([
    ['#cache { invalidation: { default_ttl: "1h", max_ttl: 100 } }', "@cache"],
    ['#cache { max_ttl: 100, policies: { "k*": { max_ttl: "1d", ttl: "1d" } } }', "@cache"],
    ['#cache { policies: { "k*": { max_ttl: 100 } } }', "@cache"],
    ['#cache { store: "s", stores: { s: { max_ttl: 100 } } }', "@cache"],
    ['$h: @cache.store("ehcache", { max_elements: 9, max_ttl: 100 })', "@h"],
    ['#cache { max_ttl: 100 }\n$h: @cache.store("memory", { max_size: 9 })', "@h"],
  ])("holds from %s", async (head, cache) => {
    const load = async (text: string) => (await loadString(`${head}\nv: ${cache}.${text}`, { env: {} })).v;
    await load('set("k", 1, "1d")');
    pass(99);
    expect(await load('increment("k")')).toBe(2);
    pass(2);
    expect(await load('get("k")')).toBeNull();
  });

  test("ends the use of a stale value, also while a refresh holds the key", async () => {
    const { load, source, hold, asked } = world();
    const text = `#cache { max_ttl: 100 }\na: @cache("k", 60, ${ASK}, stale_if_error: "1d")`;
    await load(text);
    pass(90);
    source.down = true;
    const open = hold();
    const loading = load(text);
    await asked(2);
    pass(20);
    open();
    await expect(loading).rejects.toMatchObject({ code: "database" });
  });
});

test("reads that renew an entry lose no increment", async () => {
  const { load, adapter } = world();
  const text = '#cache { time_to_idle: "1h" }\n@cache.increment("n")\na: @cache.get("n")';
  await times(20, () => {
    pass(2);
    return load(text, { cache: adapter() });
  });
  expect(await load('n: @cache.get("n")')).toEqual({ n: 20 });
});

test("both hold for the responses of a route", async () => {
  const server = await serve(
    '#cache { time_to_idle: 60, max_ttl: 130 }\n#cache "1d" { #api /a { return @metrics.increment("runs") } }',
  );
  const seen = [];
  for (const seconds of [0, 50, 50, 50, 70]) {
    pass(seconds);
    seen.push(await (await server.fetch("/a")).json());
  }
  expect(seen).toEqual([1, 1, 1, 2, 3]);
});

describe("records without these settings", () => {
  // As version 1 of the format was first written.
  const PLAN =
    'tusk1 764630341433cccbabccc619e8bd73df {"freshUntil":281474976710656,"keepUntil":281474976710656,"tags":["t"]}\n["o","seats",3]';
  const COUNT =
    'tusk1 8c64f6b2a8b53185fe65029081f60f48 {"freshUntil":281474976710656,"keepUntil":281474976710656,"tags":[]}\n4';

  test("open under them, and are bounded at their next write", async () => {
    const { load, store } = world();
    await store.set("plan", { data: PLAN, ttl: undefined, tags: ["t"] });
    await store.set("n", { data: COUNT, ttl: undefined, tags: [] });
    const text = '#cache { max_ttl: 100, time_to_idle: 500 }\nplan: @cache.get("plan")\nn: @cache.increment("n")';
    expect(await load(text)).toMatchObject({ plan: { seats: 3 }, n: 5 });
    pass(101);
    expect(await load(text)).toMatchObject({ plan: { seats: 3 }, n: 1 });
  });

  test("are written byte for byte as they were", async () => {
    const { load, store } = world();
    await load('@cache.set("plan", { seats: 3 }, tags: "t")\n@cache.increment("n", 4)');
    expect([await store.get("plan"), await store.get("n")]).toEqual([PLAN, COUNT]);
  });
});
