import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DatabaseSync } from "@photostructure/sqlite";
import fc from "fast-check";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { loadFile, loadString, loadStringSync } from "../../../src/index.js";
import { ENDLESS, endlessSqlTakes } from "../../support/endless-sql.js";
import { freePort } from "../../support/servers.js";

vi.setConfig({ testTimeout: 60_000 });

const SCHEMA = "CREATE TABLE t (id INTEGER PRIMARY KEY, x UNIQUE);";

let folder;
beforeEach(() => void (folder = mkdtempSync(join(tmpdir(), "tusk-query-"))));
afterEach(() => rmSync(folder, { recursive: true }));

function load(text, options = {}, schema = SCHEMA) {
  writeFileSync(join(folder, "schema.sql"), schema);
  writeFileSync(join(folder, "main.tsk"), `#database { setup: "schema.sql" }\n${text}`);
  return loadFile(join(folder, "main.tsk"), { env: {}, ...options });
}
const failure = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );

/** A host's adapter that answers with the statement that it was given. */
const echo = (dialect) => ({
  dialect,
  query: async ({ sql, params }) => ({ columns: ["sql", "params"], rows: [[sql.replace(/ +/g, " ").trim(), params]] }),
});

describe("functions that the host calls", () => {
  const FUNCTIONS = `
    #database other { setup: "schema.sql" }
    add: x => @query("INSERT INTO t (x) VALUES (\${x})")
    stored: () => @query("SELECT x FROM t ORDER BY id")
    both: (a, b) => @db.transaction(() => {
      add(a)
      add(b)
      return stored()
    })
    nested: () => @db.transaction(() => {
      add("outer")
      try { both("inner", "outer") } catch (e) { add(e.code) }
    })
    elsewhere: () => @db.transaction(() => {
      add("a")
      @query("DELETE FROM t", db: "other")
    })
    endless: () => @db.transaction(() => {
      add("a")
      @query("${ENDLESS} SELECT count(*) FROM c")
    })
    run: sql => @query(@sql.raw(sql))
  `;

  test("may write", async () => {
    const { add, run } = await load(FUNCTIONS);
    expect(await add("a")).toEqual({ changes: 1, last_id: 1 });
    expect(await run("UPDATE t SET x = 'b'")).toEqual({ changes: 1, last_id: null });
    expect(await run("INSERT INTO t (x) VALUES ('c') RETURNING id")).toEqual([2]);
    await run(
      "CREATE TRIGGER g AFTER DELETE ON t BEGIN SELECT CASE WHEN 1 THEN 1 END; INSERT INTO t (x) VALUES ('d'); END;",
    );
    await run("DELETE FROM t WHERE x = 'b'");
    expect(await run("SELECT x FROM t ORDER BY id")).toEqual(["c", "d"]);
  });

  test("get back any text as it was given", async () => {
    const { same } = await load("same: x => @query(\"SELECT ? AS a, ${x} AS b, '<${x}>' AS c\", x)");
    const awkward = fc.string({ unit: fc.constantFrom(..."'\"`\\$?-/*{}@;\n é😀") });
    const property = fc.asyncProperty(awkward, async (x) => {
      expect(await same(x)).toEqual({ a: x, b: x, c: `<${x}>` });
    });
    await fc.assert(property, { seed: 1 });
  });

  test("commit a transaction, or roll it back", async () => {
    const { both, stored } = await load(FUNCTIONS);
    expect(await both("a", "b")).toEqual(["a", "b"]);
    expect((await failure(both("c", "a"))).message).toContain("UNIQUE");
    expect(await stored()).toEqual(["a", "b"]);
  });

  test("keep overlapping transactions apart", async () => {
    const { add, both, stored } = await load(FUNCTIONS);
    await Promise.allSettled([both("a", "a"), add("b"), both("c", "d"), both("e", "e")]);
    expect((await stored()).sort()).toEqual(["b", "c", "d"]);
  });

  test("roll back only the inner of two transactions", async () => {
    const { nested, stored } = await load(FUNCTIONS);
    await nested();
    expect(await stored()).toEqual(["outer", "database"]);
  });

  test("cannot write past a transaction to another database", async () => {
    const { elsewhere, stored } = await load(FUNCTIONS);
    expect((await failure(elsewhere())).message).toContain("another database");
    expect(await stored()).toEqual([]);
  });

  test.each(["callTime", "loadTime"])("roll back at the %s limit, and work afterwards", async (limit) => {
    endlessSqlTakes(2);
    const { endless, both } = await load(FUNCTIONS, { database: join(folder, "app.db"), limits: { [limit]: 2 } });
    expect((await failure(endless())).message).toContain(limit);
    expect(await both("b", "c")).toEqual(["b", "c"]);
  });
});

describe("limits and permissions", () => {
  test("an endless statement is one error, at its line", async () => {
    const text = `a: @query("${ENDLESS} SELECT count(*) FROM c")\nb: @query("SELECT 1")`;
    endlessSqlTakes(1);
    const { diagnostics } = await failure(load(text, { limits: { callTime: 1 } }));
    expect(diagnostics).toMatchObject([{ code: "limit", line: 2, message: expect.stringContaining("callTime") }]);
  });

  test("the row limit is exact", async () => {
    const rows = (count) => load(`a: @query("${ENDLESS} SELECT n FROM c LIMIT ${count}")`, { limits: { rows: 3 } });
    expect((await rows(3)).a).toEqual([1, 2, 3]);
    expect((await failure(rows(4))).message).toContain("`rows` limit");
  });

  test("a sandbox and a synchronous load refuse queries, and create nothing", async () => {
    const database = join(folder, "app.db");
    expect((await failure(load('a: @query("SELECT 1")', { sandbox: true, database }))).code).toBe("permission");
    expect(() => loadStringSync('a: @Query("t")', { database })).toThrow(expect.objectContaining({ code: "async" }));
    expect(readdirSync(folder)).toEqual(["main.tsk", "schema.sql"]);
  });

  test("a setup script needs the permission to read", async () => {
    writeFileSync(join(folder, "outside.sql"), "");
    const text = `#database { setup: ${JSON.stringify(join(folder, "outside.sql"))} }\na: @query("SELECT 1")`;
    expect((await failure(loadString(text, { env: {} }))).code).toBe("permission");
  });

  test.each(["postgres", "mysql", "other"])("the password of a %s URL is in no message", async (scheme) => {
    const url = `${scheme}://user:hunter2@127.0.0.1:${await freePort()}/app`;
    for (const [text, options] of [
      ["", { database: url }],
      ["", { env: { DATABASE_URL: url } }],
      ['#database { url: @env("URL") }', { env: { URL: url } }],
      [`#database { url: "${url}" }`, {}],
    ]) {
      const error = await failure(load(`${text}\na: @query("SELECT 1")`, { ...options, onWarning() {} }));
      expect(error.code).toBe("database");
      expect(error.message + JSON.stringify(error.diagnostics)).not.toContain("hunter2");
    }
  });
});

describe("a host's adapter", () => {
  test("gets placeholders and names in its dialect", async () => {
    const text = `a: @query.row("SELECT ?, '?', \${@sql.identifier("s.t")}, 'a\\\\n\${1}' WHERE x IN (?)", true, [2, 3])`;
    const params = [true, "a\\n1", 2, 3];
    expect((await load(text, { database: echo("postgres") })).a).toEqual({
      sql: `SELECT $1, '?', "s"."t", $2 WHERE x IN ($3, $4)`,
      params,
    });
    expect((await load(text, { database: echo("mysql") })).a).toEqual({
      sql: "SELECT ?, '?', `s`.`t`, ? WHERE x IN (?, ?)",
      params: params.with(1, "a\n1"),
    });
  });

  test("is told when it may write, and is never closed", async () => {
    const close = vi.fn();
    const database = {
      dialect: "sqlite",
      close,
      query: async ({ readOnly }) => ({ columns: ["x"], rows: [[readOnly]] }),
    };
    expect((await load('a: @query("SELECT 1")', { database })).a).toBe(true);
    expect(await (await load('f: () => @query("SELECT 1")', { database })).f()).toBe(false);
    expect(close).not.toHaveBeenCalled();
  });

  test("is held to the time limit", async () => {
    let signal;
    const database = { dialect: "sqlite", query: (statement) => new Promise(() => (signal = statement.signal)) };
    const error = await failure(load('a: @query("SELECT 1")', { database, limits: { callTime: 0.05 } }));
    expect([error.code, signal.aborted]).toEqual(["limit", true]);
  });

  test.each([
    [{ dialect: "oracle", query: async () => ({}) }, /dialect/],
    [{ dialect: "sqlite", query: async () => undefined }, /must answer/],
    [{ dialect: "sqlite", query: async () => ({ columns: ["a"], rows: [{ a: 1 }] }) }, /must answer/],
    [{ dialect: "sqlite", query: () => Promise.reject(new Error("no pg://u:hunter2@h")) }, /no pg:\/\/u:\[secret\]@h/],
  ])("that misbehaves gives a clear error (%#)", async (database, message) => {
    await expect(load('a: @query("SELECT 1")', { database })).rejects.toThrow(message);
  });

  test("without `begin` has no transactions", async () => {
    const { f } = await load("f: () => @db.transaction(() => 1)", { database: echo("sqlite") });
    expect((await failure(f())).code).toBe("unsupported");
  });

  test("works as the manual shows", async () => {
    const page = readFileSync(new URL("../../../docs/databases.md", import.meta.url), "utf8");
    const example = /```js\n(.*?)```/s.exec(page)[1];
    const AsyncFunction = (async () => {}).constructor;
    const log = vi.fn();
    const run = new AsyncFunction("DatabaseSync", "loadString", "console", example.replace(/^import .*/gm, ""));
    await run(DatabaseSync, loadString, { log });
    expect(log.mock.calls).toEqual([[/console\.log.*\/\/ (.*)/.exec(example)[1]]]);
  });
});

describe("cached queries", () => {
  const seed = (x) => `${SCHEMA} INSERT INTO t (x) VALUES ('${x}');`;

  test.each(["", ', db: "other"'])("are not shared between setup scripts (%#)", async (db) => {
    const text = `#database other { setup: "schema.sql" }\na: @cache("1h", @query("SELECT x, random() AS r FROM t LIMIT 1"${db}))`;
    const options = db ? { database: "sqlite:unused.db" } : {};
    const first = (await load(text, options, seed("a"))).a;
    expect((await load(text, options, seed("a"))).a).toEqual(first);
    expect((await load(text, options, seed("b"))).a.x).toBe("b");
  });

  test("are not shared between adapters", async () => {
    const counting = (count) => ({ dialect: "sqlite", query: async () => ({ columns: ["x"], rows: [[count++]] }) });
    const [one, other] = [counting(1), counting(100)];
    const values = [];
    for (const database of [one, other, one])
      values.push((await load('a: @cache("1h", @query("SELECT 1"))', { database })).a);
    expect(values).toEqual([1, 100, 1]);
  });
});
