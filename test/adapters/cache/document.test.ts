/** How a document chooses a Memcached or SQL store, and what `check` says of the choice. */
import { randomUUID } from "node:crypto";
import path from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { loadFile, openFile } from "../../../src/index.js";
import { folderWith } from "../../support/folder.js";
import { describeWithMemcached, startMemcached } from "../../support/memcached.js";
import { serve } from "../../support/serve.js";
import { describeWith, SERVERS } from "../../support/servers.js";
import { tusk } from "../../support/tusk.js";
import { execute, newTable } from "./databases.js";

const APP = '#database { url: "sqlite:app.db", setup: "schema.sql" }\n';
const SET = '\na: @cache.set("k", 1)';

function project(text: string, more = {}) {
  const folder = folderWith({ "a.tsk": text, "schema.sql": "CREATE TABLE orders (id)" });
  const warnings: string[] = [];
  const options = { env: {}, onWarning: ({ message }) => void warnings.push(message), ...more };
  return {
    folder,
    warnings,
    load: (): Promise<any> => loadFile(path.join(folder, "a.tsk"), options),
    async open() {
      const document = await openFile(path.join(folder, "a.tsk"), options);
      onTestFinished(() => document.close());
      return document;
    },
    keys: async (file = "app.db", table = "tusk_cache") =>
      (await execute(`sqlite:${folder}/${file}`, `SELECT name FROM ${table} WHERE scope LIKE 's1 entry %'`)).flat(),
  };
}

test.each([
  '#cache { store: "database" }',
  '#cache { type: "sql", table: "tusk_cache" }',
  '#cache { strategies: { multi_level: { levels: ["memory", "database"], ttl: { database: "1h" } } } }',
  "#cache { strategies: { write_through: { write_to_database: true } } }",
  '#cache { policies: { "k*": { store: "database" } } }',
])("%s writes to the document's database", async (cache) => {
  const { load, keys, warnings } = project(`${APP}${cache}${SET}\norders: @query("SELECT count(*) FROM orders")`);
  expect(await load()).toMatchObject({ a: 1, orders: 0 });
  expect([await keys(), warnings]).toEqual([['"k"'], []]);
});

test("a store waits for the settings of the connection that it names", async () => {
  const services = { vault: { url: () => new Promise((resolve) => setImmediate(resolve, "sqlite:other.db")) } };
  const { load, keys } = project(
    `${SET}\n#database other { url: @host.invoke("vault", "url"), setup: "schema.sql" }
    #cache { stores: { far: { connection: "other", table: "kept" } }, strategies: { multi_level: { levels: ["memory", "far"] } } }`,
    { services },
  );
  await load();
  expect(await keys("other.db", "kept")).toEqual(['"k"']);
});

test.each([
  ['#cache { strategies: { multi_level: { levels: ["memory", "database"] } } }', "The level `database`"],
  [`${APP}#cache { url: "disk:d", strategies: { write_through: { write_to_database: true } } }`, "`write_to_database`"],
])("%s goes on without the database, with a warning", async (text, warning) => {
  const { load, warnings } = project(text + SET);
  expect([(await load()).a, warnings]).toEqual([1, [expect.stringContaining(warning)]]);
});

test("a memory store that is named `database` stays one", async () => {
  const text = '#cache { store: "database", stores: { database: { max_entries: 5 } } }\na: @cache.set("k", @secret(1))';
  expect((await project(text).load()).a).toBe(1);
});

test("a store with no database is an error at its name", async () => {
  await expect(project(`#cache {\nstore: "database" }${SET}`).load()).rejects.toMatchObject({
    diagnostics: [{ code: "cache", message: "The cache store has no database to use" }],
  });
});

test.each([
  ['{ connection: "nope" }', "No database is named"],
  ['{ url: "sqlite:c.db", table: "a; DROP" }', "`table` must be"],
  ['{ url: "sqlite:c.db?x=1" }', "the parameter `x`"],
  ['{ url: "sqlite:c.db", connection: "x" }\n#database x { url: "sqlite:x.db" }', "names a connection too"],
  ['{ servers: ["a b"] }', "list of addresses"],
  ['{ store: "memcached", tls: true }', "over TLS"],
  ['{ servers: "a", strategies: { multi_level: { levels: ["memory", "memcached"] } } }', "in front of Memcached"],
])("a load and `check` both refuse #cache %s", async (settings, message) => {
  const { load, folder } = project(`#cache ${settings}${SET}`);
  await expect(load()).rejects.toThrow(message);
  const { status, stdout, stderr } = tusk(["check", "a.tsk"], { cwd: folder });
  expect([status, stdout + stderr]).toEqual([1, expect.stringContaining(message)]);
});

describe("inside a transaction on the store's SQLite file", () => {
  test("reads work, and a write is refused without waiting for the lock", async () => {
    const { open, warnings } = project(`${APP}#cache { store: "database" }${SET}
      read: () => @db.transaction(() => [@cache.get("k"), @cache("1h", "new", 2)])
      write: () => @db.transaction(() => @cache.set("k", 2))`);
    const document = await open();
    await document.get("a");
    expect(await document.call("read")).toEqual([1, 2]);
    expect(warnings).toEqual([expect.stringContaining("this transaction has locked")]);
    await expect(document.call("write")).rejects.toThrow("this transaction has locked");
  });
});

for (const server of ["postgres", "mysql"] as const) {
  (await describeWith(server))(server, () => {
    test("a write neither waits for a transaction that holds the whole pool, nor is rolled back with it", async () => {
      const url = SERVERS[server];
      const document = await project(`#database { url: "${url}?connection_limit=1" }
        #cache { table: "${newTable(url)}" }
        write: () => @db.transaction(() => [@cache.set("k", 1), @query("SELECT no_such_column")])
        read: () => @cache.get("k")`).open();
      await expect(document.call("write")).rejects.toThrow("The query failed");
      expect(await document.call("read")).toBe(1);
    });
  });
}

(await describeWith("redis"))("memory, Redis and the database", () => {
  test("naming Redis goes through the tiers, and what Redis held alone moves to the database", async () => {
    const redis = `{ url: "${SERVERS.redis}", prefix: "${randomUUID()}:" }`;
    const { open, keys } = project(`${APP}#cache {
        stores: { redis: ${redis} }
        strategies: { multi_level: { levels: ["memory", "redis", "database"] }, write_through: { write_to_database: true } }
      }
      $alone: @cache.store("redis", ${redis})
      write: () => @cache.set("k", 1, store: "redis")
      read: () => [@alone.get("k"), @cache.get("k"), @alone.stats().entries]
      before: () => [@alone.set("n", 5), @alone.set("v", "old")]
      after: () => [@cache.increment("n"), @cache.get("v")]`);
    const document = await open();
    await document.call("write");
    expect([await keys(), await document.call("read")]).toEqual([['"k"'], [null, 1, 1]]);
    await document.call("before");
    expect([await document.call("after"), (await keys()).length]).toEqual([[6, "old"], 3]);
  });
});

async function cachesResponses(url: string) {
  const { fetch } = await serve(`#cache { url: "${url}" }
    #cache 1h { #api GET /a { return @uuid() } }
    #api POST /a { return @invalidate_cache("/a") }`);
  const ask = async (method = "GET") => (await fetch("/a", { method })).text();
  const first = await ask();
  expect([await ask(), await ask("POST")]).toEqual([first, "1"]);
  expect(await ask()).not.toBe(first);
}

test("responses are cached in a table", () => cachesResponses("sqlite:cache.db"));

describeWithMemcached("Memcached", () => {
  test("responses are cached in it", async () => {
    const server = await startMemcached();
    onTestFinished(() => server.stop());
    await cachesResponses(server.url);
  });
});
