/** Runs one statement on MySQL or MariaDB: how its values are bound, and how its columns are read. */
import type { Connection, FieldPacket, Query, ResultSetHeader } from "mysql2";
import type { DatabaseResult, DatabaseStatement } from "../../evaluate/host/adapters/database.js";
import { lazyPeer } from "../../source/dependency.js";
import type { RowSink } from "./driver-session.js";
import { comparable } from "./mysql-comparisons.js";
import { parseDecimal, parseJsonColumn, toIsoTimestamp } from "./values.js";

const mysql = lazyPeer("mysql2");

const BINARY_FLAG = 128;

/** The options of a connection under which the driver rounds nothing, and leaves the reading to us. */
export const VALUE_OPTIONS = {
  rowsAsArray: true,
  supportBigNumbers: true,
  bigNumberStrings: true,
  dateStrings: true,
  jsonStrings: true,
} as const;

function readerFor(field: FieldPacket, sql: string): (cell: unknown) => unknown {
  const { Types } = mysql();
  // MariaDB's JSON is text with a mark.
  switch (field.extendedFormat === "json" ? Types.JSON : field.columnType) {
    case Types.JSON:
      return (cell) => parseJsonColumn(cell as string, field.name);
    case Types.TINY:
      // BOOLEAN is another name for TINYINT(1).
      return (cell) => (field.columnLength === 1 && (cell === 0 || cell === 1) ? cell === 1 : cell);
    case Types.LONGLONG:
      return (cell) => BigInt(cell as string);
    case Types.BIT:
      return bitsReader(field, sql);
    case Types.FLOAT:
      return (cell) => shortestFloat(cell as number);
    case Types.DECIMAL:
    case Types.NEWDECIMAL:
      return (cell) => parseDecimal(cell as string);
    case Types.DATETIME:
    case Types.TIMESTAMP:
      return (cell) => toIsoTimestamp(cell as string);
    default:
      return (cell) => cell;
  }
}

/**
 * A stored `BIT` arrives as its bytes. One that an expression such as `MAX` has worked out arrives as decimal digits, and
 * has the binary flag. A window function has that flag too, but its result has been stored on the way.
 */
function bitsReader({ flags, columnLength = 0 }: FieldPacket, sql: string): (cell: unknown) => bigint {
  const isComputed = (Number(flags) & BINARY_FLAG) !== 0;
  const storedLength = /\bOVER\b/i.test(sql) ? Math.ceil(columnLength / 8) : undefined;
  return (cell) => {
    const bytes = cell as Buffer;
    const [digits, stored] = [bytes.toString("latin1"), BigInt(`0x0${bytes.toString("hex")}`)];
    const mayBeStored = bytes.length === storedLength && stored >> BigInt(columnLength) === 0n;
    return isComputed && !mayBeStored && /^(0|[1-9]\d*)$/.test(digits) ? BigInt(digits) : stored;
  };
}

/** A 32-bit 0.1 arrives as 0.10000000149011612. */
function shortestFloat(value: number): number {
  for (let digits = 1; digits <= 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

/** The driver would send a number as a float and a big integer as text, and sums with them would be rounded. */
function toMysql(value: DatabaseStatement["params"][number]): unknown {
  if (typeof value !== "bigint" && !Number.isSafeInteger(value)) return value;
  const integer = BigInt(value as number | bigint);
  const { TypedParameter } = mysql();
  return BigInt.asIntN(64, integer) === integer ? TypedParameter.BIGINT(integer) : TypedParameter.DECIMAL(`${integer}`);
}

/** As a prepared statement, so that the server binds the values. */
export async function executeOnMysql(
  client: Connection,
  statement: DatabaseStatement,
  sink: RowSink,
): Promise<Omit<DatabaseResult, "rows">> {
  const { sql, readOnly } = statement;
  const params = await comparable(client, statement);
  try {
    return await collect(client.execute({ sql, values: params.map(toMysql) }), sql, sink);
  } catch (thrown) {
    // Such as PREPARE, or on MySQL CREATE TRIGGER. With no values, the text is sent as it stands.
    if ((thrown as NodeJS.ErrnoException).code !== "ER_UNSUPPORTED_PS" || params.length > 0 || readOnly) throw thrown;
    return collect(client.query(sql), sql, sink);
  }
}

function collect(query: Query, sql: string, sink: RowSink): Promise<Omit<DatabaseResult, "rows">> {
  return new Promise((resolve, reject) => {
    let columns: string[] = [];
    let readers: ((cell: unknown) => unknown)[] = [];
    let header: ResultSetHeader | undefined;
    let resultSets = 0;
    query
      .on("fields", (fields: FieldPacket[] | undefined) => {
        if (!fields || resultSets++ > 0) return;
        columns = fields.map(({ name }) => name);
        readers = fields.map((field) => readerFor(field, sql));
      })
      .on("result", (row: unknown[] | ResultSetHeader) => {
        if (!Array.isArray(row)) header = row;
        else if (resultSets === 1) {
          sink(columns, row, () => readers.map((read, index) => (row[index] === null ? null : read(row[index]))));
        }
      })
      .on("error", reject)
      .on("end", () => {
        if (resultSets > 1) return reject(new Error("the statement gives several results, and a query takes one"));
        resolve({ columns, changes: BigInt(header?.affectedRows ?? 0), lastId: BigInt(header?.insertId ?? 0) || null });
      });
  });
}
