/** Runs one statement on PostgreSQL: how its values are bound, and how its columns are read. */
import type { Client, Connection, FieldDef, QueryArrayConfig, QueryResult } from "pg";
import type { BoundValue, DatabaseResult, DatabaseStatement } from "../../evaluate/host/adapters/database.js";
import { lazyPeer } from "../../source/dependency.js";
import type { RowSink } from "./driver-session.js";
import { findPostgresType, knownType } from "./postgres-types.js";
import { SchemaCache } from "./schema-cache.js";

const pg = lazyPeer("pg");

const OID = { unknown: 0, bool: 16, bytea: 17, int8: 20, int4: 23, numeric: 1700 };
const recentDescriptions = new SchemaCache<readonly number[]>();

/** The type that the value would have as a literal. Without it, `SELECT ?` would turn a number into text. */
function typeOf(value: BoundValue): number {
  if (typeof value === "boolean") return OID.bool;
  if (value instanceof Uint8Array) return OID.bytea;
  if (typeof value === "string" || value === null) return OID.unknown;
  if (typeof value === "number" && !Number.isSafeInteger(value)) return OID.numeric;
  const fits = (bits: number): boolean => BigInt.asIntN(bits, BigInt(value)) === BigInt(value);
  return fits(32) ? OID.int4 : fits(64) ? OID.int8 : OID.numeric;
}

/** The types that the server gives to the parameters that are `unknown`. Nothing is run. */
function describe(client: Client, text: string, types: readonly number[]): Promise<readonly number[]> {
  return new Promise((resolve, reject) => {
    let described: readonly number[] = [];
    let wire: Connection | undefined;
    const note = ({ dataTypeIDs }: { dataTypeIDs: number[] }): void => void (described = dataTypeIDs);
    // pg has no call for this, but lets a query send messages of its own.
    const query = new (pg().Query)(text, (failure) => {
      wire?.off("parameterDescription", note);
      if (failure) reject(failure);
      else resolve(described);
    });
    query.submit = (connection) => {
      wire = connection.on("parameterDescription", note);
      connection.stream.cork();
      connection.parse({ name: "", text, types: types as unknown as string[] }, true);
      connection.describe({ type: "S", name: "" }, true);
      connection.sync();
      connection.stream.uncork();
    };
    client.query(query);
  });
}

/** A list is an array where the statement takes one, and otherwise JSON. A number that must equal text is text. */
async function bind(client: Client, { sql, params, usage }: DatabaseStatement): Promise<BoundValue[]> {
  const values = [...params];
  const open = [...(usage?.arrays.keys() ?? [])];
  const types = params.map(typeOf);
  for (const [index, { isEquality, takesType }] of usage?.comparisons ?? []) {
    if (!isEquality || !takesType || types[index] === OID.unknown || types[index] === OID.bytea) continue;
    types[index] = OID.unknown;
    open.push(index);
  }
  if (open.length === 0) return values;
  const wanted = await recentDescriptions.get(client, `${types.join()} ${sql}`, () => describe(client, sql, types));
  for (const index of open) {
    const { kind } = await findPostgresType(client, wanted[index] ?? OID.unknown);
    const [array, value] = [usage?.arrays.get(index), values[index]];
    if (array && kind === "array") values[index] = array.plain;
    else if (array && kind === "json array") values[index] = array.json;
    else if (kind === "text" && typeof value !== "object") values[index] = String(value);
  }
  return values;
}

export async function executeOnPostgres(
  client: Client,
  statement: DatabaseStatement,
  sink: RowSink,
): Promise<Omit<DatabaseResult, "rows">> {
  const values = await bind(client, statement);
  // pg reads `types` both as the types of the parameters and as the parsers of the result.
  const types = Object.assign(values.map(typeOf), { getTypeParser: () => (text: string) => text });
  // The extended protocol takes only one statement.
  const config = { text: statement.sql, values, types, rowMode: "array", queryMode: "extended" };
  const query = new (pg().Query)(config as QueryArrayConfig);
  let columns: string[] | undefined;
  const names = (fields: FieldDef[]): string[] => (columns ??= fields.map(({ name }) => name));
  // The catalogue can be asked only when the statement has ended, so a cell of a new type stays text until then.
  const unread: [row: unknown[], index: number, field: FieldDef][] = [];
  query.on("row", (cells: (string | null)[], result) => {
    const { fields } = result as QueryResult;
    sink(names(fields), cells, () => {
      const row: unknown[] = [...cells];
      fields.forEach((field, index) => {
        const [text = null, type] = [cells[index], knownType(client, field.dataTypeID)];
        if (text !== null && type) row[index] = type.read(text, field.name);
        else if (text !== null) unread.push([row, index, field]);
      });
      return row;
    });
  });
  const { fields, rowCount } = await new Promise<QueryResult>((resolve, reject) => {
    query.on("error", reject);
    query.on("end", resolve);
    client.query(query);
  });
  for (const [row, index, { dataTypeID, name }] of unread) {
    const { read } = knownType(client, dataTypeID) ?? (await findPostgresType(client, dataTypeID));
    row[index] = read(row[index] as string, name);
  }
  return { columns: names(fields), changes: rowCount ?? 0 };
}
