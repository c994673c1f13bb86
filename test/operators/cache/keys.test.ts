import path from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { check } from "../../../src/index.js";
import { filled } from "../../../src/operators/cache/placeholders.js";
import { folderWith } from "../../support/folder.js";
import { serve } from "../../support/serve.js";
import { tusk } from "../../support/tusk.js";
import { world } from "./support.js";

const checked = (text: string) => check(path.join(folderWith({ "a.tsk": text }), "a.tsk"), { env: {} });
const TWICE = "\nv: [f(1), f(2), f(1)]";

describe("`@cache.key` fills from the scope", () => {
  test.each([
    'f: id => @cache(@cache.key("user:{id}"), "1h", id)',
    'f: id => @cache(@cache.key("{id}:profile"), "1h", id)',
    'f: id => @cache(@cache.key("{{id}}:profile"), "1h", id)',
    'f: id => @cache(@cache.key("user:{tab}:{id}", { tab: "a" }), "1h", id)',
    'g: user => @cache(@cache.key("user:{user.id}"), "1h", user.id)\nf: n => g({ id: n })',
    'site: "eu"\nf: id => @cache(@cache.key("x:{site}:{@id}"), "1h", id)',
    'f: id => @cache("1h", @int(@cache.key("{id}")))',
    'f: id => @cache.conditional(@cache.key("user:{id}"), "1h", { condition: true, fallback: id })',
  ])("%s", async (text) => {
    const { load, warnings } = world();
    expect(await load(text + TWICE)).toMatchObject({ v: [1, 2, 1] });
    expect([warnings, await checked(text + TWICE)]).toEqual([[], []]);
  });

  test("but never for text that was joined into the template", async () => {
    const text = 'token: "t0ps3cret"\nf: (q, n) => @cache.key("s:${q}:{n}")\nv: f("{token}", 1)';
    expect(await world().load(text)).toMatchObject({ v: "s:{token}:1" });
  });

  test("and keeps a secret out of a shared store", async () => {
    const { load, store, warnings } = world();
    await load('f: token => @cache(@cache.key("t:{token}"), "1h", 1)\nv: f(@secret("hunter2"))');
    expect(await store.stats()).toMatchObject({ entries: 0 });
    expect(warnings).toMatchObject([{ message: expect.stringContaining("a secret is never written") }]);
  });

  test("with a key of its own for each list of values", () => {
    const value = fc.string({ unit: fc.constantFrom(":", "a", "-"), maxLength: 2 });
    const keyOf = (template: string, values: string[]) => filled(template, (at) => values[Number(at)]);
    for (const template of ["{0}:{1}:{2}", "{0}{1}-{2}:", "k{0}::{1}a{2}"]) {
      const lists = new Map(
        fc.sample(fc.tuple(value, value, value), { seed: 1, numRuns: 2000 }).map((l) => [l.join(), l]),
      );
      expect(new Set([...lists.values()].map((list) => keyOf(template, list))).size).toBe(lists.size);
    }
    expect(keyOf("{0}:{1}", ["x", keyOf("{0}:{1}", ["x:y", "z"]).slice(2)])).not.toBe(keyOf("{0}:{1}", ["x:y", "z"]));
    expect([keyOf("u:{0}:p", ["a:b"]), keyOf("{0}:{1}", ["a", "b:c"])]).toEqual(["u:a:b:p", "a:b:c"]);
  });
});

test.each([
  'f: n => @cache(@cache.key("user:{id}"), "1h", n)',
  'other { id: 7 }\nf: n => @cache(@cache.key("user:{id}"), "1h", n)',
  '$template: "user:{id}"\nf: id => @cache.get(@cache.key($template))',
  '$key: @cache.key("user:{id}")\nf: id => @cache.set($key, id)',
  'f: n => @cache.invalidate(@cache.key("user:{id}:*"))',
  'f: n => @cache.get(@cache.key("user:{id}") + ":cart")',
  'f: id => @cache("user:{id}", "1h", id)',
  'f: id => @cache("1h", "user:{id}", id)',
  'f: id => @cache.get("user:{id}")',
  'f: id => @cache.increment("user:{id}:views")',
  'f: id => @cache.delete("user:{id}")',
  'f: id => @cache.invalidate("user:{id}:*")',
  'f: id => @cache.set("k", 1, tags: ["a", "user:{id}"])',
  'f: id => @cache.tags("user:{id}").flush()',
])("a placeholder that is left unfilled is refused: %s", async (text) => {
  await expect(world().load(text + TWICE)).rejects.toMatchObject({ code: "argument" });
  expect(await checked(text + TWICE)).toMatchObject([{ message: expect.stringContaining("`{id}`") }]);
});

test.each([
  'f: n => @cache("user:{id}", "1h", n)',
  'f: id => @cache("{id}:profile", "1h", id)',
  '$key: "user:{id}"\nf: id => @cache($key, "1h", id)',
  'f: n => @cache(@cache.key("{user}:{n}", { n: n }), "1h", n)',
])("braces that may be a hash tag get a warning: %s", async (text) => {
  const { load, warnings } = world();
  await load(text + TWICE, { strict: true });
  expect(warnings).toMatchObject([{ code: "cache" }]);
  expect(await checked(text + TWICE)).toMatchObject([{ severity: "warning", message: warnings[0].message }]);
});

test.each([
  ['@cache.set("{user}:1", 1)', "{user}:1"],
  ["@cache.set('app:{user}:1', 1)", "app:{user}:1"],
  ['@cache.set("app:{user:7}:cart", 1)', "app:{user:7}:cart"],
  ['f: user => @cache.set("{user}:" + user, 1)\nv: f(1)', "{user}:1"],
  ['f: id => @cache.set("user:{${id}}", 1)\nv: f("ann")', "user:{ann}"],
  ['f: q => @cache.set("s:" + q, 1)\nv: f("{q}")', "s:{q}"],
])("hash tags and other braces stay as they are: %s", async (text, key) => {
  const { load, store, warnings } = world();
  await load(text);
  expect([await store.get(key), warnings, await checked(text)]).toEqual([expect.any(String), [], []]);
});

describe("a route", () => {
  const RUNS = '@metrics.increment("runs")';

  test("fills its key and tags from the request, as its handler does", async () => {
    const text = `#cache 60 key: "t:{@request.headers.tenant}" tags: ["item:{id}"] { #api /items/{id} { return ${RUNS} } }
#api POST /drop/{id} { return @cache.tags(@cache.key("item:{id}")).flush() }`;
    const server = await serve(text);
    const get = async (id: number, tenant = "a") =>
      (await server.fetch(`/items/${id}`, { headers: { tenant } })).json();
    expect([await get(1), await get(1, "b"), await get(2), await get(1)]).toEqual([1, 2, 3, 1]);
    expect(await (await server.fetch("/drop/1", { method: "POST" })).json()).toBe(2);
    expect([await get(1), await get(2), server.warnings, await checked(text)]).toEqual([4, 3, [], []]);
  });

  test("is not cached under a key that nothing fills", async () => {
    const text = `#cache 60 key: "t:{tenant}" { #api /a { return ${RUNS} } }`;
    const server = await serve(text);
    await server.fetch("/a");
    expect(await (await server.fetch("/a")).json()).toBe(2);
    expect(server.warnings).toMatchObject([{ message: expect.stringContaining("`{tenant}`") }]);
    expect(await checked(text)).toMatchObject([{ message: server.warnings[0]?.message }]);
  });
});

test.each([
  ["id:{a}", 0],
  ["id:{other}", 1],
])("the command key %s tells arguments apart", async (key, warnings) => {
  const text = `#cli id {a} { cache: { key: "${key}" }\n return @args.a }`;
  const cwd = folderWith({ "main.tsk": text });
  expect(["x", "y"].map((a) => tusk(["run", "main.tsk", "id", a], { cwd }).stdout)).toEqual(["x\n", "y\n"]);
  expect(await checked(text)).toHaveLength(warnings);
});

describe("settings that would surprise", () => {
  const REDIS = 'stores: { redis: { url: "redis://127.0.0.1:1" } }';
  const policy = (settings: string) => `#cache { policies: { p: { ${settings} } } }`;

  test.each([
    [policy('invalidation: { on_update: true, patterns: ["user:", "profile:"] }'), "removes every key of `user:*`"],
    [policy('patterns: ["user:*", "profile:*"], invalidation: { on_update: true }'), "removes every key of `user:*`"],
    [policy('patterns: ["user:{id}"]'), "`{id}` is not filled in"],
    [policy('patterns: ["user:*"], invalidation: { patterns: ["list:*"] }'), "Nothing removes"],
    [`#cache { ${REDIS} }`, "no default store"],
    ['#cache { stores: { files: { type: "disk", path: "c" } } }\na: @cache("5m", 1)', "not in `files`"],
    [`#cache { ${REDIS}, policies: { "u:*": { store: "redis" } } }\na: @cache.get("k")`, "no default store"],
  ])("get the same warning from a load and a check: %s", async (text, words) => {
    const { load, warnings } = world();
    await load(text, { cache: undefined });
    expect(warnings).toMatchObject([{ message: expect.stringContaining(words) }]);
    expect(await checked(text)).toMatchObject([{ message: warnings[0].message, line: warnings[0].line }]);
  });

  test.each([
    policy('patterns: ["user:*", "team:*"], invalidation: { on_update: true, patterns: ["list:*"] }'),
    policy('patterns: ["user:*"], invalidation: { on_update: true }'),
    policy('patterns: ["{user}:*"]'),
    `#cache { ${REDIS}, store: "memory" }\na: @cache("5m", 1)`,
    `#cache { ${REDIS} }\nf: () => @cache.get("k", store: "redis")`,
    '#cache { stores: { small: { max_entries: 5 } } }\na: @cache("5m", 1)',
  ])("and these get none: %s", async (text) => {
    const { load, warnings } = world();
    await load(text, { cache: undefined });
    expect([warnings, await checked(text)]).toEqual([[], []]);
  });
});
