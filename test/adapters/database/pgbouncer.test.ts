/** Through PgBouncer in transaction mode. Most pools have one session, so that every client meets the same one. */
import { execFile } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { folderWith } from "../../support/folder.js";
import { TUSK } from "../../support/tusk.js";
import { describeIf, freePort } from "../../support/servers.js";
import { databaseContract } from "./contract.js";
import { administer, connect, find, open, read, write, OwnServers } from "./own-servers.js";

vi.setConfig({ testTimeout: 60_000, hookTimeout: 120_000 });

const STATE = `SELECT pg_backend_pid() AS session, current_user,
  (SELECT json_object_agg(name, setting) FROM pg_settings) AS settings,
  NULLIF(current_setting('app.tenant', true), '') AS tenant,
  (SELECT COUNT(*) FROM pg_locks WHERE locktype = 'advisory') AS locks,
  (SELECT COUNT(*) FROM pg_class WHERE relpersistence = 't') AS temporary,
  (SELECT COUNT(*) FROM pg_cursors) AS cursors,
  (SELECT COUNT(*) FROM pg_prepared_statements) AS prepared,
  (SELECT COUNT(*) FROM pg_listening_channels()) AS channels`;

describeIf(Boolean(find("pgbouncer") && find("postgres")), "pgbouncer or postgres")("PgBouncer", () => {
  let own: OwnServers, direct: string, port: number;
  const through = (pool: string, query = "", user = "postgres") =>
    `postgres://${user}@127.0.0.1:${port}/${pool}?${query}`;
  const running = async (sql: string) =>
    (
      await read(open(direct), `SELECT COUNT(*) FROM pg_stat_activity WHERE state = 'active' AND query = '${sql}'`)
    )[0][0];

  /** Another application. */
  async function neighbour(pool = "one") {
    const client = new pg.Client(through(pool));
    await client.connect();
    onTestFinished(() => client.end());
    return async (sql = STATE) => (await client.query(sql)).rows;
  }

  beforeAll(async () => {
    own = new OwnServers();
    direct = await own.server("postgres");
    await administer(
      direct,
      "CREATE ROLE hasty LOGIN",
      "ALTER ROLE hasty SET statement_timeout = '2s'",
      "ALTER DATABASE postgres SET TimeZone = 'Asia/Tokyo'",
      "CREATE SCHEMA shop",
      "CREATE TABLE t (x INTEGER UNIQUE DEFERRABLE INITIALLY DEFERRED)",
    );
    port = await freePort();
    const server = `host=127.0.0.1 port=${new URL(direct).port} dbname=postgres`;
    fs.writeFileSync(join(own.folder, "users.txt"), '"postgres" ""\n"hasty" ""\n');
    fs.writeFileSync(
      join(own.folder, "pgbouncer.ini"),
      `[databases]
one = ${server} pool_size=1 connect_query='SET work_mem = 7777'
several = ${server} pool_size=3
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = trust
auth_file = users.txt
pool_mode = transaction
max_client_conn = 30
`,
    );
    await own.start("pgbouncer", "pgbouncer.ini", through("one"));
  });
  afterAll(() => own.clear());

  describe.each(["", "pgbouncer=true"])("with the parameters %j", (query) => {
    describe("while a second client watches the sessions", () => {
      let watcher: pg.Client, watching: Promise<void>;
      let isOver = false;
      const seen = new Set<string>();
      beforeAll(async () => {
        await (watcher = new pg.Client(through("several"))).connect();
        const look = `SELECT current_setting('statement_timeout') || ' ' || current_setting('TimeZone') || ' ' ||
          current_setting('extra_float_digits') AS state, pg_sleep(0.002)`;
        watching = (async () => {
          while (!isOver) seen.add((await watcher.query(look)).rows[0].state);
        })();
      });
      afterAll(async () => {
        isOver = true;
        await watching.finally(() => watcher.end());
      });
      databaseContract("PgBouncer", () => connect(through("several", query)));

      describe("afterwards", () => {
        test("the watcher has seen none of our settings", async () => {
          await expect.poll(() => [...seen]).toEqual(["0 Asia/Tokyo 1"]);
        });
      });
    });

    test("our settings hold for our statements, and for nobody else's", async () => {
      const [ask, database] = [await neighbour(), open(through("one", `schema=shop&${query}`))];
      const before = await ask();
      expect(before[0].settings.work_mem).toBe("7777");
      const ours =
        "SELECT current_setting('statement_timeout'), current_setting('TimeZone'), current_schema(), current_setting('application_name')";
      for (const send of [read, write]) {
        expect(await send(database, ours)).toEqual([["11s", "UTC", "shop", "tusk"]]);
        expect(await ask()).toEqual(before);
        await expect(send(database, "SELECT 1 / 0")).rejects.toThrow(/division/);
        expect(await ask()).toEqual(before);
      }
    });

    test.each([
      "SET statement_timeout = 1234",
      "SET work_mem = 9999",
      "SET TimeZone = 'Europe/Paris'",
      "SET ROLE hasty",
      "SET SESSION AUTHORIZATION hasty",
      "SELECT set_config('app.tenant', '7', false)",
      "SELECT pg_advisory_lock(1)",
      "CREATE TEMP TABLE scratch (x INTEGER)",
      "DECLARE c CURSOR WITH HOLD FOR SELECT 1",
      "PREPARE p AS SELECT 1",
      "LISTEN news",
    ])("%s does not outlive its transaction", async (sql) => {
      const [ask, database] = [await neighbour(), open(through("one", query))];
      const before = await ask();
      await write(database, sql);
      expect(await ask()).toEqual(before);
      for (const end of ["commit", "rollback", "fail"]) {
        const transaction = await database.begin(new AbortController().signal);
        await write(transaction, sql);
        if (end === "fail") {
          await write(transaction, "SELECT 1 / 0").catch(String);
          await expect(transaction.commit()).rejects.toThrow(/earlier error/);
        } else await transaction[end]();
        expect(await ask(), end).toEqual(before);
      }
    });

    test("a statement past its time is stopped and not kept, and the client behind it is not cancelled", async () => {
      const ask = await neighbour();
      const [slow, controller] = ["INSERT INTO t SELECT 1 FROM pg_sleep(50)", new AbortController()];
      const database = open(through("one", query), { callTime: 100 });
      const outcome = write(database, slow, { signal: controller.signal }).catch(String);
      await expect.poll(() => running(slow), { timeout: 20_000 }).toBe(1);
      const theirs = ask("SELECT COUNT(*)::int AS n, pg_sleep(0.2) FROM t");
      controller.abort();
      expect(await outcome).toMatch(/cancelled/);
      expect(await theirs).toMatchObject([{ n: 0 }]);
      expect(await running(slow)).toBe(0);
    });
  });

  test("cancelling as a statement ends never hits the next client", async () => {
    const [ask, database] = [await neighbour(), open(through("one"))];
    for (let round = 0; round < 15; round++) {
      await write(database, "SELECT 1");
      const ours = write(database, "SELECT pg_sleep(0.005)", { signal: AbortSignal.timeout(3 + (round % 10)) });
      const theirs = new Promise(setImmediate).then(() => ask("SELECT 1 AS n, pg_sleep(0.02)"));
      expect((await Promise.all([theirs, ours.catch(String)]))[0]).toMatchObject([{ n: 1 }]);
    }
  });

  test("a write that fails at its commit is an error, and the connection goes on working", async () => {
    const database = open(through("one"));
    await expect(write(database, "INSERT INTO t VALUES (1), (1)")).rejects.toThrow(/duplicate/);
    expect(await write(database, "SELECT x FROM t")).toEqual([]);
  });

  test("statements that refuse a transaction work, unless they would miss the URL's schema", async () => {
    const database = open(through("one"));
    for (const sql of ["VACUUM t", "CREATE INDEX CONCURRENTLY i ON t (x)", "DO $$ BEGIN COMMIT; END $$"]) {
      await write(database, sql);
    }
    expect(await read(database, "SELECT to_regclass('i')::text")).toEqual([["i"]]);
    await expect(write(open(through("one", "schema=shop")), "VACUUM")).rejects.toThrow(/transaction block/);
  });

  test("a transaction can choose its isolation level", async () => {
    const transaction = await open(through("one")).begin(new AbortController().signal);
    await write(transaction, "SET TRANSACTION ISOLATION LEVEL SERIALIZABLE");
    expect(await write(transaction, "SHOW transaction_isolation")).toEqual([["serializable"]]);
    await transaction.commit();
  });

  test("a role's lower time limit holds", async () => {
    const database = open(through("one", "", "hasty"));
    for (const send of [read, write]) expect(await send(database, "SHOW statement_timeout")).toEqual([["2s"]]);
  });

  test("statements share the connections that the pooler allows", async () => {
    const database = open(through("several", "connection_limit=50"));
    const numbers = Array.from({ length: 50 }, (_, index) => index);
    const answers = await Promise.all(numbers.map((n) => read(database, `SELECT ${n} FROM pg_sleep(0.01)`)));
    expect(answers.flat(2)).toEqual(numbers);
  });

  test("waiting for the pooler's session is not a failure to connect", async () => {
    const database = open(through("one", "connect_timeout=1"), { callTime: 50 });
    const sleeps = [1, 2].map((n) => read(database, `SELECT ${n} FROM pg_sleep(1.2)`));
    expect((await Promise.all(sleeps)).flat(2)).toEqual([1, 2]);
  });

  test("replicas that migrate together apply each file once, and leave nothing behind", async () => {
    const cwd = folderWith({
      "app.tsk": `#database { url: "${through("one", "schema=shop")}" }`,
      "migrations/1.sql": "SET statement_timeout = '1h'; CREATE TABLE migrated (n INT);",
      "migrations/2.sql": "INSERT INTO migrated VALUES (1);",
    });
    const ask = await neighbour();
    const before = await ask();
    await Promise.all(
      [1, 2, 3].map(() => promisify(execFile)(process.execPath, [TUSK, "migrate", "app.tsk"], { cwd })),
    );
    expect(await ask("SELECT n FROM shop.migrated")).toEqual([{ n: 1 }]);
    expect(await ask()).toEqual(before);
  });
});
