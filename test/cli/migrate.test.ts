import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import path from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { databaseDrivers } from "../../src/adapters/database/index.js";
import { runSql } from "../../src/cli/migrate/journal.js";
import { readScript } from "../../src/cli/migrate/script.js";
import { DEFAULT_LIMITS } from "../../src/source/limits.js";
import { Source } from "../../src/source/source.js";
import { folderWith, writeFiles } from "../support/folder.js";
import { describeWith, SERVERS } from "../support/servers.js";
import { TUSK, tusk } from "../support/tusk.js";

async function ask(url, sql) {
  const database = databaseDrivers.locate(url, ".").open({ limits: DEFAULT_LIMITS });
  try {
    return (await runSql(database, sql)).map((row) => row.map(String).join(" "));
  } finally {
    await database.close();
  }
}

/** A folder with these migrations, and an empty database. */
async function project(dialect, migrations) {
  const cwd = folderWith({ "app.tsk": 'count: @query("SELECT COUNT(*) FROM absent")' });
  let url = `sqlite:${cwd}/app.db`;
  if (dialect !== "sqlite") {
    const name = `tusk_${randomUUID().replaceAll("-", "")}`;
    await ask(SERVERS[dialect], `CREATE DATABASE ${name}`);
    onTestFinished(() => ask(SERVERS[dialect], `DROP DATABASE ${name}${dialect === "postgres" ? " (FORCE)" : ""}`));
    url = Object.assign(new URL(SERVERS[dialect]), { pathname: name }).href;
  }
  const add = (files) => writeFiles(path.join(cwd, "migrations"), files);
  add(migrations);
  const options = { cwd, env: { DATABASE_URL: url } };
  const run = (...args) => tusk(["migrate", "app.tsk", ...args], options);
  return {
    cwd,
    add,
    run,
    ask: (sql) => ask(url, sql),
    states: () => JSON.parse(run("status", "--format", "json").stdout).map(({ state }) => state),
    start() {
      const child = spawn(process.execPath, [TUSK, "migrate", "app.tsk"], options);
      let output = "";
      for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
      return { child, ended: once(child, "close").then(([status]) => ({ status, output })) };
    },
  };
}

const TRIGGERS = {
  sqlite: `CREATE TRIGGER noted AFTER INSERT ON t BEGIN
      INSERT INTO log VALUES (CASE WHEN new.n > 0 THEN 'a;b' END); END;`,
  postgres: `CREATE FUNCTION note() RETURNS trigger AS $$ BEGIN INSERT INTO log VALUES ('a;b'); RETURN NEW; END $$ LANGUAGE plpgsql;
    CREATE TRIGGER noted AFTER INSERT ON t FOR EACH ROW EXECUTE FUNCTION note();`,
  mysql: `DELIMITER $$
    CREATE TRIGGER noted AFTER INSERT ON t FOR EACH ROW BEGIN IF NEW.n > 0 THEN INSERT INTO log VALUES ('a;b'); END IF; END$$
    DELIMITER ;`,
};

const suites = { sqlite: describe, postgres: await describeWith("postgres"), mysql: await describeWith("mysql") };

for (const [dialect, suite] of Object.entries(suites)) {
  suite(dialect, () => {
    test("replicas that start together apply each file once, in the order of the numbers", async () => {
      const { start, ask, states } = await project(dialect, {
        "2_tables.sql": "-- old line ends\rCREATE TABLE t (n INT);\rCREATE TABLE log (note TEXT) -- no last mark",
        "9_trigger.sql": TRIGGERS[dialect],
        "10_it's.sql": "\ufeffBEGIN;\r\nINSERT INTO t VALUES (1);\r\nCOMMIT;\r\n-- migrate:down\r\nDROP TABLE t;",
        "10_it's.down.sql": "DROP TABLE t;",
        "README.md": "Not SQL",
      });
      expect(states()).toEqual(["pending", "pending", "pending"]);
      const results = await Promise.all(Array.from({ length: 6 }, () => start().ended));
      expect(results.filter(({ status }) => status !== 0)).toEqual([]);
      const applied = results.flatMap(({ output }) => output.match(/(?<=Applied ).*/g) ?? []);
      expect(applied.toSorted()).toEqual(["10_it's.sql", "2_tables.sql", "9_trigger.sql"]);
      expect(await ask("SELECT n, note FROM t, log")).toEqual(["1 a;b"]);
      expect(states()).toEqual(["applied", "applied", "applied"]);
    });

    test("a failure has its line, keeps nothing of its file, and can be mended", async () => {
      const { run, add, ask } = await project(dialect, {
        "1_table.sql": "CREATE TABLE t (n INT);",
        "2_rows.sql": "INSERT INTO t VALUES (1);\n\n  INSERT INTO nowhere VALUES (2);",
        "3_more.sql": "CREATE TABLE t (n INT);",
      });
      const failed = run();
      expect(failed).toMatchObject({ status: 1, stdout: "Applied 1_table.sql\n" });
      expect(failed.stderr).toMatch(/^migrations.2_rows.sql:3:3: error\[database\]: .*nowhere[^]*None of this/);
      add({ "2_rows.sql": "INSERT INTO t VALUES (1);" });
      expect(run().stderr).toMatch(/3_more.sql:1:1: [^]*None of this/);
      add({ "3_more.sql": "" });
      expect(run()).toMatchObject({ status: 0, stdout: "Applied 3_more.sql\n" });
      expect(await ask("SELECT n FROM t")).toEqual(["1"]);
    });
  });
}

suites.mysql("changes of schema on MySQL", () => {
  test("a file that fails halfway stops every later run, until its row is deleted", async () => {
    const { run, add, ask, states } = await project("mysql", {
      "1.sql": "CREATE TABLE a (n INT); CREATE TABLE a (n INT)",
    });
    expect(run().stderr).toContain("the statements before this one stay");
    expect(states()).toEqual(["unfinished"]);
    add({ "1.sql": "CREATE TABLE a (n INT); SET @s = 'CREATE TABLE b (n INT)'; PREPARE s FROM @s; EXECUTE s" });
    const { status, stderr } = run();
    expect(status).toBe(1);
    await ask("DROP TABLE a");
    await ask(/`(DELETE .*)`/.exec(stderr)[1]);
    expect(run()).toMatchObject({ status: 0, stderr: "" });
    expect(await ask("SELECT COUNT(*) FROM b")).toEqual(["0"]);
  });
});

suites.postgres("PostgreSQL's own statements", () => {
  const index = "CREATE INDEX CONCURRENTLY i ON t (n);";

  test("an index is built concurrently while other replicas wait, and a dump may clear the search path", async () => {
    const dump = "SELECT pg_catalog.set_config('search_path', '', false); CREATE TABLE public.t (n INT);";
    const { run, add, start, ask } = await project("postgres", { "1.sql": dump, "2.sql": index });
    expect(run().stderr).toContain("-- tusk-no-transaction");
    add({ "2.sql": `-- tusk-no-transaction\nSELECT pg_sleep(0.3);\n${index}` });
    const results = await Promise.all([start().ended, start().ended, start().ended]);
    expect(results.map(({ status }) => status)).toEqual([0, 0, 0]);
    expect(await ask("SELECT indisvalid FROM pg_index WHERE indexrelid = 'i'::regclass")).toEqual(["true"]);
  });

  test("a replica that is killed frees the lock, and keeps nothing", async () => {
    const { run, add, start, ask } = await project("postgres", {
      "1.sql": `CREATE TABLE t (n INT);${"SELECT pg_sleep(0.1);".repeat(600)}`,
    });
    const { child, ended } = start();
    const sleepers = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'";
    await vi.waitUntil(async () => (await ask(sleepers)).length > 0, { timeout: 40_000 });
    child.kill("SIGKILL");
    await ended;
    add({ "1.sql": "CREATE TABLE t (n INT);" });
    expect(run()).toMatchObject({ status: 0, stdout: "Applied 1.sql\n" });
  });
});

test("rebuilding a SQLite table keeps the rows that refer to it, and a row that refers to nothing fails", async () => {
  const { run, ask, states } = await project("sqlite", {
    "1.sql": `CREATE TABLE a (id INTEGER PRIMARY KEY); CREATE TABLE b (a REFERENCES a ON DELETE CASCADE);
      INSERT INTO a VALUES (1); INSERT INTO b VALUES (1);`,
    "2.sql": `PRAGMA foreign_keys = OFF; CREATE TABLE c (id INTEGER PRIMARY KEY, n); INSERT INTO c SELECT id, 0 FROM a;
      DROP TABLE a; ALTER TABLE c RENAME TO a; PRAGMA foreign_keys = ON;`,
    "3.sql": "DELETE FROM a",
  });
  expect(run().stderr).toContain("refers to nothing, in b");
  expect(states()).toEqual(["applied", "applied", "pending"]);
  expect(await ask("SELECT id, a FROM a, b")).toEqual(["1 1"]);
});

test("an edited file stops the run; one that is late or gone only warns", async () => {
  const { run, add, cwd, states } = await project("sqlite", { "1.sql": "SELECT\n1", "3.sql": "SELECT 3" });
  expect(states()).toEqual(["pending", "pending"]);
  expect(fs.existsSync(path.join(cwd, "app.db"))).toBe(false);
  run();
  add({ "1.sql": "SELECT 11", "2.sql": "SELECT 2" });
  fs.rmSync(path.join(cwd, "migrations/3.sql"));
  expect(run()).toMatchObject({ status: 1, stdout: "", stderr: expect.stringContaining("1.sql is not the migration") });
  expect(states()).toEqual(["changed", "pending", "missing"]);
  add({ "1.sql": "SELECT\r\n1\r\n" });
  expect(run("--strict")).toMatchObject({ status: 1, stdout: "" });
  const { status, stderr } = run();
  expect(status).toBe(0);
  expect(stderr).toMatch(/3.sql was applied, and is not in the folder/);
  expect(stderr).toMatch(/2.sql runs out of order, after 3.sql/);
});

test.each([
  [{ "users.sql": "" }, "must start with its number"],
  [{ "1_a.sql": "", "01_b.sql": "" }, "has the number 1 too"],
  [{ "1_a.js": "" }, "must be a `.sql` file"],
  [{ "1.sql": "SELECT 1", "2.sql": "SELECT 'a" }, "2.sql:1:8: error[database]: This string is never closed"],
  [{ "1.sql": "SELECT 1;\nROLLBACK" }, "1.sql:2:1: error[database]: A migration cannot roll itself back"],
  [{ "1.sql": "PRAGMA journal_mode = WAL" }, "belongs in the `setup` script"],
])("%j is refused, and nothing is applied", async (files, message) => {
  const { run } = await project("sqlite", files);
  expect(run()).toMatchObject({ status: 1, stdout: "", stderr: expect.stringContaining(message) });
});

test("each database has its own folder, and one in memory is refused", () => {
  const cwd = folderWith({
    "app.tsk": '#database { url: "sqlite:a.db", migrations: "a" }\n#database b { url: "sqlite:b.db", migrations: "b" }',
    "a/1.sql": "",
    "b/2.sql": "",
    "bare.tsk": "",
    "migrations/1.sql": "",
  });
  expect(tusk(["migrate", "app.tsk", "--db", "b"], { cwd }).stdout).toBe("b: Applied 2.sql\n");
  expect(tusk(["migrate", "app.tsk"], { cwd }).stdout).toBe("Applied 1.sql\nb: The database is up to date.\n");
  expect(tusk(["migrate", "bare.tsk"], { cwd }).stderr).toContain("is in memory");
});

test.each([
  ["sqlite", "CREATE TRIGGER t AFTER UPDATE ON a BEGIN UPDATE a SET x = new.begin; SELECT CASE WHEN 1 THEN 2 END; END"],
  ["sqlite", "CREATE TABLE event (begin TEXT, function TEXT)"],
  ["postgres", "CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT 1; SELECT 2; END"],
  ["postgres", "CREATE RULE r AS ON INSERT TO a DO (SELECT 1; SELECT 2)"],
  ["postgres", "DO $x$ BEGIN PERFORM '{}'::jsonb ? 'a'; END; $x$"],
  ["postgres", "ROLLBACK TO SAVEPOINT s"],
  ["mysql", "CREATE DEFINER = a@b PROCEDURE p() BEGIN WHILE 1 DO BEGIN END; END WHILE; SELECT 'a\\';'; END"],
  ["mysql", "/*!40101 SET NAMES utf8mb4 */"],
])("%s: %s is one statement", (dialect, sql) => {
  const { statements } = readScript(new Source("a.sql", `-- a; b\n${sql};;\nSELECT 1`), dialect);
  expect(statements.map((each) => each.sql)).toEqual([sql, "SELECT 1"]);
});
