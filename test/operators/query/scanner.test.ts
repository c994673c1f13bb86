import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { outline } from "../../../src/operators/query/outline.js";
import { quoteName, scan } from "../../../src/operators/query/scanner.js";

describe("scanning", () => {
  test.each([
    ["sqlite", "SELECT ?, 'it''s ?', \"?\", `?`, [?] -- ?\n/* ? */ , ?", 2],
    ["sqlite", "SELECT '\\', ? /* /* */ , ?", 2],
    ["postgres", "SELECT $$ ? $$, $a$ $$ ? $a$, E'\\' ?', '\\', ?, a[?], b$c$, ?", 3],
    ["postgres", "SELECT /* /* ? */ ? */ ? # ?", 2],
    ["mysql", "SELECT '\\' ?', \"\\\" ?\", `\\`, ? # ?\n -- ?\n 1--?", 2],
  ])("%s: %s has %i placeholders", (dialect, sql, count) => {
    expect(scan(sql, dialect).filter(({ kind }) => kind === "placeholder")).toHaveLength(count);
  });

  const dialects = fc.constantFrom("sqlite", "postgres", "mysql");
  const awkward = fc.string({ unit: fc.constantFrom(..."'\"`[]\\$?-/*#;()eE1 \né".split("")) });

  test("loses no text, and any text has an outline", () => {
    const property = fc.property(awkward, dialects, (sql, dialect) => {
      const tokens = scan(sql, dialect);
      expect(tokens.map(({ text }) => text).join("")).toBe(sql);
      expect(outline(tokens).writes).toBe(false);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  test("a quoted name is one token, whatever it holds", () => {
    const property = fc.property(awkward, dialects, (name, dialect) => {
      expect(scan(`${quoteName(name, dialect)} `, dialect).map(({ kind }) => kind)).toEqual(["name", "space"]);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  test("deep parentheses do not exhaust the stack", () => {
    expect(outline(scan(`SELECT ${"(".repeat(50_000)}x${")".repeat(50_000)} FROM t`, "sqlite")).oneRow).toBe(false);
  });
});

describe("the shape of a statement", () => {
  const oneRow = (sql) => outline(scan(sql, "postgres")).oneRow;

  test.each([
    "SELECT 1",
    "SELECT (SELECT x FROM t), 'FROM' -- FROM",
    "SELECT a IS DISTINCT FROM b",
    "SELECT EXTRACT(YEAR FROM now())",
    "WITH c AS (SELECT x FROM t GROUP BY x) SELECT count(*) FROM c",
    "select coalesce(round(avg(x)), 0) from t, u",
    "SELECT CASE WHEN count(*) > 0 THEN 1 END FROM t",
    "SELECT count(*) FILTER (WHERE x) FROM t",
    "SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY x) FROM t",
    "SELECT max(coalesce(a, b)) FROM t",
    "SELECT x FROM t LIMIT 1;",
    "SELECT x FROM t LIMIT 1 OFFSET 5",
    "SELECT x FROM t LIMIT 5, 1",
    "SELECT x FROM t FETCH FIRST ROW ONLY",
    "SELECT 1 UNION SELECT 2 LIMIT 1",
    "SELECT x FROM t WHERE id = ?",
    'SELECT x FROM s.t AS a WHERE a."id" = -1 ORDER BY x',
    "SELECT x FROM t WHERE (a OR b) AND (? = id)",
    "SELECT x FROM t WHERE id = (SELECT max(id) FROM t)",
    "SELECT x FROM t WHERE id = CAST(? AS integer) FOR UPDATE",
    "SELECT x FROM t WHERE id = ?::uuid",
  ])("one row: %s", (sql) => expect(oneRow(sql)).toBe(true));

  test.each([
    "SELECT x FROM t",
    "SELECT 1 UNION ALL SELECT 2",
    "SELECT count(*) FROM t UNION SELECT count(*) FROM u",
    "SELECT count(*) FROM t GROUP BY x",
    "SELECT count(*) OVER () FROM t",
    "SELECT count(*) FILTER (WHERE x) OVER w FROM t WINDOW w AS ()",
    "SELECT (SELECT count(*) FROM u) FROM t",
    "SELECT count FROM t",
    "SELECT max(a, b) FROM t",
    "SELECT x FROM t WHERE x = (SELECT max(x) FROM t LIMIT 1)",
    "WITH c AS (SELECT 1) SELECT * FROM c",
    "SELECT x FROM t LIMIT 10",
    "SELECT x FROM t LIMIT 1, 5",
    "SELECT x FROM t LIMIT 1 + 1",
    "SELECT x FROM t LIMIT ?",
    "SELECT x FROM t WHERE user_id = 1",
    "SELECT x FROM t WHERE id >= 1",
    "SELECT x FROM t WHERE id = parent_id",
    "SELECT x FROM t WHERE id = abs(parent_id)",
    "SELECT x FROM t WHERE id = ANY(?)",
    "SELECT x FROM t WHERE NOT id = 1",
    "SELECT x FROM t WHERE a % id = 1",
    "SELECT x FROM t WHERE id = 1 AND a OR b",
    "SELECT x FROM t WHERE a BETWEEN 1 AND id = 1",
    "SELECT x FROM t WHERE CASE WHEN a AND id = 1 AND b THEN 0 ELSE 1 END",
    "SELECT x FROM t JOIN u ON u.t = t.id WHERE t.id = 1",
    "SELECT x FROM t, u WHERE t.id = 1",
    "SELECT x FROM t WHERE id = 1 UNION SELECT x FROM t WHERE id = 2",
    "INSERT INTO t VALUES (1) RETURNING id",
  ])("a list: %s", (sql) => expect(oneRow(sql)).toBe(false));
});
