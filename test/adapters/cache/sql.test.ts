import { randomUUID } from "node:crypto";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { cacheDrivers } from "../../../src/adapters/cache/index.js";
import { MiddleTier } from "../../../src/adapters/cache/middle-tier.js";
import { RedisStore } from "../../../src/adapters/cache/redis.js";
import { redisSettings } from "../../../src/adapters/redis/settings.js";
import { sqlSettings } from "../../../src/adapters/cache/sql-settings.js";
import { SqlStore } from "../../../src/adapters/cache/sql.js";
import { writeFiles } from "../../support/folder.js";
import { describeWithMemcached, startMemcached } from "../../support/memcached.js";
import { eventually } from "../../support/redis.js";
import { describeIf, describeWith, freePort, SERVERS } from "../../support/servers.js";
import { find, OwnServers } from "../database/own-servers.js";
import { cacheContract, entry } from "./contract.js";
import { DATABASES, execute, newName, newTable } from "./databases.js";

const LATEST = { latest: true };
const setup = () => "PRAGMA journal_mode = WAL";
const optionsOf = (url, table, more = {}) =>
  ({ type: "database", database: { url, folder: "/", setup }, table, ...more }) as const;

/** A store that shares nothing with the others but the table, as in another process. */
function apart(url, table, more = {}) {
  const store = new SqlStore(sqlSettings(optionsOf(url, table, more)), setup);
  onTestFinished(() => store.close());
  return store;
}

/** One store for all the tests of a contract, since a pool and a table take long to make. */
function contractOn(name, url, fronts = () => [], write?) {
  const [table, prefix] = [newName(), `${randomUUID()}:`];
  const open = () => {
    const levels = [...fronts(), optionsOf(url, table)].map((each) => cacheDrivers.open({ prefix, ...each }));
    return cacheDrivers.tiers(levels, { write });
  };
  describe(name, () => {
    cacheContract(name, () => ({ ...open().adapter, close: () => open().adapter.delete({ pattern: "*" }) }));
    afterAll(async () => {
      await open().close!();
      await execute(url, `DROP TABLE IF EXISTS ${table}`);
    });
  });
}

const folder = fs.mkdtempSync(path.join(os.tmpdir(), "tusk-test-"));
afterAll(() => fs.rmSync(folder, { recursive: true, force: true }));
const FILE = `sqlite:${path.join(folder, "cache.db")}`;
const memory = { type: "memory" };

test.each([
  ["", undefined, "connection_limit=5"],
  ["?connection_limit=50", undefined, "connection_limit=5"],
  ["?connectionLimit=2", undefined, "connectionLimit=2"],
  ["?connection_limit=2", 9, "connection_limit=9"],
])("the pool of a URL with %j and a `pool_size` of %s has %s", (query, poolSize, expected) => {
  expect(sqlSettings(optionsOf(`mysql://h/d${query}`, "t", { poolSize })).url).toBe(`mysql://h/d?${expected}`);
});

for (const { name, describe: describeIt, url: newUrl } of DATABASES) {
  describeIt(name, () => {
    const shared = name === "SQLite" ? FILE : newUrl();
    contractOn("the table", shared);
    contractOn("memory written behind to the table", shared, () => [memory], "behind");

    test("stores that start together make one table, and make it again if it is dropped", async () => {
      const table = newTable(shared);
      const stores = Array.from({ length: 6 }, () => apart(shared, table));
      const won = await Promise.all(stores.map((store, n) => store.swap("k", undefined, entry(`${n}`))));
      expect(won.filter(Boolean)).toHaveLength(1);
      await execute(shared, `DROP TABLE ${table}`);
      expect(await stores[0].get("k")).toBeUndefined();
    });

    test("keeps apart what a collation would confuse, and keeps what a column could not hold", async () => {
      const table = newTable(shared);
      const [store, neighbour] = [apart(shared, table), apart(shared, table, { prefix: "TUSK:" })];
      const texts = ["e", "E", "é", "e ", "\0", "\ud83d", "🐘", "🐙", "'?$1\\", `${"k".repeat(70_000)}1`];
      for (const text of texts) await store.set(text, entry(text, { tags: [text] }));
      expect(await neighbour.delete({ pattern: "*" })).toBe(0);
      for (const text of texts) {
        expect(await store.read(text)).toEqual(entry(text, { tags: [text] }));
        expect(await store.delete({ tags: [text] })).toBe(1);
      }
    });

    test("reads format s1, drops a damaged row, and sweeps expired ones in batches", async () => {
      const table = newTable(shared);
      const store = apart(shared, table, { sweepInterval: 0 });
      await store.get("k");
      const row = (id, data, expires, scope = 's1 entry "tusk:"') =>
        `('${id}', '${scope}', '"k"', '', '${data}', ${expires}, 1, '')`;
      const old = Array.from({ length: 1100 }, (_, n) => row(n, '"x"', 1));
      const rows = [
        row("57d9eebb97aec684e1c5320cc0cfcf1d6149d944f4d756ad8390b5f386ba2445", '"value"', 2 ** 50),
        row("later", "", 1, "s2"),
        ...old,
      ];
      await execute(shared, `INSERT INTO ${table} VALUES ${rows.join()}`);
      expect(await store.get("k")).toBe("value");
      await execute(shared, `UPDATE ${table} SET data = 'damaged' WHERE data = '"value"'`);
      expect(await store.get("k")).toBeUndefined();
      expect(await store.swap("k", undefined, entry("new"))).toBe(true);
      await eventually(async () => {
        await store.set("k", entry("new"));
        expect(await execute(shared, `SELECT id FROM ${table}`)).toHaveLength(2);
      });
      await execute(
        shared,
        `INSERT INTO ${table} VALUES ${old.map((each) => each.replace(", 1, 1", `, ${2 ** 50}, 1`)).join()}`,
      );
      expect(await store.delete({ pattern: "k*" })).toBe(1101);
    });

    test("tells a watcher of another store's changes, once", async () => {
      const table = newTable(shared);
      const [store, other] = [apart(shared, table), apart(shared, table)];
      const heard = [];
      const hear = (news) => void heard.push(news);
      store.watch({ changed: hear, invalidated: hear, lost: () => hear("lost"), isWaiting: () => false });
      await store.catchUp();
      await other.set("k", entry("x"));
      await other.delete({ tags: ["t"] });
      for (let n = 0; n < 2; n++) await store.catchUp();
      expect(heard).toHaveLength(2);
      expect(heard).toEqual(expect.arrayContaining(["k", { tags: ["t"] }]));
    });
  });
}

(await describeWith("redis"))("Redis", () => {
  const redis = { type: "redis", url: SERVERS.redis };
  contractOn("memory, Redis and a table", FILE, () => [memory, redis]);

  test("a read that a write overtakes leaves no copy in Redis", async () => {
    const front = new RedisStore(redisSettings({ url: SERVERS.redis, prefix: `${randomUUID()}:` }));
    const back = apart(FILE, newName());
    const tiers = new MiddleTier(front, back);
    onTestFinished(() => tiers.close());
    const read = back.read.bind(back);
    for (const overtake of [() => tiers.set("k", entry("new")), () => tiers.delete({ tags: ["t"] })]) {
      await tiers.set("k", entry("old", { tags: ["t"] }));
      back.read = (key) => read(key).finally(overtake);
      expect(await tiers.get("k", { latest: false })).toBe("old");
      expect(await front.get("k")).toBeUndefined();
    }
  });
});

describeWithMemcached("Memcached", () => {
  let server;
  beforeAll(async () => void (server = await startMemcached()), 60_000);
  afterAll(() => server.stop());
  contractOn("Memcached and a table", FILE, () => [{ type: "memcached", url: server.url }]);

  test("while the middle tier is down, reads go on, and a write changes nothing", async () => {
    const back = cacheDrivers.open(optionsOf(FILE, newName()));
    const front = cacheDrivers.open({ type: "memcached", servers: [`127.0.0.1:${await freePort()}`] });
    const { adapter } = cacheDrivers.tiers([front, back]);
    await back.adapter.set("k", entry("old"));
    await expect(adapter.set("k", entry("new"))).rejects.toThrow("ECONNREFUSED");
    expect([await adapter.get("k", { latest: false }), await adapter.get("k", LATEST)]).toEqual(["old", "old"]);
  });
});

(await describeWith("postgres"))("a user who may not create tables", () => {
  test("is told so, and can use a table that is there", async () => {
    const [admin, name] = [SERVERS.postgres, newName()];
    await execute(admin, `CREATE ROLE ${name} LOGIN PASSWORD 'hunter2'`);
    onTestFinished(() => execute(admin, `DROP ROLE ${name}`));
    await execute(admin, `CREATE SCHEMA ${name}`);
    onTestFinished(() => execute(admin, `DROP SCHEMA ${name} CASCADE`));
    await execute(admin, `GRANT USAGE ON SCHEMA ${name} TO ${name}`);
    const url = Object.assign(new URL(admin), { username: name, password: "hunter2" }).href;
    const store = apart(url, `${name}.cache`);
    await expect(store.get("k")).rejects.toThrow(/is missing, and cannot be made: permission denied/);
    await apart(admin, `${name}.cache`).get("k");
    await execute(admin, `GRANT SELECT, INSERT, UPDATE, DELETE ON ${name}.cache TO ${name}`);
    expect(await store.swap("k", undefined, entry("x"))).toBe(true);
  });
});

describeIf(Boolean(find("pgbouncer") && find("postgres")), "pgbouncer or postgres")("PgBouncer", () => {
  let own: OwnServers, url: string;
  beforeAll(async () => {
    own = new OwnServers();
    const [direct, port] = [new URL(await own.server("postgres")), await freePort()];
    const lines = [
      `[databases]\napp = host=127.0.0.1 port=${direct.port} dbname=postgres pool_size=2`,
      `[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = ${port}\nunix_socket_dir =`,
      "auth_type = trust\nauth_file = users.txt\npool_mode = transaction\n",
    ];
    writeFiles(own.folder, { "users.txt": '"postgres" ""\n', "pgbouncer.ini": lines.join("\n") });
    await own.start("pgbouncer", "pgbouncer.ini", (url = `postgres://postgres@127.0.0.1:${port}/app`));
  }, 120_000);
  afterAll(() => own.clear());

  cacheContract("a table behind a pool of transactions", () => {
    return cacheDrivers.open(optionsOf(url, "cache", { prefix: randomUUID() })).adapter;
  });
});
