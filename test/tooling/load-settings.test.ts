/** `check` reads the settings that a load reads, by the same tables. */
import path from "node:path";
import { expect, test } from "vitest";
import { redisSchema } from "../../src/directives/redis-schema.js";
import { check, loadFile } from "../../src/index.js";
import { folderWith } from "../support/folder.js";

const READ = '\na: @cache.get("u:1")';
const QUERY = '\na: @query("SELECT 1")';

const fileWith = (text: string) => path.join(folderWith({ "a.tsk": text }), "a.tsk");
const said = ({ severity, code, line, message }) => `${line} ${severity} ${code}: ${message}`;
const checked = async (text: string) => (await check(fileWith(text))).map(said);

async function loaded(text: string) {
  const found: string[] = [];
  await loadFile(fileWith(text), { env: {}, onWarning: (each) => found.push(said(each)) }).catch(({ diagnostics }) =>
    found.push(...diagnostics.map(said)),
  );
  return found;
}

test.each([
  '#cache {\nttl: "banana" }',
  '#cache {\ntll: "5m" }',
  '#cache {\nhost: "h" }',
  '#cache {\ntype: "redsi" }',
  '#cache { type: "disk"\nurl: "redis://127.0.0.1" }',
  "#cache { compression: {\nlevel: 12 } }",
  '#cache { policies: { p: { patterns: "u:*", invalidation: {\non_updat: true } } } }',
  '#cache { warming: {\ndata_sources: ["plan"] } }\nplans: () => 1',
  `#cache {\nmax_size: "64 megs" }${READ}`,
  `#cache { type: "disk" }${READ}`,
  `#cache {\nurl: "redis://127.0.0.1/x" }${READ}`,
  `#cache {\nsentinels: ["127.0.0.1"], password: @env("P") }${READ}`,
  `#cache { stores: { main: {} }\nstore: "mian" }${READ}`,
  `#cache { stores: { a: {\ntype: "couchbase" } }, store: "a" }${READ}`,
  `#cache { policies: { "u:*": {\nstore: "b" } } }${READ}`,
  `#cache { stores: { d: { url: "disk:d" } }, strategies: { multi_level: {\nlevels: ["d", "memory"] } } }${READ}`,
  'a: @cache("banana", @env("A"))',
  'a: @cache("5 minuts", @env("A"))',
  'a: @cache("5m", 1, store: "nope")',
  'a: @cache.conditional("k", "x", { condition: "true", fallback: 1 })',
  'a: @cache.conditional("k", "5m", { condtion: "true", fallback: 1 })',
  '#cache {\nttl: @env("TTL", "banana") }',
  `#database {\nurl: @env("URL", "sqllite:a.db") }${QUERY}`,
  't: "soon"\na: @cache("k", @t, 1)',
  'a: @cache.store("redsi")',
  'a: @cache.store("memory", { max_size: "x" })',
  '#database {\nurll: "sqlite::memory:" }',
  '#database r { url: "sqlite::memory:"\npool: @env.secure("UNSET") }',
  `#database {\nurll: "sqlite::memory:" }${QUERY}`,
  `#database {\nurl: 5 }${QUERY}`,
  `#database {\nurl: "postgress://127.0.0.1/d" }${QUERY}`,
  `#database {\nurl: "postgres://127.0.0.1/d?sslmode=requir" }${QUERY}`,
  '#database r { }\na: @query("SELECT 1", db: "r")',
  '#database r { url: "sqlite::memory:" }\na: @query("SELECT 1", db: "rr")',
])("check says what a load says of %j", async (text) => {
  const expected = await loaded(text);
  expect(expected).toHaveLength(1);
  expect(await checked(text)).toEqual(expected);
});

test.each([
  ['#cache { url: @env("R"), port: 99999 }', "error cache: The cache setting `port`"],
  ['#cache { ...@json.parse(@env("A")), tll: 5 }', "warning ignored-setting"],
  ['#cache { stores: { a: { type: "couchbase" } } }', "warning cache"],
  ['#cache { ttl: "5m" }\nif (@env("A") == "1") { #cache { ttl: "x" } }', "2 error cache"],
  ['#web { port: @env("PORT", "eighty") }', "`port` of `#web` is wrong"],
  ['#web { if (@env("A") == "1") { port: "x" } }', "`port` of `#web` is wrong"],
  ['#web { ...@json.parse(@env("A")), port: "x" }', "`port` of `#web` is wrong"],
  ['#cron { settings: { redis: @env("R", "localhost") } }', "The Redis URL is not valid"],
  ['#middleware { routes: { "/a": { cache: { store: "x" } } } }', "No cache store"],
  ['#cache { warming: { schedule: "every day" } }', "error directive: The setting `schedule`"],
  ['#cache 5m store: "nope" { #api /a { return 1 } }', "No cache store"],
  ['#api /a { cache: { store: "nope" } } { return 1 }', "No cache store"],
  ['#rate_limit { storage: { redis: "localhost:6379" } }', "The Redis URL is not valid"],
  ['#auth { providers: { session: { redis: { sentinels: "a", password: @env.secure("P") } } } }', "the master"],
  ['#cron { settings: { redis: "redis://h?x=1" } }', "The only parameter"],
  ['#cron { settings: { redis: { nodes: ["a"] } } }', "not on Cluster"],
])("check reports %s", async (text, message) => {
  expect(await checked(text)).toEqual([expect.stringContaining(message)]);
});

test.each([
  '#cache { key_prefix: "a:", max_size: "1MB" }',
  '#cache { url: @env("R"), key_prefix: "a:", max_size: "1MB" }',
  '#cache { stores: @json.parse(@env("S")) }\na: @cache.get("k", store: "x")',
  '#cache { store: "a", stores: { a: { ...@json.parse(@env("S")), type: "disk" } } }',
  '#cache { if (@env("A") == "1") { type: "redis", host: "h" } else { type: "disk", path: "x" } }',
  "#cache { compression: { enabled: false, level: 99 } }",
  '#cache { warming: { data_sources: ["p", "v"] } }\np: () => 1\n$v: () => 1',
  '#database r { url: @env("U") }',
  '#database { url: "postgres://h/d?sslrootcert=ca.pem" }',
  '#cron { settings: { redis: @env("R") } }',
  '#cron { settings: { redis: "" } }',
  `$r: { host: "h", database: "1", prefix: "a:", tls: "true", password: null }
   #cache { store: "redis", stores: { redis: $r } }\n#cron { settings: { redis: $r } }\n#rate_limit { storage: { redis: $r } }`,
])("check accepts %j", async (text) => {
  expect(await checked(text)).toEqual([]);
});

test("directives take the spellings of a cache store's Redis, but no null prefix", () => {
  expect(redisSchema.parse({ cluster: [{ host: "a", port: 1 }, "b"], prefix: "", password: null })).toEqual({
    clusterNodes: [
      { host: "a", port: 1 },
      { host: "b", port: 6379 },
    ],
    prefix: "",
  });
  expect(redisSchema.safeParse({ key_prefix: null }).success).toBe(false);
});
