import assert from "node:assert";
import { DatabaseSync } from "@photostructure/sqlite";
import { afterAll } from "vitest";
import { outline } from "../../src/operators/query/outline.js";
import { scan } from "../../src/operators/query/scanner.js";
import { mutate } from "./mutations.js";
import { type Choices, property } from "./property.js";

const STATEMENTS = [
  "SELECT ?, 'it''s ?' AS \"a?\", 2 AS [b?], 3 AS `c?` -- ?\n, ? /* ? */",
  "SELECT count(*), max(n, ?) FROM t WHERE n BETWEEN ? AND 9",
  "SELECT sum(n) OVER (ORDER BY id), min(n) FILTER (WHERE n > 1) FROM t",
  "SELECT * FROM t WHERE (id = ? AND n > 0) AND 1 = 1",
  "SELECT n FROM t WHERE t.id = (SELECT 1) ORDER BY n LIMIT 2, 1",
  "SELECT CASE WHEN n IN (1, 2) THEN 'a' ELSE x'3f' END FROM t GROUP BY n LIMIT 1 OFFSET 1",
  "WITH u AS (SELECT * FROM t LIMIT 1) SELECT (SELECT count(*) FROM u) FROM t UNION ALL SELECT 1",
  "SELECT 1 IS DISTINCT FROM 2, E'\\'', $a$ ? $a$, 1::int # ?",
];
// prettier-ignore
const PIECES = [
  ..."'\"`[]()?;,\\\n\r\0$:@#.=*é".split(""), "--", "/*", "*/", "''", "$$", "E'", " OR ", " AND ", " NOT ", " FROM t ", " JOIN t u ", " GROUP BY n ", " OVER () ",
  " LIMIT ", " UNION ", " CASE ", " END ", "VALUES ", " IS ", " IN ", " id ", " n ", "1", "2", "-1", "?", "NULL", "(1)", "count(*)", "max(n)", "'?'", "1 + 1",
];
const anySql = (c: Choices) => mutate(c, c.of(STATEMENTS), PIECES);

property("the SQL scanner loses no text in any dialect", { runs: 500, expected: ["scanned"] }, anySql, (sql) => {
  for (const dialect of ["sqlite", "postgres", "mysql"] as const) {
    const tokens = scan(sql, dialect);
    assert.equal(tokens.map(({ text }) => text).join(""), sql);
    assert(tokens.slice(0, -1).every(({ text, unclosed }) => text !== "" && !unclosed));
    outline(tokens);
  }
  return "scanned";
});

const database = new DatabaseSync(":memory:");
database.exec("CREATE TABLE t (id INTEGER PRIMARY KEY, n); INSERT INTO t (n) VALUES (1), (1), (2), (3), (4)");
database.exec("PRAGMA query_only = 1");
afterAll(() => database.close());

property(
  "SQLite agrees on placeholders, and on a single row",
  { runs: 1500, expected: ["one row", "rows"] },
  anySql,
  (sql) => {
    const tokens = scan(sql, "sqlite");
    if (sql.includes("\0") || tokens.some(({ kind, text }) => kind === "native-placeholder" || text === ";"))
      return "left out";
    const values = tokens.filter(({ kind }) => kind === "placeholder").map(() => 1);
    let rows: unknown[];
    try {
      rows = database.prepare(sql).all(...values);
    } catch (thrown) {
      assert.doesNotMatch((thrown as Error).message, /index out of range/);
      return "refused by SQLite";
    }
    assert.throws(() => database.prepare(sql).all(...values, 1), /index out of range/);
    if (!outline(tokens).oneRow) return "rows";
    // The text does not say whose column a subquery names, so several rows are an error when the query runs.
    if (/=\s*\(\s*SELECT[^)]*\b(id|n)\b/.test(sql)) return "left out";
    assert(rows.length <= 1, `One row is promised, and there are ${rows.length}`);
    return "one row";
  },
);
