import { spawnSync } from "node:child_process";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { databaseDrivers } from "../../../src/adapters/database/index.js";
import { loadFile, loadString } from "../../../src/index.js";
import { DEFAULT_LIMITS } from "../../../src/source/limits.js";
import { statement } from "../../adapters/database/contract.js";
import { relayTo } from "../../adapters/database/relay.js";
import { stopClock } from "../../support/clock.js";
import { folderWith, ROOT } from "../../support/folder.js";
import { describeWith, freePort, SERVERS } from "../../support/servers.js";
import { tusk } from "../../support/tusk.js";

vi.setConfig({ testTimeout: 60_000 });

const failure = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );
const node = (args, cwd) => spawnSync(process.execPath, args, { cwd, env: {}, encoding: "utf8", timeout: 30_000 });

const SQL = {
  postgres: {
    driver: "pg",
    lock: (table) => `LOCK TABLE ${table}`,
    waiting: "SELECT COUNT(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND query LIKE $1",
    refused: ["SET TRANSACTION READ WRITE", "DO 'BEGIN END'", "CALL p()", "COPY (SELECT 1) TO STDOUT"],
  },
  mysql: {
    driver: "mysql2",
    lock: (table) => `LOCK TABLES ${table} WRITE`,
    waiting: "SELECT COUNT(*) FROM information_schema.processlist WHERE state LIKE '%lock' AND info LIKE ?",
    refused: [
      "SET STATEMENT tx_read_only = 0 FOR SELECT 1",
      "CALL p()",
      "/*! SET @x = */ (SELECT 1)",
      "SELECT x FROM no_such_table INTO OUTFILE ''",
    ],
  },
};

for (const dialect of ["postgres", "mysql"] as const) {
  const url = SERVERS[dialect];
  const sql = SQL[dialect];
  const table = `query_${process.pid}`;
  const load = (text, options = {}) => loadString(text, { env: {}, database: url, ...options });

  (await describeWith(dialect))(`@query on ${dialect}`, () => {
    let admin;
    beforeAll(async () => {
      admin = databaseDrivers.locate(url, ".").open({ limits: DEFAULT_LIMITS });
      await admin.query(statement(`CREATE TABLE ${table} (id INTEGER PRIMARY KEY, name VARCHAR(20))`));
      await admin.query(statement(`INSERT INTO ${table} VALUES (1, 'free'), (2, 'pro')`));
    }, 60_000);
    afterAll(async () => {
      await admin.query(statement(`DROP TABLE ${table}`));
      await admin.close();
    });

    test("gives the values that SQLite gives", async () => {
      const text = `
        $part: "r"
        count: @query("SELECT COUNT(*) FROM ${table}")
        mean: @query("SELECT AVG(id) FROM ${table}")
        row: @query("SELECT * FROM ${table} WHERE id = ?", 2)
        like: @query("SELECT name FROM ${table} WHERE name LIKE '%\${part}%' AND id IN (?) ORDER BY id LIMIT ?", [1, 2], 5)
        none: @query("SELECT name FROM ${table} WHERE id IN (?)", [])
        all: @query("SELECT id FROM ${table} WHERE name NOT IN (?) ORDER BY id", [])
        above: @query("SELECT id FROM ${table} WHERE id > ?", 1.5)
        bound: @query("SELECT ? AS a, ? AS b, ? AS c, ? AS d, ? AS e", 5, 1.5, "x", null, 9007199254740993)
        built: @Query("${table}").where("id", ">", 0).orderBy("id").skip(1).findAll()
        counted: @Query("${table}").count()`;
      const folder = folderWith({
        "main.tsk": `#database { setup: "schema.sql" }\n${text}`,
        "schema.sql": `CREATE TABLE ${table} (id INTEGER, name TEXT); INSERT INTO ${table} VALUES (1, 'free'), (2, 'pro')`,
      });
      const { "#database": _, ...expected } = await loadFile(join(folder, "main.tsk"), { env: {} });
      expect(expected).toMatchObject({ count: 2, all: [1, 2], bound: { a: 5, e: 2n ** 53n + 1n } });
      expect(await load(text)).toEqual(expected);
    });

    test("twenty independent slow queries are on the server at once", async () => {
      const gate = await admin.begin(new AbortController().signal);
      await gate.query(statement(sql.lock(table)));
      const numbers = Array.from({ length: 20 }, (_, index) => index);
      const text = numbers.map((n) => `q${n}: @query("SELECT COUNT(*) + ${n} FROM ${table}")`).join("\n");
      const loading = load(text, { limits: { callTime: 50, loadTime: 50 } });
      const waiting = async () => (await admin.query(statement(sql.waiting, [`SELECT COUNT%${table}`]))).rows[0][0];
      try {
        await expect.poll(waiting, { timeout: 30_000 }).toBe(20n);
      } finally {
        await gate.rollback();
      }
      expect(Object.values(await loading)).toEqual(numbers.map((n) => n + 2));
    });

    test("a load sends only statements that read", async () => {
      for (const text of [`DELETE FROM ${table}`, ...sql.refused]) {
        expect((await failure(load(`a: @query(${JSON.stringify(text)})`))).message, text).toMatch(/A load can/);
      }
    });

    test("a named connection writes in a function, in transactions that nest", async () => {
      const config = await loadString(
        `#database main { url: "${url}" }
        add: id => @query("INSERT INTO ${table} (id) VALUES (?)", id, db: "main")
        both: (a, b) => @db.transaction(() => { @add(a); @add(b) }, db: "main")
        some: () => @db.transaction(() => { @add(7); @try(@both(8, 1), null) }, db: "main")
        take: () => @query("DELETE FROM ${table} WHERE id > 2", db: "main").changes`,
        { env: {} },
      );
      await expect(config.both(3, 1)).rejects.toThrow(/duplicate/i);
      expect(await config.take()).toBe(0);
      await config.both(3, 4);
      await config.some();
      expect(await config.take()).toBe(3);
    });

    test("a process exits by itself, also when the result holds functions", () => {
      const folder = folderWith({
        "a.tsk": 'a: @query("SELECT 1")',
        "f.tsk": 'a: @query("SELECT 1")\nf: n => @query("SELECT ?", n)',
      });
      expect(tusk(["parse", "a.tsk", "--database", url], { cwd: folder })).toMatchObject({ status: 0, stderr: "" });
      const program = `
        require(${JSON.stringify(ROOT)}).loadFile("f.tsk", { database: ${JSON.stringify(url)} }).then(async (config) => {
          const answer = await config.f(2);
          const holding = process.getActiveResourcesInfo().filter((kind) => /TCP|Timeout/.test(kind));
          console.log(config.a, answer, holding);
        });`;
      expect(node(["-e", program], folder)).toMatchObject({ status: 0, stdout: "1 2 []\n" });
    });

    test("with the database down, stale_if_error serves the last value, and otherwise the error is located", async () => {
      const [relay, pass] = [await relayTo(url), stopClock()];
      const warnings = [];
      const options = { database: undefined, onWarning: ({ code }) => warnings.push(code) };
      const head = `#database { url: "${relay.url}" }\n\n`;
      const query = `@query("SELECT COUNT(*) FROM ${table}")`;
      const cached = `${head}plans: @cache("20s", ${query}, stale_if_error: "1h")`;
      expect((await load(cached, options)).plans).toBe(2);
      relay.set("down");
      expect([(await load(cached, options)).plans, warnings]).toEqual([2, []]);
      pass(40);
      expect([(await load(cached, options)).plans, warnings]).toEqual([2, ["cache"]]);
      const { diagnostics } = await failure(load(`${head}plans: ${query}`, options));
      expect(diagnostics).toMatchObject([{ code: "database", path: "plans", line: 3 }]);
    });

    test("a refused login shows no password", async () => {
      const wrong = Object.assign(new URL(url), {
        username: `nobody_${process.pid}`,
        password: "hunter2",
        pathname: "/absent",
      });
      const error = await failure(load('a: @query("SELECT 1")', { database: wrong.href }));
      expect(error.message).toMatch(/Cannot connect/);
      expect(inspect(error, { depth: null, showHidden: true })).not.toContain("hunter2");
    });
  });

  describe(`@query without ${dialect}`, () => {
    test("a missing driver gets the command that installs it", async () => {
      const folder = folderWith({ "a.tsk": 'a: @query("SELECT 1")' });
      for (const name of ["bin", "dist", "package.json"])
        cpSync(join(ROOT, name), join(folder, name), { recursive: true });
      const database = `${dialect}://127.0.0.1:${await freePort()}/x`;
      const { status, stderr } = node(["bin/tusk.js", "parse", "a.tsk", "--database", database], folder);
      expect([status, stderr]).toEqual([1, expect.stringContaining(`npm install ${sql.driver}`)]);
    });

    test.each(["", "?wrong=1"])("the command line shows no password that the file holds (%j)", async (query) => {
      const directive = `#database { url: "${dialect}://u:hunter2@127.0.0.1:${await freePort()}/x${query}" }`;
      const { status, stderr } = tusk(["parse", "a.tsk"], {
        cwd: folderWith({ "a.tsk": `${directive}\na: @query("SELECT 1")` }),
      });
      expect([status, stderr]).toEqual([1, expect.stringContaining("database")]);
      expect(stderr).not.toContain("hunter2");
    });
  });
}
