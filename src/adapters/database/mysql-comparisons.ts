/**
 * MySQL compares text with a number by making a number of the text, so 0 equals "f3a9", and "1abc" equals 1. A value
 * is therefore sent as the kind of thing that it is compared with. Sending every number as text would not do: an index on
 * a `BIT` column takes the text for its bytes.
 */
import type { Connection, FieldPacket } from "mysql2";
import type { BoundValue, Comparison, DatabaseStatement } from "../../evaluate/host/adapters/database.js";
import { lazyPeer } from "../../source/dependency.js";
import { SchemaCache } from "./schema-cache.js";

const mysql = lazyPeer("mysql2");

type ColumnKind = "text" | "number" | "bits" | "time";

const NUMERAL = /^\s*[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?\s*$/i;
/**
 * Is sent in place of text that is not a number. Unlike NULL, it compares as unequal to a column's value. Unlike a
 * float, it does not make MySQL round the other items of its list.
 */
const NO_SUCH_NUMBER = 10n ** 65n - 2n;
/** After any other failure to read a table, the statement itself can still run and say what is wrong. */
const ENDS_WORK = /^ER_(LOCK_|QUERY_INTERRUPTED|STATEMENT_TIMEOUT|CONNECTION_KILLED)/;
const recentTables = new SchemaCache<ReadonlyMap<string, ColumnKind> | undefined>();

export async function comparable(client: Connection, { params, usage }: DatabaseStatement): Promise<BoundValue[]> {
  const values = [...params];
  let tables: (ReadonlyMap<string, ColumnKind> | undefined)[] | undefined;
  for (const [index, comparison] of usage?.comparisons ?? []) {
    const value = values[index] ?? null;
    const { column, isEquality } = comparison;
    if (typeof value === "object" || (typeof value === "string" && (!isEquality || NUMERAL.test(value)))) continue;
    if (column !== undefined) {
      tables ??= await Promise.all(
        (usage?.tables ?? []).map((table) => recentTables.get(client, table, () => columnsOf(client, table))),
      );
    }
    const kind = column === undefined ? undefined : kindAmong(tables ?? [], column);
    if (typeof value !== "string") values[index] = numberFor(client, value, kind, comparison);
    else if (kind === "number") values[index] = NO_SUCH_NUMBER;
  }
  return values;
}

function numberFor(
  client: Connection,
  value: number | bigint | boolean,
  kind: ColumnKind | undefined,
  { isEquality, isJson }: Comparison,
): BoundValue {
  // Oracle's MySQL has a JSON type, which tells a number from text. MariaDB's JSON is text.
  if (isJson) return isEquality && (client as { _isMariaDB?: boolean })._isMariaDB ? String(value) : value;
  // Text that spells a number equals that number, so it is safe for any operand. It does not sort as the number does.
  const asText = kind === undefined ? isEquality : kind === "text";
  return asText ? String(typeof value === "boolean" ? Number(value) : value) : value;
}

/** Undefined where the tables disagree, or the column may belong to one that could not be read. */
function kindAmong(
  tables: readonly (ReadonlyMap<string, ColumnKind> | undefined)[],
  column: string,
): ColumnKind | undefined {
  const kinds = new Set(tables.flatMap((columns) => columns?.get(column) ?? []));
  if (kinds.has("bits")) return "bits";
  return kinds.size === 1 && !tables.includes(undefined) ? [...kinds][0] : undefined;
}

/** Preparing reads no row, and also finds views and temporary tables. Undefined for a name such as that of a `WITH`. */
function columnsOf(client: Connection, table: string): Promise<Map<string, ColumnKind> | undefined> {
  const sql = `SELECT * FROM ${table}`;
  return new Promise((resolve, reject) => {
    client.prepare(sql, (failure, statement) => {
      if (failure) return failure.fatal || ENDS_WORK.test(failure.code) ? reject(failure) : resolve(undefined);
      const { columns } = statement as unknown as { columns: FieldPacket[] };
      client.unprepare(sql);
      resolve(new Map(columns.map((field) => [field.name.toLowerCase(), kindOf(field)])));
    });
  });
}

function kindOf({ columnType = -1 }: FieldPacket): ColumnKind {
  const { BIT, TINY, SHORT, INT24, LONG, LONGLONG, FLOAT, DOUBLE, DECIMAL, NEWDECIMAL, YEAR, ...more } = mysql().Types;
  if (columnType === BIT) return "bits";
  if ([TINY, SHORT, INT24, LONG, LONGLONG, FLOAT, DOUBLE, DECIMAL, NEWDECIMAL, YEAR].includes(columnType))
    return "number";
  return [more.DATE, more.TIME, more.DATETIME, more.TIMESTAMP].includes(columnType) ? "time" : "text";
}
