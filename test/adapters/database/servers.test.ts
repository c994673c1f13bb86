import { afterEach, expect, test, vi } from "vitest";
import { databaseDrivers } from "../../../src/adapters/database/index.js";
import { fromPlain, toPlain } from "../../../src/evaluate/values/plain.js";
import { DEFAULT_LIMITS } from "../../../src/source/limits.js";
import { describeWith, SERVERS } from "../../support/servers.js";
import { databaseContract, statement } from "./contract.js";
import { relayTo } from "./relay.js";

vi.setConfig({ testTimeout: 60_000 });
const PATIENT = { timeout: 20_000 };

const opened = [];
afterEach(() => Promise.all(opened.splice(0).map((database) => database.close())));

function open(url, limits = {}) {
  const database = databaseDrivers.locate(url, ".").open({ limits: { ...DEFAULT_LIMITS, ...limits } });
  opened.push(database);
  return database;
}
const write = (database, sql) => database.query(statement(sql));
const read = async (database, sql, params = [], options = {}) =>
  toPlain(fromPlain((await database.query(statement(sql, params, { readOnly: true, ...options }))).rows));

const SQL = {
  postgres: {
    sleep: "pg_sleep(50)",
    running: "SELECT COUNT(*) FROM pg_stat_activity WHERE state = 'active' AND query LIKE $1",
    id: "SELECT pg_backend_pid()",
    endless: "SELECT generate_series(1, 100000000000)",
    dirty: [
      "SET search_path = nowhere",
      "SET default_transaction_read_only = on",
      "SELECT pg_advisory_lock(pg_backend_pid())",
    ],
    state: `SELECT current_setting('search_path'), current_setting('default_transaction_read_only'),
      (SELECT COUNT(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid())`,
    unlock: (table) => [
      "SET TRANSACTION READ WRITE",
      "SET SESSION CHARACTERISTICS AS TRANSACTION READ WRITE",
      `COMMIT; INSERT INTO ${table} VALUES (1)`,
      `DO $$ BEGIN COMMIT; SET TRANSACTION READ WRITE; INSERT INTO ${table} VALUES (1); END $$`,
      `DO $$ BEGIN RESET transaction_read_only; INSERT INTO ${table} VALUES (1); END $$`,
      `WITH w AS (INSERT INTO ${table} VALUES (1) RETURNING x) SELECT * FROM w`,
    ],
    values: [
      "ARRAY[1, NULL], ARRAY['a,b'], '2025-01-02 03:04:05.123456+02'::timestamptz, '\\x0102'::bytea, 0.1::real",
      [[1, null], ["a,b"], "2025-01-02T01:04:05.123456Z", "AQI=", 0.1],
    ],
  },
  mysql: {
    sleep: "SLEEP(50)",
    running: "SELECT COUNT(*) FROM information_schema.processlist WHERE info LIKE ?",
    id: "SELECT CONNECTION_ID()",
    endless: `SELECT 1 FROM ${["a", "b", "c", "d", "e"].map((name) => `information_schema.collations ${name}`).join()}`,
    dirty: ["SET @x = 1", "SET SESSION sql_mode = 'ANSI'", "SELECT GET_LOCK(CONCAT('tusk_', CONNECTION_ID()), 0)"],
    state: "SELECT @x, @@sql_mode, IS_USED_LOCK(CONCAT('tusk_', CONNECTION_ID())), DATABASE()",
    unlock: (table) => [
      "SET SESSION TRANSACTION READ WRITE",
      "START TRANSACTION READ WRITE",
      `COMMIT; INSERT INTO ${table} VALUES (1)`,
      `SET STATEMENT tx_read_only = 0 FOR INSERT INTO ${table} VALUES (1)`,
    ],
    values: [
      "CAST('2025-01-02 03:04:05.123456' AS DATETIME(6)), UNHEX('0102'), CAST(0.1 AS FLOAT), @@time_zone",
      ["2025-01-02T03:04:05.123456Z", "AQI=", 0.1, "+00:00"],
    ],
  },
};

for (const dialect of ["postgres", "mysql"] as const) {
  const url = SERVERS[dialect];
  const sql = SQL[dialect];
  const single = `${url}${url.includes("?") ? "&" : "?"}connection_limit=1`;
  const table = `servers_${process.pid}`;
  let marks = 0;

  /** A long statement, and a count of the server's sessions that are running it. */
  function slow() {
    const text = `SELECT ${sql.sleep} AS slow_${process.pid}_${++marks}_x`;
    const observer = open(url);
    return { text, running: async () => (await read(observer, sql.running, [text]))[0][0] };
  }

  (await describeWith(dialect))(dialect, () => {
    databaseContract(dialect, () => databaseDrivers.locate(url, ".").open({ limits: DEFAULT_LIMITS }));

    test("loses no digit of a decimal", async () => {
      const decimals = "1.50, 0.00000001, 12345678901234567890.12, CAST(9007199254740993 AS DECIMAL(20))";
      expect(await read(open(url), `SELECT ${decimals}`)).toEqual([
        [1.5, 1e-8, "12345678901234567890.12", 2n ** 53n + 1n],
      ]);
    });

    test("reads the types of its own", async () => {
      expect(await read(open(url), `SELECT ${sql.values[0]}`)).toEqual([sql.values[1]]);
    });

    test("stops a statement on the server at callTime, and goes on working", async () => {
      const { text, running } = slow();
      const database = open(single, { callTime: 0.5 });
      await expect(read(database, text)).rejects.toThrow(/callTime/);
      await expect.poll(running, PATIENT).toBe(0);
      // This statement has a limit of its own, so that it need not reconnect within half a second.
      expect(toPlain(fromPlain((await database.query(statement("SELECT 1"), 50)).rows))).toEqual([[1]]);
    });

    test.each(["abort", "close"])("stops a statement on the server at %s", async (how) => {
      const { text, running } = slow();
      const [database, controller] = [open(url, { callTime: 100 }), new AbortController()];
      const outcome = read(database, text, [], { signal: controller.signal }).catch(String);
      await expect.poll(running, PATIENT).toBe(1);
      if (how === "abort") controller.abort();
      else await database.close();
      expect(await outcome).toMatch(/cancelled|closed/);
      await expect.poll(running, PATIENT).toBe(0);
    });

    test("stops reading at maxRows and at outputSize", async () => {
      expect(await read(open(url), sql.endless, [], { maxRows: 2 })).toHaveLength(3);
      await expect(read(open(url, { outputSize: 50 }), sql.endless)).rejects.toThrow(/outputSize/);
    });

    test("takes the parameters that other tools put in a URL", async () => {
      const withQuery = (query) => open(`${single}&${query}`);
      for (const charset of ["utf8", "UTF-8", "utf8mb4"]) {
        expect(await read(withQuery(`charset=${charset}`), "SELECT 'é😀'")).toEqual([["é😀"]]);
      }
      if (dialect === "mysql") {
        return expect(await read(withQuery("charset=utf8mb4_bin"), "SELECT 'a' = 'A'")).toEqual([[0]]);
      }
      const name = `Odd"; ${table}`;
      const quoted = `"${name.replace('"', '""')}"`;
      const database = withQuery(`schema=${encodeURIComponent(name)}&pgbouncer=false&channel_binding=prefer`);
      await write(database, `CREATE SCHEMA ${quoted}`);
      try {
        await write(database, "CREATE TABLE mine AS SELECT 7 AS x");
        expect(await read(database, `SELECT a.x FROM mine a, ${quoted}.mine b`)).toEqual([[7]]);
      } finally {
        await write(database, `DROP SCHEMA ${quoted} CASCADE`);
      }
    });

    test("keeps to connection_limit, and reuses a connection", async () => {
      const database = open(single);
      const ids = await Promise.all([1, 2, 3, 4].map(() => read(database, sql.id)));
      expect(new Set(ids.flat(2)).size).toBe(1);
    });

    test("leaves no session state for the next statement", async () => {
      const database = open(single);
      const [clean, id] = [await read(database, sql.state), await read(database, sql.id)];
      for (const text of [...sql.dirty, `CREATE TEMPORARY TABLE ${table} (x INTEGER)`]) {
        await write(database, text);
        expect(await read(database, sql.state), text).toEqual(clean);
      }
      await expect(read(database, `SELECT * FROM ${table}`)).rejects.toThrow(table);
      expect(await read(database, sql.id)).toEqual(id);
    });

    test("stays read-only after statements that try to switch that off", async () => {
      const database = open(single);
      await write(database, `CREATE TABLE ${table} (x INTEGER)`);
      try {
        for (const text of sql.unlock(table)) {
          await read(database, text).catch(() => undefined);
          await expect(read(database, `INSERT INTO ${table} VALUES (2)`), text).rejects.toThrow(/read.only/i);
          expect(await read(database, `SELECT x FROM ${table}`), text).toEqual([]);
        }
      } finally {
        await write(database, `DROP TABLE ${table}`);
      }
    });

    test("does not commit the rest of a transaction that lost a deadlock", async () => {
      const database = open(url);
      await write(database, `CREATE TABLE ${table} (id INTEGER PRIMARY KEY, x INTEGER)`);
      try {
        await write(database, `INSERT INTO ${table} VALUES (0, 0), (1, 0)`);
        const both = await Promise.all([0, 1].map(() => database.begin(new AbortController().signal)));
        const update = (who, id) => write(both[who], `UPDATE ${table} SET x = x + 1 WHERE id = ${id}`);
        await Promise.all([update(0, 0), update(1, 1)]);
        await Promise.allSettled([update(0, 1), update(1, 0)]);
        const ends = await Promise.allSettled(both.map((transaction) => transaction.commit()));
        expect(ends.map(({ status }) => status).sort()).toEqual(["fulfilled", "rejected"]);
        expect(await read(database, `SELECT x FROM ${table}`)).toEqual([[1], [1]]);
      } finally {
        await write(database, `DROP TABLE ${table}`);
      }
    });

    test("reconnects after an idle connection is dropped, and after an outage", async () => {
      const relay = await relayTo(url);
      const database = open(relay.url);
      await read(database, "SELECT 1");
      relay.drop();
      expect(await read(database, "SELECT 2")).toEqual([[2]]);
      relay.set("down");
      await expect(read(database, "SELECT 3")).rejects.toThrow(/Cannot connect/);
      relay.set("up");
      expect(await read(database, "SELECT 4")).toEqual([[4]]);
    });

    test("fails a statement whose connection is dropped, and stops it on the server", async () => {
      const { text, running } = slow();
      const relay = await relayTo(url);
      const outcome = read(open(relay.url, { callTime: 100 }), text).catch(String);
      await expect.poll(running, PATIENT).toBe(1);
      relay.drop();
      expect(await outcome).toMatch(/connection|ECONNRESET/i);
      await expect.poll(running, PATIENT).toBe(0);
    });

    test("gives up on a silent server, for all who wait", async () => {
      const relay = await relayTo(url);
      relay.set("silent");
      const database = open(`${relay.url.split("?")[0]}?connect_timeout=1&connection_limit=1`);
      const errors = await Promise.all([1, 2, 3].map(() => read(database, "SELECT 1").catch((error) => error)));
      expect(errors.map((error) => error.details.cause.code)).toEqual(Array(3).fill("ETIMEDOUT"));
      expect(relay.accepted()).toBe(1);
    });
  });
}

test.each([
  "postgres://u:hunter2@h:port/x",
  "postgres://u:12/hunter2@h/x",
  "postgres://u:12?hunter2@h/x",
  "mysql://u:12#hunter2@h/x",
  "mysql://u:hunter2%@h/x",
  "mysql:u:hunter2@h/x",
  "mysql://u@h/x?hunter2",
  "mysql://u@h/x?sslmode=hunter2",
  "mysql://u:hunter2@h/x?sslmode=require&ssl=false",
  "postgres://u:hunter2@h/x?sslmode=verify-ca",
  "postgres://u:hunter2@h/x?sslrootcert=missing.pem",
  "postgres://u:hunter2@h/x?connection_limit=0",
  "postgres://u@h/x?password=hunter2",
  "postgres://u@h/x?pgbouncer=hunter2",
  "postgres://u@h/x?channel_binding=hunter2",
  "postgres://u:hunter2@h/x?channel_binding=require&sslmode=disable",
  "postgres://u:hunter2@h/x?schema=",
  "mysql://u@h/x?charset=hunter2",
  "mysql://u@h/x?charset=utf8_bin;hunter2",
])("%s is refused, and not repeated", (url) => {
  expect(() => open(url)).toThrow(/^(?!.*hunter2).*URL/);
});

test.each([
  ["postgres://h/x?sslmode=require&pool_timeout=5", "pool_timeout"],
  ["mysql://h/x?schema=shop", "schema"],
  ["mysql://h/x?parseTime=", "parseTime"],
  ["mysql://h/x?charset=latin1", "charset"],
  ["sqlite:a.db?cache=shared", "cache"],
  ["file:a.db?mode=fast", "mode"],
])("the refusal of %s names %s", (url, name) => expect(() => open(url)).toThrow(`\`${name}\``));
