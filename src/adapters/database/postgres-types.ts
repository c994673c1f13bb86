/** PostgreSQL's types, which a result and a statement's description name only by their ids. */
import type { Client } from "pg";
import { lazyPeer } from "../../source/dependency.js";
import { parseDecimal, parseJsonColumn, toIsoTimestamp } from "./values.js";

const pg = lazyPeer("pg");

type CellReader = (text: string, column: string) => unknown;

export interface PostgresType {
  readonly kind: "text" | "json" | "array" | "json array" | "other";
  readonly read: CellReader;
}

const TEXT_ARRAY: number = 1009;
const TEXTS = [19, 25, 1042, 1043];
const asText: CellReader = (text) => text;

/** Each type's id in `pg_type`, that of its array, and how its text is read. The catalogue tells of the others. */
const TYPES: readonly (readonly [type: number, array: number, read: CellReader])[] = [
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
const BUILT_IN = new Map(
  TYPES.flatMap(([id, array, read]) => {
    const type: PostgresType = {
      kind: read === parseJsonColumn ? "json" : TEXTS.includes(id) ? "text" : "other",
      read,
    };
    return [[id, type] as const, [array, arrayOf(type, ",")] as const];
  }),
);

/** A domain's base type, or an array's items. `int2vector` and `point` have items too, but are not written as arrays. */
const LOOK_UP = `SELECT t.typbasetype, item.oid, item.typdelim, t.typcategory FROM pg_catalog.pg_type t
  LEFT JOIN pg_catalog.pg_type item ON item.oid = t.typelem AND item.typarray = t.oid WHERE t.oid = $1`;
type CatalogueRow = [base?: number, item?: number | null, delimiter?: string, category?: string];

/** Each database gives its own ids to enums, domains and extensions. An id keeps its meaning. */
const lookedUp = new WeakMap<Client, Map<number, PostgresType>>();

export function knownType(client: Client, id: number): PostgresType | undefined {
  return BUILT_IN.get(id) ?? lookedUp.get(client)?.get(id);
}

export async function findPostgresType(client: Client, id: number): Promise<PostgresType> {
  let type = knownType(client, id);
  if (type) return type;
  const { rows } = await client.query<CatalogueRow>({ text: LOOK_UP, values: [id], rowMode: "array" });
  const [base, item, delimiter = ",", category] = rows[0] ?? [];
  if (base) type = await findPostgresType(client, base);
  else if (item) type = arrayOf(await findPostgresType(client, item), delimiter);
  else type = { kind: category === "S" ? "text" : "other", read: asText };
  lookedUp.set(client, (lookedUp.get(client) ?? new Map<number, PostgresType>()).set(id, type));
  return type;
}

function arrayOf({ kind, read }: PostgresType, delimiter: string): PostgresType {
  return {
    kind: kind === "json" ? "json array" : "array",
    read(text, column) {
      const convert = (item: unknown): unknown =>
        Array.isArray(item) ? item.map(convert) : typeof item === "string" ? read(item, column) : null;
      const parse = pg().types.getTypeParser(TEXT_ARRAY) as (text: string) => unknown;
      return convert(parse(delimiter === "," ? text : withCommas(text, delimiter)));
    },
  };
}

/** The driver's parser knows only commas. The items of a `box[]` hold commas, and have `;` between them. */
function withCommas(text: string, delimiter: string): string {
  const tokens = new RegExp(String.raw`^\[[^=]*=|"(?:[^"\\]|\\.)*"|[{}]|[^{}${delimiter}]+|.`, "gs");
  return text.replace(tokens, (token, at: number) => {
    if (token === delimiter) return ",";
    return at === 0 || /^(["{}]|NULL$)/.test(token) ? token : `"${token}"`;
  });
}
