/** Runs one statement on PostgreSQL: how its values are bound, and how its columns are read. */
import type { Client, FieldDef, QueryArrayConfig, QueryResult } from "pg";
import type { DatabaseResult, DatabaseStatement } from "../../evaluate/adapters/database.js";
import { lazyPeer } from "../../source/dependency.js";
import type { RowSink } from "./session.js";
import { parseDecimal, parseJsonColumn, toIsoTimestamp } from "./values.js";

const pg = lazyPeer("pg");

type Reader = (text: string, column: string) => unknown;

const OID = { unknown: 0, bool: 16, bytea: 17, int8: 20, int4: 23, textArray: 1009, numeric: 1700 };
const asText: Reader = (text) => text;

/** Each type's id in `pg_type`, that of its array, and how its text is read. Any other type stays text. */
const TYPES: readonly (readonly [type: number, array: number, read: Reader])[] = [
  [16, 1000, (text) => text === "t"],
  [17, 1001, (text) => Buffer.from(text.slice(2), "hex")],
  [20, 1016, BigInt],
  [21, 1005, Number],
  [23, 1007, Number],
  [26, 1028, Number],
  [700, 1021, Number],
  [701, 1022, Number],
  [1700, 1231, parseDecimal],
  [114, 199, parseJsonColumn],
  [3802, 3807, parseJsonColumn],
  [1114, 1115, toIsoTimestamp],
  [1184, 1185, toIsoTimestamp],
  [19, 1003, asText], // name
  [25, 1009, asText], // text
  [869, 1041, asText], // inet
  [650, 651, asText], // cidr
  [1042, 1014, asText], // char
  [1043, 1015, asText], // varchar
  [1082, 1182, asText], // date
  [1083, 1183, asText], // time
  [2950, 2951, asText], // uuid
];
const READERS = new Map(
  TYPES.flatMap(([type, array, read]) => [[type, read] as const, [array, arrayOf(read)] as const]),
);

function arrayOf(read: Reader): Reader {
  return (text, column) => {
    const convert = (item: unknown): unknown =>
      Array.isArray(item) ? item.map(convert) : typeof item === "string" ? read(item, column) : null;
    return convert((pg().types.getTypeParser(OID.textArray) as (text: string) => unknown)(text));
  };
}

/** The type that the value would have as a literal. Without it, `SELECT ?` would turn a number into text. */
function typeOf(value: DatabaseStatement["params"][number]): number {
  if (typeof value === "boolean") return OID.bool;
  if (value instanceof Uint8Array) return OID.bytea;
  if (typeof value === "string" || value === null) return OID.unknown;
  if (typeof value === "number" && !Number.isSafeInteger(value)) return OID.numeric;
  const fits = (bits: number): boolean => BigInt.asIntN(bits, BigInt(value)) === BigInt(value);
  return fits(32) ? OID.int4 : fits(64) ? OID.int8 : OID.numeric;
}

export function execute(
  client: Client,
  { sql, params }: DatabaseStatement,
  sink: RowSink,
): Promise<Omit<DatabaseResult, "rows">> {
  return new Promise((resolve, reject) => {
    // pg reads `types` both as the types of the parameters and as the parsers of the result.
    const types = Object.assign(params.map(typeOf), { getTypeParser: () => (text: string) => text });
    // The extended protocol takes only one statement.
    const config = { text: sql, values: [...params], types, rowMode: "array", queryMode: "extended" };
    const query = new (pg().Query)(config as QueryArrayConfig);
    let columns: string[] | undefined;
    const names = (fields: FieldDef[]): string[] => (columns ??= fields.map(({ name }) => name));
    query.on("row", (cells: (string | null)[], result) => {
      const { fields } = result as QueryResult;
      sink(names(fields), cells, () =>
        fields.map(({ dataTypeID, name }, index) => {
          const text = cells[index] ?? null;
          return text === null ? null : (READERS.get(dataTypeID) ?? asText)(text, name);
        }),
      );
    });
    query.on("error", reject);
    query.on("end", ({ fields, rowCount }) => resolve({ columns: names(fields), changes: rowCount ?? 0 }));
    client.query(query);
  });
}
