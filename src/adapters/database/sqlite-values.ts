/** SQLite stores five types. A column's declared type says which value another database would have given. */
import type { BoundValue } from "../../evaluate/host/adapters/database.js";
import type { SqliteRows } from "./sqlite-protocol.js";
import { parseJsonColumn, toIsoTimestamp } from "./values.js";

export function toSqlite(value: BoundValue): BoundValue {
  if (typeof value !== "number") return value;
  // The driver binds an integer beyond 32 bits as a float, and a positive number below epsilon as 0.
  if (value > 0 && value < Number.EPSILON) throw new RangeError("the SQLite driver cannot bind a number so close to 0");
  return Number.isSafeInteger(value) ? BigInt(value) : value;
}

/** Converts the rows in place. */
export function fromSqlite(columns: SqliteRows["columns"], rows: unknown[][]): unknown[][] {
  columns.forEach(({ name, type }, index) => {
    const convert = converterFor(type ?? "", name);
    if (convert) for (const row of rows) row[index] = convert(row[index]);
  });
  return rows;
}

function converterFor(type: string, column: string): ((cell: unknown) => unknown) | undefined {
  if (/^bool(ean)?$/i.test(type)) return (cell) => (cell === 0n || cell === 1n ? cell === 1n : cell);
  if (/^(timestamp|datetime)/i.test(type)) return (cell) => (typeof cell === "string" ? toIsoTimestamp(cell) : cell);
  if (/^jsonb?$/i.test(type)) return (cell) => (typeof cell === "string" ? parseJsonColumn(cell, column) : cell);
  return undefined;
}
