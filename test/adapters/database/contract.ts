import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { fromPlain, toPlain } from "../../../src/evaluate/values/plain.js";

export function statement(sql, params = [], options = {}) {
  return { sql, params, readOnly: false, maxRows: 1000, signal: new AbortController().signal, ...options };
}

const TYPES = {
  sqlite: { id: "INTEGER PRIMARY KEY", timestamp: "TIMESTAMP" },
  postgres: { id: "SERIAL PRIMARY KEY", timestamp: "TIMESTAMP" },
  mysql: { id: "INTEGER PRIMARY KEY AUTO_INCREMENT", timestamp: "DATETIME" },
};

/** What every database adapter must do. `open` gives an adapter, with a `close` method if it needs one. */
export function databaseContract(name, open) {
  describe(`${name} keeps the database contract`, () => {
    let adapter;
    const table = `contract_${process.pid}`;

    function send(sql, params = [], options = {}, target = adapter) {
      let position = 0;
      const native = adapter.dialect === "postgres" ? sql.replaceAll("?", () => `$${++position}`) : sql;
      return target.query(statement(native, params, options));
    }
    const rows = async (...args) => toPlain(fromPlain((await send(...args)).rows));
    const insert = (text, target?) => send(`INSERT INTO ${table} (name) VALUES (?)`, [text], {}, target);
    const names = async () => (await rows(`SELECT name FROM ${table} ORDER BY id`)).flat();
    const begin = () => adapter.begin(new AbortController().signal);

    beforeEach(async () => {
      adapter = await open();
      const { id, timestamp } = TYPES[adapter.dialect];
      await send(`CREATE TABLE ${table} (id ${id}, name VARCHAR(100) UNIQUE, big BIGINT, price DECIMAL(10, 2),
        active BOOLEAN, seen ${timestamp}, born DATE, data JSON)`);
    });
    afterEach(async () => {
      await send(`DROP TABLE ${table}`);
      await adapter.close?.();
    });

    test("gives columns in order, repeated names and all, even with no rows", async () => {
      expect(await send(`SELECT name, id, big AS name FROM ${table}`)).toMatchObject({
        columns: ["name", "id", "name"],
        rows: [],
      });
    });

    test("keeps bound text as text", async () => {
      const text = `'); DROP TABLE ${table}; -- \\ ? $1 é😀`;
      await insert(text);
      expect(await names()).toEqual([text]);
    });

    test("gives each SQL type its one value", async () => {
      await send(`INSERT INTO ${table} (big, price, active, seen, born, data) VALUES (?, ?, ?, ?, ?, ?)`, [
        2n ** 53n + 1n,
        19.99,
        true,
        "2025-01-02 03:04:05",
        "2025-01-02",
        '{"a": [1, null], "n": 9007199254740993}',
      ]);
      expect(await rows(`SELECT name, big, price, active, seen, born, data FROM ${table}`)).toEqual([
        [
          null,
          2n ** 53n + 1n,
          19.99,
          true,
          "2025-01-02T03:04:05.000Z",
          "2025-01-02",
          { a: [1, null], n: 2n ** 53n + 1n },
        ],
      ]);
      expect(await rows(`SELECT COUNT(*), SUM(id) FROM ${table}`)).toEqual([[1, 1]]);
    });

    test("counts what a write changes", async () => {
      await insert("a");
      await insert("b");
      const changed = await send(`UPDATE ${table} SET big = 1`);
      expect([changed.columns, Number(changed.changes), changed.lastId ?? null]).toEqual([[], 2, null]);
      expect(Number((await send(`DELETE FROM ${table} WHERE id = 99`)).changes)).toBe(0);
    });

    test("refuses writes when read-only, and takes them again afterwards", async () => {
      await insert("a");
      for (const sql of [
        `INSERT INTO ${table} (name) VALUES ('b')`,
        `UPDATE ${table} SET name = 'b'`,
        `DELETE FROM ${table}`,
        `DROP TABLE ${table}`,
        `CREATE TABLE ${table}_2 (x INTEGER)`,
      ]) {
        await expect(send(sql, [], { readOnly: true }), sql).rejects.toThrow(/read.?only/i);
      }
      expect(await rows(`SELECT name FROM ${table}`, [], { readOnly: true })).toEqual([["a"]]);
      await insert("c");
      expect(await names()).toEqual(["a", "c"]);
    });

    test("shows when there are more rows than wanted", async () => {
      for (const text of ["a", "b", "c"]) await insert(text);
      expect((await rows(`SELECT name FROM ${table}`, [], { maxRows: 2 })).length).toBeGreaterThan(2);
      expect(await rows(`SELECT name FROM ${table}`, [], { maxRows: 3 })).toHaveLength(3);
    });

    test("rejects with the database's reason, and goes on working", async () => {
      await expect(send("SELECT x FROM missing_table")).rejects.toThrow(/missing_table/);
      expect(await names()).toEqual([]);
    });

    test("answers overlapping statements each with its own result", async () => {
      const numbers = Array.from({ length: 20 }, (_, index) => index);
      expect((await Promise.all(numbers.map((number) => rows(`SELECT ${number}`)))).flat(2)).toEqual(numbers);
    });

    test("does not run a statement that is already cancelled", async () => {
      await expect(
        send(`INSERT INTO ${table} (name) VALUES ('a')`, [], { signal: AbortSignal.abort() }),
      ).rejects.toThrow(/abort|cancel/i);
      expect(await names()).toEqual([]);
    });

    test("commits a transaction, which sees its own writes", async () => {
      const transaction = await begin();
      await insert("a", transaction);
      expect(await rows(`SELECT name FROM ${table}`, [], {}, transaction)).toEqual([["a"]]);
      await transaction.commit();
      expect(await names()).toEqual(["a"]);
    });

    test("rolls back a transaction, and not what others did meanwhile", async () => {
      const transaction = await begin();
      await insert("inside", transaction);
      const outside = insert("outside");
      await transaction.rollback();
      await outside;
      expect(await names()).toEqual(["outside"]);
    });

    test("takes savepoints in a transaction", async () => {
      const transaction = await begin();
      await insert("a", transaction);
      await send("SAVEPOINT s", [], {}, transaction);
      await insert("b", transaction);
      await expect(insert("a", transaction)).rejects.toThrow(/unique|duplicate/i);
      await send("ROLLBACK TO SAVEPOINT s", [], {}, transaction);
      await transaction.commit();
      expect(await names()).toEqual(["a"]);
    });
  });
}
