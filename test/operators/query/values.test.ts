import { afterAll, describe, expect, test, vi } from "vitest";
import { documentsOn, eachDatabase, failure } from "./databases.js";

vi.setConfig({ testTimeout: 60_000, hookTimeout: 60_000 });

const TYPES = {
  sqlite: { time: "TIMESTAMP", blob: "BLOB" },
  postgres: { time: "TIMESTAMPTZ", blob: "BYTEA" },
  mysql: { time: "DATETIME(6)", blob: "BLOB" },
};

await eachDatabase("values", (dialect, url) => {
  const { run, table, close } = documentsOn(url);
  afterAll(close);
  const users = (): Promise<string> =>
    table("id INTEGER PRIMARY KEY, token VARCHAR(20)", "(1, 'f3a9'), (2, '007'), (3, '7'), (4, '1x')");

  test("text equals a number only if it spells that number", async () => {
    const t = await users();
    const ids = (where: string, ...values: unknown[]): Promise<unknown> =>
      run(`@query.column("SELECT id FROM ${t} u WHERE ${where} ORDER BY id", x)`, values);
    for (const value of [0, false, 1, true]) {
      for (const where of ["token = ?", "? = u.token", "lower(token) = ?", "token IN (?, 'no')", "NOT token <> ?"]) {
        expect(await ids(where, value), `${where} with ${value}`).toEqual([]);
      }
      expect(await run(`@Query("${t}").where("token", x).count()`, value)).toBe(0);
      expect(await run(`@Query("${t}").where("token", "in", [x, x]).count()`, value)).toBe(0);
      expect(await run(`@query("DELETE FROM ${t} WHERE token = \${x}").changes`, value)).toBe(0);
      expect(await run(`@query("UPDATE ${t} SET token = 'lost' WHERE token = ?", x).changes`, value)).toBe(0);
    }
    expect(await ids("token = ?", 7)).toEqual([3]);
    expect(await ids("id BETWEEN ? AND ? AND id + ? > ? AND id <> ?", 1, 10, 1, 2.5, 3)).toEqual([2, 4]);
    expect(await ids("id = ? OR id = ? OR id = ?", 1.5, 2, 3_000_000_000)).toEqual([2]);
    expect(await ids("CASE ? WHEN id THEN 1 END = ?", 2, 1)).toEqual([2]);
    expect(await ids("(id, token) IN ((?, ?), (?, ?))", 1, 0, 3, 7)).toEqual([3]);
    expect(await ids("? < ? AND id = ?", 9, 10, "1")).toEqual([1]);
    expect(await run(`@query("SELECT id * ? FROM ${t} WHERE id > ? ORDER BY id LIMIT ?", 2, 1, 2)`)).toEqual([4, 6]);
  });

  if (dialect !== "postgres")
    test("a value keeps its kind on its way to a comparison", async () => {
      const t = await users();
      const count = (where: string, ...values: unknown[]): Promise<unknown> =>
        run(`@query("SELECT COUNT(*) FROM ${t} WHERE ${where}", x)`, values);
      for (const where of [
        "token = (?)",
        "token = COALESCE(?, token)",
        "token = CASE WHEN id > 0 THEN ? END",
        "(id, token) = (1, ?)",
        "token IN (SELECT ?)",
        `? IN (SELECT token FROM ${t})`,
        "CASE token WHEN ? THEN 1 END = 1",
        "NULLIF(token, ?) IS NULL",
        "token BETWEEN ? AND '0'",
        "token <= ?",
        `json_extract(json_array(token, 'f3a9'), '$[1]') = ?`,
      ]) {
        expect(await count(where, 0), where).toBe(0);
      }
      expect(await count("id = ?", "1abc")).toBe(0);
      expect(await count("id <> ?", "1abc")).toBe(4);
      expect(await count("id IN (?)", ["1abc", 2, "3"])).toBe(2);
      expect(await count(`json_extract('[10]', '$[0]') > ?`, 9)).toBe(4);
      expect(await count(`json_extract('[true]', '$[0]') = ?`, true)).toBe(4);
      const named = `WITH c AS (SELECT token AS id FROM ${t}) SELECT COUNT(*) FROM c WHERE id = ?`;
      expect(await run(`@query("${named}", 0)`)).toBe(0);
    });

  test("a timestamp that was read finds its row, and is stored as it was", async () => {
    const t = await table(
      `id INTEGER, at ${TYPES[dialect].time}`,
      "(1, '2024-05-06 07:08:09'), (2, '2024-05-06 07:08:09.123456'), (3, '2024-05-06 23:00:00')",
    );
    const times = (await run(`@query("SELECT at FROM ${t} ORDER BY id")`)) as string[];
    const ids = (sign: string, at: unknown): Promise<unknown> =>
      run(`@query("SELECT id FROM ${t} WHERE at ${sign} ? ORDER BY id", @sql.timestamp(x))`, at);
    for (const [index, at] of times.entries()) expect(await ids("=", at)).toEqual([index + 1]);
    expect(await ids(">", times[0])).toEqual([2, 3]);
    expect(await ids("=", "2024-05-07T01:00:00+02:00")).toEqual([3]);
    expect(await ids("=", 1714979289)).toEqual([1]);
    expect(await ids("=", null)).toEqual([]);
    expect(await run(`@Query("${t}").where("at", ">", @sql.timestamp(x)).count()`, times[1])).toBe(1);
    await run(`@query("INSERT INTO ${t} VALUES (4, \${@sql.timestamp(x)}), (5, ?)", @sql.timestamp(@now()))`, times[1]);
    expect(await run(`@query("SELECT at FROM ${t} WHERE id = 4")`)).toBe(times[1]);
    expect(await ids(">", new Date(Date.now() - 3_600_000).toISOString())).toEqual([5]);
    for (const wrong of ["soon", "2024-02-30", 1714979289000]) {
      expect((await failure(ids("=", wrong))).message).toContain("is not a date");
    }
  });

  test("bytes that were read, or uploaded, are stored as bytes", async () => {
    const t = await table(`id INTEGER, data ${TYPES[dialect].blob}`);
    const upload = { name: "a.txt", content: "abcd", checksum: "" };
    for (const [id, [given, read, length]] of [
      ["AP+A", "AP+A", 3],
      ["", "", 0],
      [upload, "YWJjZA==", 4],
      [null, null, null],
    ].entries()) {
      await run(`@query("INSERT INTO ${t} VALUES (${id}, ?)", @sql.bytes(x))`, given);
      expect(await run(`@query("SELECT data, length(data) AS n FROM ${t} WHERE id = ${id}")`)).toEqual({
        data: read,
        n: length,
      });
    }
    expect(await run(`@Query("${t}").where("data", @sql.bytes("AP-A")).first().id`)).toBe(0);
    expect((await failure(run("@sql.bytes(x)", "no base64!"))).message).toContain("not base64");
    expect((await failure(run("@sql.bytes(x)", { content: "abcd" }))).message).toContain("not an upload");
  });

  test("ANY and ALL take a list", async () => {
    const t = await users();
    const ids = (where: string, list: unknown, args = ""): Promise<unknown> =>
      run(`@query.column("SELECT id FROM ${t} WHERE ${where} ORDER BY id"${args})`, list);
    expect(await ids("id = ANY(${x})", [1, 3])).toEqual([1, 3]);
    expect(await ids("id=ANY(?)", [2], ", x")).toEqual([2]);
    expect(await ids("id = ANY(?)", [], ", x")).toEqual([]);
    expect(await ids("token <> ALL(${x})", ["7", '007","f3a9'])).toEqual([1, 2, 4]);
    expect(await ids("id <> ALL(${x})", [])).toEqual([1, 2, 3, 4]);
  });

  test("a value where none can be bound gets a hint", async () => {
    const t = await users();
    const hint = async (call: string): Promise<string> => (await failure(run(call, 3))).hint;
    expect(await hint(`@query("SELECT CURRENT_TIMESTAMP - INTERVAL '\${x} days'")`)).toMatch(
      { sqlite: /datetime\(/, postgres: /\* INTERVAL/, mysql: /\} DAY/ }[dialect],
    );
    expect(await hint(`@query("UPDATE ${t} SET ? WHERE id = 1", {token: "a"})`)).toContain(".update(");
    expect(await hint(`@query("SELECT id FROM ${t} WHERE id IN \${[x]}")`)).toContain("IN (?)");
    const many = Array.from({ length: 65_536 }, (_, at) => at);
    expect((await failure(run(`@Query("${t}").where("id", "in", x)`, many))).hint).toContain("in parts");
    const ago = {
      sqlite: "datetime('now', '-${x} days')",
      postgres: "now() - ${x} * INTERVAL '1 day'",
      mysql: "now() - INTERVAL ${x} DAY",
    };
    expect(await run(`@query("SELECT COUNT(*) FROM ${t} WHERE ${ago[dialect]} < CURRENT_TIMESTAMP")`, 3)).toBe(4);
  });

  test("a statement that lists things gives a list", async () => {
    const t = await users();
    const lists = {
      sqlite: [`PRAGMA table_info(${t})`, `PRAGMA main.table_xinfo('${t}')`, "VALUES (1), (2)"],
      postgres: ["SHOW ALL", `TABLE ${t}`, "VALUES (1), (2)"],
      mysql: ["SHOW TABLES", `SHOW TABLES LIKE '${t}%'`, `DESCRIBE ${t}`, `DESC ${t}`, `SHOW FULL COLUMNS IN ${t}`],
    };
    for (const sql of lists[dialect]) expect(await run(`@query("${sql}")`), sql).toBeInstanceOf(Array);
    const one = { sqlite: "PRAGMA user_version", postgres: "SHOW timezone", mysql: "SHOW VARIABLES LIKE 'time_zone'" };
    expect(await run(`@query("${one[dialect]}")`)).toEqual(
      { sqlite: 0, postgres: "UTC", mysql: { Variable_name: "time_zone", Value: "+00:00" } }[dialect],
    );
  });

  if (dialect === "mysql")
    describe("only there", () => {
      test("a BIT is the same number stored, computed, and compared through an index", async () => {
        const t = await table("flag BIT(1), wide BIT(16), KEY (flag), KEY (wide)", "(0, 12594), (0, 5)");
        const row = (list: string, rest = ""): Promise<unknown> =>
          run(`@query.row("SELECT ${list} FROM ${t} ${rest} LIMIT 1")`);
        expect(await row("MAX(flag) a, MAX(wide) b, MIN(wide) c")).toEqual({ a: 0, b: 12594, c: 5 });
        expect(await row("wide a, COALESCE(wide, wide) b", "WHERE wide > 5")).toEqual({ a: 12594, b: 12594 });
        expect(await row("MAX(wide) OVER () a, IFNULL(flag, flag) b")).toEqual({ a: 12594, b: 0 });
        expect(await row("MAX(wide) a", "GROUP BY flag + 0")).toEqual({ a: 12594 });
        expect(await run(`@Query("${t}").where({flag: false, wide: 5}).count()`)).toBe(1);
        const renamed = `SELECT COUNT(*) FROM (SELECT wide AS w FROM ${t}) d WHERE w = ? AND EXISTS (SELECT 1 FROM DUAL)`;
        expect(await run(`@query("${renamed}", 5)`)).toBe(1);
        await run(`@query("UPDATE IGNORE ${t} SET flag = ?, wide = ? WHERE wide = ?", true, 6, 5)`);
        expect(await row("flag, wide", "ORDER BY wide")).toEqual({ flag: 1, wide: 6 });
      });

      test("an instant as plain text is refused with the way to bind it", async () => {
        const t = await table("at DATETIME");
        const { hint } = await failure(run(`@query("INSERT INTO ${t} VALUES (?)", @date.now())`));
        expect(hint).toContain("@sql.timestamp");
      });
    });

  if (dialect === "postgres")
    describe("only there", () => {
      test("an array of any type is a list", async () => {
        const made = (sql: string): string => `@query("CREATE ${sql}")`;
        const result = await run(
          `@db.transaction(() => {
        ${made("TYPE pg_temp.role AS ENUM ('admin', 'superadmin', 'a, b')")}
        ${made("DOMAIN pg_temp.age AS integer")}
        ${made("DOMAIN pg_temp.roles AS pg_temp.role[]")}
        roles = @query("SELECT '{superadmin}'::pg_temp.role[]")
        return [roles, "admin" in roles, @query(x)]
      })`.replace("@query(x)", "@query(@sql.raw(x))"),
          `SELECT ARRAY['a, b', NULL]::pg_temp.roles AS named, '{{1},{2}}'::pg_temp.age[] AS ages, ARRAY['1 day'::interval] AS spans,
          ARRAY[box '(1,1),(0,0)', NULL, box '(2,2),(0,0)'] AS boxes, '1 2'::int2vector AS vector, 'admin'::pg_temp.role AS one`,
        );
        expect(result).toEqual([
          ["superadmin"],
          false,
          {
            named: ["a, b", null],
            ages: [[1], [2]],
            spans: ["1 day"],
            boxes: ["(1,1),(0,0)", null, "(2,2),(0,0)"],
            vector: "1 2",
            one: "admin",
          },
        ]);
      });

      test("a list is an array where one is wanted, and JSON elsewhere", async () => {
        const t = await table("tags TEXT[], grid INTEGER[], docs JSONB[], doc JSONB, plain TEXT, blobs BYTEA[]");
        const tags = ['a"b', "c\\d", "e,f", "{g}", "NULL", "", null];
        const row = {
          tags,
          grid: [
            [1, 2],
            [3, 4],
          ],
          docs: [{ a: 1 }, "s", [1]],
          doc: ["x"],
        };
        await run(
          `@query("INSERT INTO ${t} VALUES (?, ?, ?, ?, ?, ?)", x.tags, x.grid, x.docs, x.doc, x.doc, [@sql.bytes("AP8=")])`,
          row,
        );
        expect(await run(`@Query("${t}").first()`)).toEqual({ ...row, plain: '["x"]', blobs: ["AP8="] });
        expect(await run(`@query("SELECT COUNT(*) FROM ${t} WHERE tags && \${x}")`, ["e,f"])).toBe(1);
        expect(await run('@query("SELECT cardinality(?::int[])", [4, 5])')).toBe(2);
        expect(await run('@query("SELECT 2 = ANY(?)", ["{1,2}"])')).toBe(true);
      });

      test("a value with no type gets a hint, which works", async () => {
        const t = await users();
        const count = (first: string): Promise<unknown> =>
          run(`@query("SELECT COUNT(*) FROM ${t} WHERE (${first} IS NULL OR token = ?)", x, x)`, null);
        expect((await failure(count("?"))).hint).toContain("CAST(? AS text) IS NULL");
        expect(await count("CAST(? AS text)")).toBe(4);
        expect((await failure(run(`@Query("${t}").where("token", ">", 1)`))).hint).toContain("keeps its type");
      });
    });
});
