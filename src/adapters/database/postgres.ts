import { once } from "node:events";
import type { FieldDef, QueryArrayConfig, QueryResult } from "pg";
import type { DatabaseStatement } from "../../evaluate/adapters/database.js";
import { lazyPeer } from "../../source/dependency.js";
import type { OpenSession } from "./session.js";
import { parseDecimal, parseJsonColumn, toIsoTimestamp } from "./values.js";

const pg = lazyPeer("pg");

type Reader = (text: string, column: string) => unknown;

const OID = { unknown: 0, bool: 16, int8: 20, int4: 23, textArray: 1009, numeric: 1700 };
const CANCEL_REQUEST = 80877102;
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
  if (typeof value === "string" || value === null) return OID.unknown;
  if (typeof value === "number" && !Number.isSafeInteger(value)) return OID.numeric;
  const fits = (bits: number): boolean => BigInt.asIntN(bits, BigInt(value)) === BigInt(value);
  return fits(32) ? OID.int4 : fits(64) ? OID.int8 : OID.numeric;
}

export const openSession: OpenSession = (url, socket, onLost) => {
  const { host, port, user, password, database, tls, parameters } = url;
  const client = new (pg().Client)({
    host,
    port,
    user,
    password,
    database,
    ssl: tls && { ...tls, host, ...(tls.checksName ? {} : { checkServerIdentity: () => undefined }) },
    application_name: parameters.get("application_name"),
    fallback_application_name: "tusk",
    options: parameters.get("options"),
    stream: () => socket,
  }).on("error", onLost);
  let inTransaction = false;

  return {
    async connect() {
      await client.connect();
    },

    async start(purpose, timeoutMs) {
      inTransaction = purpose !== "write";
      const settings = [
        `statement_timeout = ${timeoutMs}`,
        "TimeZone = 'UTC'",
        "DateStyle = 'ISO'",
        "bytea_output = 'hex'",
        "extra_float_digits = 3",
        "standard_conforming_strings = on",
      ].map((setting) => `SET ${inTransaction ? "LOCAL " : ""}${setting};`);
      // After its first query, a transaction can no longer be made writable.
      const begin = { read: "BEGIN READ ONLY; SELECT 1;", write: "", transaction: "BEGIN;" }[purpose];
      await client.query(begin + settings.join(""));
    },

    run: ({ sql, params }, sink) =>
      new Promise((resolve, reject) => {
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
      }),

    async commit() {
      const { command } = await client.query("COMMIT");
      inTransaction = false;
      if (command !== "COMMIT") throw new Error("an earlier error has rolled the transaction back");
    },

    async reset() {
      if (inTransaction) await client.query("ROLLBACK");
      await client.query("DISCARD ALL");
    },

    async cancel(other) {
      const { processID, secretKey } = client as unknown as { processID: number; secretKey: number };
      const request = Buffer.alloc(16);
      [request.length, CANCEL_REQUEST, processID, secretKey].forEach((word, at) => request.writeInt32BE(word, at * 4));
      other.connect(host.startsWith("/") ? { path: `${host}/.s.PGSQL.${port}` } : { host, port });
      other.resume().write(request);
      await once(other, "close");
    },

    end: () => void client.end().catch(() => undefined),
  };
};
