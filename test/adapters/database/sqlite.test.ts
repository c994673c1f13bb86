import {
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { databaseDrivers } from "../../../src/adapters/database/index.js";
import { SqliteProcess } from "../../../src/adapters/database/sqlite-process.js";
import { toIsoTimestamp } from "../../../src/adapters/database/values.js";
import { DEFAULT_LIMITS } from "../../../src/source/limits.js";
import { ENDLESS, endlessSqlTakes, onEndlessSql } from "../../support/endless-sql.js";
import { databaseContract, statement } from "./contract.js";

vi.setConfig({ testTimeout: 60_000 });

const SCHEMA = "CREATE TABLE t (id INTEGER PRIMARY KEY, x UNIQUE); INSERT INTO t VALUES (1, 'a');";

let folder;
let opened = [];
beforeEach(() => void (folder = mkdtempSync(join(tmpdir(), "tusk-sqlite-"))));
afterEach(async () => {
  vi.useRealTimers();
  await Promise.all(opened.map((database) => database.close()));
  opened = [];
  rmSync(folder, { recursive: true });
});

function open(url, setup?, limits = {}) {
  const options = { limits: { ...DEFAULT_LIMITS, ...limits }, setup: setup === undefined ? undefined : () => setup };
  const database = databaseDrivers.locate(url, folder).open(options);
  opened.push(database);
  return database;
}
const read = (database, sql, params = []) => database.query(statement(sql, params, { readOnly: true }));
const write = (database, sql) => database.query(statement(sql));
const all = async (database) => (await read(database, "SELECT x FROM t")).rows.flat();

databaseContract("SQLite in memory", () => open("sqlite::memory:"));
databaseContract("SQLite in a file", () => open("sqlite:app.db", ""));

describe("URLs", () => {
  test.each(["sqlite:a.db", "sqlite://a.db", "sqlite3:./a.db", "file:a.db", "a.db", "sqlite:///base/a.db"])(
    "%s",
    (url) => {
      expect(databaseDrivers.locate(url, "/base").address).toBe("sqlite:/base/a.db");
    },
  );

  test.each(["sqlite::memory:", "sqlite://:memory:", "sqlite:///:memory:", ":memory:"])("%s", (url) => {
    expect(databaseDrivers.locate(url, "/base").inMemory).toBe(true);
  });

  test.each([
    "oracle://u:hunter2@h/x.db",
    "u:hunter2@h/x.db",
    "host=h password=hunter2",
    "sqlite://u:hunter2@h/x.db",
    "sqlite:a.db?key=hunter2",
    "sqlite:",
  ])("%s is refused, and not repeated", (url) => {
    expect(() => open(url)).toThrow(/^(?!.*hunter2).*(supported|URL)/);
  });

  test("a path may hold what a URI would escape", async () => {
    expect(await all(open("sqlite:a #1 %41.db", SCHEMA))).toEqual(["a"]);
    expect(readdirSync(folder)).toEqual(["a #1 %41.db"]);
  });
});

describe("parameters and escapes", () => {
  test.each([
    ["file:///a%20b/x.db", "/a b/x.db"],
    ["file://localhost/a%20b/x.db?immutable=1", "/a b/x.db"],
    ["file:100%.db", "/base/100%.db"],
    ["file:x?mode=memory", ":memory:"],
  ])("%s is %s", (url, path) => expect(databaseDrivers.locate(url, "/base").address).toBe(`sqlite:${path}`));

  test("the other spelling of a path is taken when only that exists", async () => {
    for (const name of ["a b.db", "c%20d.db"]) await all(open(`sqlite:${name}`, SCHEMA));
    for (const url of ["sqlite:a%20b.db", "file:c%20d.db"]) expect(await all(open(url))).toEqual(["a"]);
  });

  test.each(["mode=ro", "immutable=1"])("%s reads, and refuses writes", async (query) => {
    await all(open("sqlite:app.db", SCHEMA));
    const database = open(`file:app.db?${query}`);
    expect(await all(database)).toEqual(["a"]);
    await expect(write(database, "DELETE FROM t")).rejects.toThrow(/readonly/);
  });

  test("immutable=1 takes no lock", async () => {
    const holder = open("sqlite:app.db", SCHEMA);
    await write(holder, "PRAGMA locking_mode = EXCLUSIVE");
    await write(holder, "UPDATE t SET x = 'b'");
    expect(await all(open("sqlite:app.db?immutable=1"))).toEqual(["b"]);
  });

  test("mode=rwc creates the file", async () => {
    await write(open("sqlite:new.db?mode=rwc"), "CREATE TABLE t (x)");
    expect(await all(open("sqlite:new.db"))).toEqual([]);
  });
});

describe("a file that is replaced", () => {
  async function build(name, value, mode = "DELETE") {
    const database = open(`sqlite:${name}`, `PRAGMA journal_mode = ${mode}; ${SCHEMA} UPDATE t SET x = '${value}';`);
    await all(database);
    await database.close();
    return join(folder, name);
  }

  test.each(["", "?immutable=1"])("is seen by the next statement, at sqlite:app.db%s", async (query) => {
    const file = await build("app.db", "old");
    const database = open(`sqlite:app.db${query}`);
    expect(await all(database)).toEqual(["old"]);
    renameSync(await build("next.db", "new"), file);
    expect(await all(database)).toEqual(["new"]);
    symlinkSync(await build("third.db", "linked"), join(folder, "link"));
    renameSync(join(folder, "link"), file);
    expect(await all(database)).toEqual(["linked"]);
    rmSync(file);
    await expect(all(database)).rejects.toThrow(/does not exist/);
  });

  test.each(["DELETE", "WAL"])("takes later writes and none of the earlier, with journal_mode %s", async (mode) => {
    const file = await build("app.db", "old", mode);
    const database = open("sqlite:app.db");
    await write(database, "INSERT INTO t (x) VALUES ('earlier')");
    renameSync(await build("next.db", "new", mode), file);
    await write(database, "INSERT INTO t (x) VALUES ('then')");
    expect(await all(open("sqlite:app.db"))).toEqual(["new", "then"]);
  });
});

describe("creating", () => {
  test("a missing file is not created without a script", async () => {
    await expect(all(open("sqlite:typo.db"))).rejects.toThrow(/does not exist/);
    expect(readdirSync(folder)).toEqual([]);
  });

  test("the script runs once, however many open the database at once", async () => {
    const databases = [1, 2, 3].map(() => open("sqlite:app.db", SCHEMA));
    expect(await Promise.all(databases.map(all))).toEqual([["a"], ["a"], ["a"]]);
    await Promise.all(databases.map((database, index) => write(database, `INSERT INTO t (x) VALUES (${index})`)));
    expect(await all(open("sqlite:app.db", "not even SQL"))).toHaveLength(4);
    expect(readdirSync(folder)).toEqual(["app.db"]);
  });

  test("a script may use transactions and a write-ahead log", async () => {
    const database = open("sqlite:app.db", `PRAGMA journal_mode = WAL; BEGIN; ${SCHEMA} COMMIT; -- done`);
    expect(await all(database)).toEqual(["a"]);
    await database.close();
    expect(readdirSync(folder)).toEqual(["app.db"]);
  });

  test("closing in the middle of a transaction rolls it back, and leaves no journal", async () => {
    const database = open("sqlite:app.db", SCHEMA);
    const transaction = await database.begin(new AbortController().signal);
    await transaction.query(statement("INSERT INTO t VALUES (2, 'b')", [], { readOnly: false }));
    expect(readdirSync(folder)).toContain("app.db-journal");
    await database.close();
    expect(readdirSync(folder)).toEqual(["app.db"]);
    expect(await all(open("sqlite:app.db"))).toEqual(["a"]);
  });

  test.each([
    ["an error", `${SCHEMA} INSERT INTO nope VALUES (1);`],
    ["an open transaction", `BEGIN; ${SCHEMA}`],
    ["a NUL", `${SCHEMA}\0 DELETE FROM t;`],
    ["another file", `${SCHEMA} ATTACH 'FOLDER/other.db' AS other;`],
    ["no end", `${SCHEMA} ${ENDLESS} SELECT count(*) FROM c;`],
  ])("a script with %s leaves nothing", async (problem, script) => {
    endlessSqlTakes(1);
    const database = open("sqlite:app.db", script.replace("FOLDER", folder), { callTime: 1 });
    await expect(all(database)).rejects.toThrow(problem === "no end" ? /callTime/ : /setup script/);
    expect(readdirSync(folder)).toEqual([]);
  });

  test("a file that is not a database is an error, and a later query tries again", async () => {
    writeFileSync(join(folder, "app.db"), "Just some text, and enough of it to fill the header.".repeat(4));
    const database = open("sqlite:app.db", SCHEMA);
    await expect(all(database)).rejects.toThrow(/Cannot open/);
    rmSync(join(folder, "app.db"));
    expect(await all(database)).toEqual(["a"]);
  });
});

describe("read-only", () => {
  test("no statement changes the database, its settings or its folder", async () => {
    await all(open("sqlite:other.db", SCHEMA));
    const database = open("sqlite:app.db", `${SCHEMA} CREATE INDEX i ON t (id, x);`);
    await all(database);
    const before = readFileSync(join(folder, "app.db"));
    for (const sql of [
      "PRAGMA query_only = OFF",
      "PRAGMA main.query_only(0)",
      "EXPLAIN PRAGMA query_only = 0",
      "PRAGMA user_version = 7",
      "PRAGMA journal_mode = WAL",
      "PRAGMA writable_schema = ON",
      "PRAGMA optimize",
      "PRAGMA wal_checkpoint",
      "SELECT * FROM pragma_optimize",
      `ATTACH '${folder}/other.db' AS other`,
      `ATTACH '${folder}/' || 'new.db' AS other`,
      `VACUUM INTO '${folder}/copy.db'`,
      "VACUUM",
      "ANALYZE",
      "REINDEX",
      "BEGIN EXCLUSIVE",
      "CREATE TEMP TABLE u (x)",
      "WITH c AS (SELECT 2) INSERT INTO t (x) SELECT * FROM c RETURNING id",
      `SELECT load_extension('${folder}/none')`,
    ]) {
      await expect(read(database, sql), sql).rejects.toThrow(/read-?only|another file|not authorized/);
    }
    expect(readFileSync(join(folder, "app.db")).equals(before)).toBe(true);
    expect(readdirSync(folder)).toEqual(["app.db", "other.db"]);
  });

  test("pragmas that read, and virtual tables, work", async () => {
    const script = `${SCHEMA} PRAGMA user_version = 3; CREATE VIRTUAL TABLE f USING fts5(x); INSERT INTO f VALUES ('a b');
      CREATE VIRTUAL TABLE r USING rtree(id, low, high); INSERT INTO r VALUES (1, 0, 9);`;
    const database = open("sqlite:app.db", script);
    for (const [sql, first] of [
      ["PRAGMA user_version", 3n],
      ["SELECT name FROM pragma_table_info('t')", "id"],
      ["SELECT value FROM json_each('[7]')", 7n],
      ["SELECT x FROM f WHERE f MATCH 'b'", "a b"],
      ["SELECT id FROM r WHERE low < 5", 1n],
    ]) {
      expect((await read(database, sql)).rows[0][0], sql).toBe(first);
    }
  });

  test("a write may vacuum, but not reach another file", async () => {
    const database = open("sqlite:app.db", SCHEMA);
    await write(database, "VACUUM");
    await expect(write(database, `VACUUM INTO '${folder}/copy.db'`)).rejects.toThrow(/another file/);
    await expect(write(database, `ATTACH '${folder}/' || 'copy.db' AS c`)).rejects.toThrow(/another file/);
    expect(existsSync(join(folder, "copy.db"))).toBe(false);
  });
});

describe("stopping", () => {
  test("an endless statement ends at the limit, and those behind it still run", async () => {
    endlessSqlTakes(1);
    const database = open("sqlite::memory:", SCHEMA, { callTime: 1 });
    const [endless, next] = await Promise.allSettled([
      read(database, `${ENDLESS} SELECT count(*) FROM c`),
      all(database),
    ]);
    expect(endless.reason.limit).toBe("callTime");
    expect(next.value).toEqual(["a"]);
  });

  test("endless rows stop at one too many, and huge ones at the output limit", async () => {
    const database = open("sqlite::memory:", undefined, { outputSize: 100_000 });
    expect((await read(database, `${ENDLESS} SELECT n FROM c`)).rows).toHaveLength(1001);
    await expect(read(database, `${ENDLESS} SELECT zeroblob(50000) FROM c`)).rejects.toThrow(/outputSize/);
  });

  test("a stopped transaction keeps nothing, and cannot go on", async () => {
    endlessSqlTakes(1);
    const database = open("sqlite:app.db", SCHEMA, { callTime: 1 });
    const transaction = await database.begin(new AbortController().signal);
    await write(transaction, "INSERT INTO t (x) VALUES ('b')");
    await expect(write(transaction, `${ENDLESS} INSERT INTO t (x) SELECT n FROM c`)).rejects.toThrow(/callTime/);
    await expect(transaction.commit()).rejects.toThrow(/callTime/);
    expect(await all(database)).toEqual(["a"]);
  });

  test("after SQLite rolls a transaction back, later statements do not commit by themselves", async () => {
    const database = open("sqlite::memory:", SCHEMA);
    const transaction = await database.begin(new AbortController().signal);
    await expect(write(transaction, "INSERT OR ROLLBACK INTO t (x) VALUES ('a')")).rejects.toThrow(/UNIQUE/);
    await expect(write(transaction, "INSERT INTO t (x) VALUES ('b')")).rejects.toThrow(/rolled/);
    await expect(transaction.commit()).rejects.toThrow(/no transaction is active/);
    expect(await all(database)).toEqual(["a"]);
  });

  test("a savepoint outside a transaction does not swallow later writes", async () => {
    const database = open("sqlite:app.db", SCHEMA);
    await expect(write(database, "SAVEPOINT s")).rejects.toThrow(/transaction open/);
    await write(database, "INSERT INTO t (x) VALUES ('b')");
    expect(await all(open("sqlite:app.db"))).toEqual(["a", "b"]);
  });

  test("a write that met a lock does not keep later ones from being committed", async () => {
    // SQLite gives up on the lock by its own clock. Ours stands still, so that `callTime` cannot end first.
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    const [holder, waiter] = [open("sqlite:app.db", SCHEMA), open("sqlite:app.db", SCHEMA, { callTime: 2 })];
    const transaction = await holder.begin(new AbortController().signal);
    await expect(write(waiter, "INSERT INTO t (x) VALUES ('b')")).rejects.toThrow(/locked/);
    await transaction.rollback();
    await write(waiter, "INSERT INTO t (x) VALUES ('c')");
    expect(await all(holder)).toEqual(["a", "c"]);
  });

  test("writes that were lost with a database in memory are reported", async () => {
    endlessSqlTakes(1);
    const database = open("sqlite::memory:", SCHEMA, { callTime: 1 });
    await write(database, "DELETE FROM t");
    await expect(read(database, `${ENDLESS} SELECT count(*) FROM c`)).rejects.toThrow(/callTime/);
    await expect(all(database)).rejects.toThrow(/was lost/);
  });

  test.each([
    ["a signal", /cancelled/],
    ["closing", /closed/],
  ])("%s stops a running statement", async (how, reason) => {
    const [database, controller] = [open("sqlite::memory:", SCHEMA, { callTime: 600 }), new AbortController()];
    onEndlessSql(() => (how === "closing" ? database.close() : controller.abort()));
    const endless = statement(`${ENDLESS} SELECT count(*) FROM c`, [], { signal: controller.signal });
    await expect(database.query(endless)).rejects.toThrow(reason);
    if (how !== "closing") expect(await all(database)).toEqual(["a"]);
  });

  test("an idle connection is given back only when nothing would be lost", async () => {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    const requests = vi.spyOn(SqliteProcess.prototype, "request");
    onTestFinished(() => requests.mockRestore());
    const [file, memory] = [open("sqlite:app.db", SCHEMA), open("sqlite::memory:")];
    await all(file);
    const ofFile = requests.mock.contexts.at(-1) as SqliteProcess;
    await write(memory, "CREATE TABLE t AS SELECT 'kept' AS x");
    expect(ofFile.alive).toBe(true);
    vi.advanceTimersByTime(60_000);
    expect(ofFile.alive).toBe(false);
    rmSync(join(folder, "app.db"));
    await write(open("sqlite:app.db", SCHEMA), "UPDATE t SET x = 'reopened'");
    expect([await all(file), await all(memory)]).toEqual([["reopened"], ["kept"]]);
  });
});

describe("values", () => {
  test("the last id is that of this statement's insert, or null", async () => {
    const database = open(
      "sqlite::memory:",
      `${SCHEMA} CREATE TABLE u (x); CREATE TABLE w (x PRIMARY KEY) WITHOUT ROWID;`,
    );
    for (const [sql, changes, lastId] of [
      ["INSERT INTO u VALUES (1)", 1n, 1n],
      ["INSERT INTO t (x) VALUES ('b')", 1n, 2n],
      ["INSERT OR IGNORE INTO t (x) VALUES ('b')", 0n, null],
      ["INSERT INTO t (x) VALUES ('a') ON CONFLICT (x) DO UPDATE SET x = 'c'", 1n, null],
      ["INSERT INTO w VALUES (1)", 1n, null],
      ["CREATE TABLE v (x)", 0n, null],
    ]) {
      expect(await write(database, sql), sql).toMatchObject({ changes, lastId });
    }
  });

  test("numbers are bound as they are, or refused", async () => {
    const database = open("sqlite::memory:");
    expect((await read(database, "SELECT typeof(?), ?", [2 ** 40, 0.5])).rows).toEqual([["integer", 0.5]]);
    await expect(read(database, "SELECT ?", [1e-20])).rejects.toThrow(/close to 0/);
    await expect(read(database, "SELECT ?", [2n ** 64n])).rejects.toThrow(/too large/);
  });

  test.each([
    ["2025-01-02 03:04", "2025-01-02T03:04:00.000Z"],
    ["2025-01-02", "2025-01-02T00:00:00.000Z"],
    ["2025-01-02T03:04:05.5+02:00", "2025-01-02T01:04:05.500Z"],
    ["2025-01-02 03:04:05.123456-05", "2025-01-02T08:04:05.123456Z"],
    ["2025-02-30 00:00:00", "2025-02-30 00:00:00"],
    ["2025-13-01", "2025-13-01"],
    ["soon", "soon"],
  ])("the timestamp %s is %s", (stored, value) => expect(toIsoTimestamp(stored)).toBe(value));
});
