/** Servers with limits of their own, and a pair of them behind one address. */
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { loadString } from "../../../src/index.js";
import { describeIf } from "../../support/servers.js";
import { administer, find, open, read, write, OwnServers } from "./own-servers.js";
import { relayTo } from "./relay.js";

vi.setConfig({ testTimeout: 60_000, hookTimeout: 120_000 });

const SQL = {
  postgres: {
    program: "postgres",
    prepare: ["CREATE DATABASE shop"],
    user: (name, { connections = -1, seconds = 0 } = {}) => [
      `CREATE ROLE ${name} LOGIN CONNECTION LIMIT ${connections} IN ROLE pg_read_all_data, pg_write_all_data`,
      `ALTER ROLE ${name} SET statement_timeout = ${seconds * 1000}`,
    ],
    limit: "SELECT setting::float / 1000 FROM pg_settings WHERE name = 'statement_timeout'",
    sleep: (seconds) => `pg_sleep(${seconds})`,
    id: "SELECT pg_backend_pid()",
    readOnly: (is) => [`ALTER SYSTEM SET default_transaction_read_only = ${is}`, "SELECT pg_reload_conf()"],
  },
  mysql: {
    program: "mariadbd",
    prepare: ["CREATE DATABASE shop"],
    user: (name, { connections = 0, seconds = 0 } = {}) => [
      `CREATE USER ${name} WITH MAX_USER_CONNECTIONS ${connections} MAX_STATEMENT_TIME ${seconds}`,
      `GRANT ALL ON shop.* TO ${name}`,
    ],
    limit: "SELECT @@max_statement_time",
    sleep: (seconds) => `(SELECT SLEEP(${seconds})) AS pause`,
    id: "SELECT CONNECTION_ID()",
    readOnly: (is) => [`SET GLOBAL read_only = ${is}`],
  },
};

for (const dialect of ["postgres", "mysql"] as const) {
  const sql = SQL[dialect];
  describeIf(Boolean(find(sql.program)), sql.program)(dialect, () => {
    let own: OwnServers, first: string, second: string;
    const as = (user: string, server = first) => `${dialect}://${user}@${new URL(server).host}/shop`;
    const owner = (server = first) => as(new URL(server).username, server);
    async function userWith(name: string, limits: object): Promise<string> {
      await administer(first, ...sql.user(name, limits));
      return as(name);
    }

    beforeAll(async () => {
      own = new OwnServers();
      [first, second] = await Promise.all(
        ["first", "second"].map(async (name) => {
          const server = await own.server(dialect, name);
          await administer(server, ...sql.prepare, ...sql.user("app"));
          await administer(
            owner(server),
            "CREATE TABLE t (x INTEGER)",
            `CREATE VIEW server AS SELECT '${name}' AS name`,
          );
          return server;
        }),
      );
    });
    afterAll(() => own.clear());

    test.each([
      [0, 10, 11],
      [2, 10, 2],
      [120, 10, 11],
      [120, 1000, 120],
      [2, Infinity, 2],
      [0, Infinity, 0],
    ])("a user's limit of %d s and a callTime of %d s give %d s", async (seconds, callTime, expected) => {
      const database = open(await userWith(`timed_${seconds}_${callTime}`.toLowerCase(), { seconds }), { callTime });
      for (const send of [write, read, write]) expect(await send(database, sql.limit)).toEqual([[expected]]);
      const transaction = await database.begin(new AbortController().signal);
      expect(await write(transaction, sql.limit)).toEqual([[expected]]);
      await transaction.commit();
    });

    test("a user's lower limit stops a statement", async () => {
      const database = open(await userWith("hasty", { seconds: 0.5 }));
      await expect(read(database, `SELECT 1 FROM ${sql.sleep(5)}`)).rejects.toThrow(/statement.time/);
    });

    test.each([5, 1])("a load of 12 queries shares the %d connections that the server allows", async (connections) => {
      const database = await userWith(`few_${connections}`, { connections });
      const numbers = Array.from({ length: 12 }, (_, index) => index);
      const text = numbers.map((n) => `q${n}: @query.value("SELECT ${n} FROM ${sql.sleep(0.05)}")`).join("\n");
      expect(Object.values(await loadString(text, { database }))).toEqual(numbers);
    });

    // Unlike a user's limit, this one is refused before the handshake. Ten is the least that it can be.
    if (dialect === "mysql")
      test("statements share the connections of a whole server", async () => {
        const administrator = open(first);
        await write(administrator, "SET GLOBAL max_connections = 10");
        try {
          const database = open(as("app"));
          const numbers = Array.from({ length: 30 }, (_, index) => index);
          const answers = await Promise.all(numbers.map((n) => read(database, `SELECT ${n} FROM ${sql.sleep(0.1)}`)));
          expect(answers.flat(2)).toEqual(numbers);
        } finally {
          await write(administrator, "SET GLOBAL max_connections = DEFAULT");
        }
      });

    test("the last connection that the server allows is reused", async () => {
      const database = open(await userWith("single", { connections: 1 }));
      expect(await write(database, sql.id)).toEqual(await write(database, sql.id));
    });

    test("waits for another client to leave a full server, and says so if none does", async () => {
      const url = await userWith("crowded", { connections: 1 });
      const other = open(url);
      await other.begin(new AbortController().signal);
      const failure = await read(open(`${url}?connect_timeout=1`), "SELECT 1").catch((thrown) => thrown);
      expect(failure.details.hint).toMatch(/Other clients hold/);
      const relay = await relayTo(url);
      const waiting = read(open(`${relay.url}?connect_timeout=30`), "SELECT 1");
      await expect.poll(relay.accepted, { timeout: 20_000 }).toBeGreaterThan(1);
      await other.close();
      expect(await waiting).toEqual([[1]]);
    });

    test.each(["statements", "transactions"])("%s resume after a failover, under steady traffic", async (kind) => {
      const relay = await relayTo(as("app"));
      const database = open(relay.url);
      const insert = "INSERT INTO t VALUES (1)";
      async function attempt(): Promise<unknown> {
        if (kind === "statements") return write(database, insert);
        const transaction = await database.begin(new AbortController().signal);
        await write(transaction, insert).catch(async (thrown) => {
          await transaction.rollback();
          throw thrown;
        });
        return transaction.commit();
      }
      const writers = [1, 2, 3, 4].map(() => ({ inARow: 0, failures: 0 }));
      let isOver = false;
      const traffic = writers.map(async (writer) => {
        while (!isOver) {
          await attempt().then(
            () => writer.inARow++,
            () => Object.assign(writer, { inARow: 0, failures: writer.failures + 1 }),
          );
          await sleep(2);
        }
      });
      const count = async (server: string) =>
        (await read(open(owner(server)), "SELECT COUNT(*) FROM t"))[0][0] as number;
      try {
        await administer(owner(second), "DELETE FROM t");
        await expect.poll(() => writers.every(({ inARow }) => inARow > 3), { timeout: 20_000 }).toBe(true);
        // The old server keeps its connections, and only new ones reach the other.
        relay.moveTo(second);
        await administer(first, ...sql.readOnly("ON"));
        await expect.poll(() => count(second), { timeout: 20_000 }).toBeGreaterThan(20);
      } finally {
        isOver = true;
        await Promise.all(traffic);
        await administer(first, ...sql.readOnly("OFF"));
      }
      // Each had at most one statement on its way to the old server.
      expect(Math.max(...writers.map(({ failures }) => failures))).toBe(1);
      expect(await read(database, "SELECT name FROM server")).toEqual([["second"]]);
    });

    test("a write that a load refuses does not cost the connection", async () => {
      const database = open(as("app"));
      const id = await read(database, sql.id);
      await expect(read(database, "INSERT INTO t VALUES (1)")).rejects.toThrow(/read.only/i);
      expect(await read(database, sql.id)).toEqual(id);
    });

    test("steady reads follow the address within five minutes", async () => {
      vi.useFakeTimers({ toFake: ["Date"] });
      onTestFinished(() => void vi.useRealTimers());
      const relay = await relayTo(as("app"));
      const database = open(relay.url);
      const name = async () => (await read(database, "SELECT name FROM server"))[0][0];
      await name();
      relay.moveTo(second);
      expect(await name()).toBe("first");
      vi.advanceTimersByTime(300_000);
      await name();
      expect(await name()).toBe("second");
    });

    test("when one idle connection has gone silent, the others are not tried", async () => {
      const relay = await relayTo(as("app"));
      const database = open(`${relay.url}?connect_timeout=1`);
      const held = await Promise.all([1, 2, 3].map(() => database.begin(new AbortController().signal)));
      for (const transaction of held) await transaction.commit();
      const asked = relay.freeze();
      relay.moveTo(second);
      expect(await read(database, "SELECT name FROM server")).toEqual([["second"]]);
      await Promise.all([1, 2, 3].map(() => read(database, "SELECT 1")));
      expect(asked(/BEGIN|SET NAMES/)).toBe(1);
    });
  });
}
