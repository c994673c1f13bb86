/** `@Query("users").where(…)`: reads one table, with every name quoted and every value bound. */
import { type Call, operator, type Operator, type Piece } from "../../evaluate/host/operator.js";
import { describeType, isDict, isList, type Value } from "../../evaluate/values/value.js";
import { QUERIES } from "./execute.js";
import { name, NO_LIMIT, QueryBuilder, runTableQuery, select, selectionOf, type TableQuery } from "./table-query.js";
import { SqlBytes, SqlTimestamp } from "./typed-values.js";

const COMPARISON = String.raw`[<>]=?|[!=]=|=|<>|(?:not )?(?:like|in)`;
const IS_COMPARISON = new RegExp(`^(?:${COMPARISON})$`, "i");
/** `"age >"` and `"age > ?"` */
const COLUMN_AND_COMPARISON = new RegExp(String.raw`^([^\s<>=!]+)(?: +|(?=[<>=!]))(${COMPARISON})(?: *\?)?$`, "i");

export function startQuery(call: Call, table: string, db: string | undefined): Value {
  return new QueryBuilder({ table, db, secret: call.secret, conditions: [], order: [] });
}

function refine(call: Call, changes: Partial<TableQuery>): Value {
  const selection = selectionOf(call);
  return new QueryBuilder({ ...selection, ...changes, secret: selection.secret || call.secret });
}

function condition(call: Call, column: string, comparison: Value, value: Value): Piece[] {
  if (typeof comparison !== "string" || !IS_COMPARISON.test(comparison)) {
    throw call.fail("argument", `${call.show(comparison)} is not a comparison`, {
      hint: "The comparisons are =, !=, <, <=, >, >=, like, not like, in and not in.",
    });
  }
  const sql = comparison.toUpperCase().replace("==", "=").replace("!=", "<>");
  const [left, right] = [name(call, column), { value, span: call.span }];
  if (sql.endsWith("IN")) {
    if (isList(value)) return [left, ` ${sql} (`, right, ")"];
    throw call.fail("argument", `\`${comparison}\` needs a list, not ${describeType(value)}`);
  }
  if (value === null && (sql === "=" || sql === "<>")) return [left, sql === "=" ? " IS NULL" : " IS NOT NULL"];
  const isScalar = typeof value !== "object" || value instanceof SqlTimestamp || value instanceof SqlBytes;
  if (isScalar) return [left, ` ${sql} `, right];
  throw call.fail("argument", `A column cannot be compared with ${describeType(value)} by \`${comparison}\``, {
    hint: isList(value) ? 'To match any item, write `.where(column, "in", list)`.' : undefined,
  });
}

function filter(call: Call, ...conditions: Piece[][]): Value {
  return refine(call, { conditions: [...selectionOf(call).conditions, ...conditions] });
}

const METHOD = { ...QUERIES, method: true } as const;
/** The examples read SQLite's own catalogue, which every database has. */
const example = (chain: string): string => `tables: @Query("sqlite_schema")${chain}`;

function comparing(method: string, comparison: string, words: string): Operator {
  return operator({
    ...METHOD,
    name: `Query.${method}`,
    help: `Keeps the rows whose column is ${words} a value.`,
    example: example(`.${method}("rootpage", 2)`),
    params: { column: "string", value: "any" },
    run: ({ column, value }, call) => filter(call, condition(call, column, comparison, value)),
  });
}

function paging(key: "limit" | "skip", help: string, aliases: string[]): Operator {
  return operator({
    ...METHOD,
    name: `Query.${key}`,
    aliases,
    help,
    example: example(`.orderBy("name").${key}(10)`),
    params: { count: "integer" },
    run({ count }, call) {
      if (count >= 0) return refine(call, { [key]: Math.min(count, NO_LIMIT) });
      throw call.fail("argument", `\`${key}\` cannot be negative`, { at: "count" });
    },
  });
}

export const builderOperators: readonly Operator[] = [
  operator({
    ...QUERIES,
    name: "Query",
    help: "Starts a query of one table, which gives its rows unless `first`, `count` or a write ends it.",
    example: example(""),
    params: { table: "string" },
    options: { db: "string" },
    run: ({ table, db }, call) => startQuery(call, table, db),
  }),
  operator({
    ...METHOD,
    name: "Query.where",
    help: "Keeps the rows that match: `(column, value)`, `(column, comparison, value)` or `({column: value})`.",
    example: example('.where("type", "table").where("rootpage", ">", 1)'),
    params: { column: "string|object", operands: "...any" },
    run({ column, operands }, call) {
      const [first = null, second = null] = operands;
      if (isDict(column)) {
        if (operands.length === 0)
          return filter(call, ...[...column].map(([key, value]) => condition(call, key, "=", value)));
      } else if (operands.length === 2) return filter(call, condition(call, column, first, second));
      else if (operands.length === 1) {
        const [, bare = column, comparison = "="] = COLUMN_AND_COMPARISON.exec(column) ?? [];
        return filter(call, condition(call, bare, comparison, first));
      }
      throw call.fail("argument", "`where` takes a column and a value, with or without a comparison between them", {
        hint: 'Write `.where("role", "admin")` or `.where("age", ">", 18)`. For SQL of your own, use `@query`.',
      });
    },
  }),
  comparing("equal_to", "=", "equal to"),
  comparing("greater_than", ">", "greater than"),
  comparing("less_than", "<", "less than"),
  operator({
    ...METHOD,
    name: "Query.order_by",
    aliases: ["Query.order"],
    help: 'Sorts by a column, `"asc"` (the default) or `"desc"`, after any earlier sorting.',
    example: example('.orderBy("name", "desc")'),
    params: { column: "string", direction: "string?" },
    run({ column, direction }, call) {
      const [, bare = column, written = "asc"] = /^(\S+) +(asc|desc)$/i.exec(column) ?? [];
      const way = direction ?? written;
      checkDirection(way, call);
      return refine(call, { order: [...selectionOf(call).order, [name(call, bare), ` ${way.toUpperCase()}`]] });
    },
  }),
  paging("limit", "Keeps at most this many rows.", []),
  paging("skip", "Leaves out this many rows at the start.", ["Query.offset"]),
  operator({
    ...METHOD,
    name: "Query.find_all",
    aliases: ["Query.find"],
    help: "Gives the rows, as a list of objects.",
    example: example(".findAll()"),
    params: {},
    run: (_, call) => (call.receiver as QueryBuilder).finish(call),
  }),
  operator({
    ...METHOD,
    name: "Query.first",
    aliases: ["Query.find_one"],
    help: "Gives the first row as an object, or null if there is none.",
    example: example('.orderBy("name").first()'),
    params: {},
    run(_, call) {
      const selection = selectionOf(call);
      return runTableQuery(
        call,
        selection,
        select(call, { ...selection, limit: Math.min(selection.limit ?? 1, 1) }, "*"),
        "row",
      );
    },
  }),
  operator({
    ...METHOD,
    name: "Query.count",
    help: "Gives the number of rows that `findAll` would give.",
    example: example(".count()"),
    params: {},
    run(_, call) {
      const selection = selectionOf(call);
      const rows = select(call, { ...selection, order: [] }, "1");
      return runTableQuery(call, selection, ["SELECT COUNT(*) FROM (", ...rows, ") AS matching"], "value");
    },
  }),
];

export function checkDirection(way: string, call: Call): void {
  if (/^(asc|desc)$/i.test(way)) return;
  throw call.fail("argument", `The direction is "asc" or "desc", not ${call.show(way)}`, { at: "direction" });
}
