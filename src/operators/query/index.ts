import { type Call, type Lazy, operator, type Operator, type Piece } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import { describeType } from "../../evaluate/values/value.js";
import { builderOperators, startQuery } from "./builder.js";
import { execute, QUERIES, type QueryShape } from "./execute.js";
import { fragmentOperators, SqlFragment } from "./fragment.js";
import { transactionOperator } from "./transaction.js";
import { typedValueOperators } from "./typed-values.js";
import { writeOperators } from "./writes.js";

const TABLE_NAME = /^[\p{L}_][\p{L}\d_]*(\.[\p{L}_][\p{L}\d_]*)?$/u;
const ONE_WORD_STATEMENT = /^(vacuum|analyze|reindex|begin|commit|end|rollback)$/i;

/** The SQL, with what its author wrote kept apart from the values in it. */
function* sqlOf(sql: Lazy, call: Call): Step<Piece[]> {
  const pieces = yield* sql.pieces();
  if (pieces) return pieces;
  const value = yield* sql.value();
  if (value instanceof SqlFragment) return [{ value, span: sql.node }];
  if (typeof value !== "string") {
    throw call.fail("argument", `The SQL must be a string, not ${describeType(value)}`, { at: "sql" });
  }
  if (!call.inFunction || (yield* sql.isLoadTime())) return [value];
  throw call.fail("argument", "SQL that is built inside a function could hold a user's text", {
    at: "sql",
    hint: "Write the SQL as a literal at the call, where `${…}` and `?` are bound. `@sql.identifier(name)` adds a name, and `@sql.raw(text)` adds text that you trust.",
  });
}

function sqlOperator(shape: QueryShape | undefined, help: string, example: string): Operator {
  return operator({
    ...QUERIES,
    name: shape ? `query.${shape}` : "query",
    help,
    example,
    params: { sql: "lazy", params: "...any" },
    options: { db: "string" },
    *run({ sql, params, db }, call) {
      const pieces = yield* sqlOf(sql, call);
      const [text] = pieces;
      const isTable =
        pieces.length === 1 && typeof text === "string" && TABLE_NAME.test(text) && !ONE_WORD_STATEMENT.test(text);
      if (shape || !isTable) return yield* execute(call, { pieces, args: params, db, shape });
      if (params.length === 0) return startQuery(call, text, db);
      throw call.fail("argument", "A table's name takes no further arguments", {
        hint: 'Filter it with `.where("column", value)`, or write SQL.',
      });
    },
  });
}

export const queryOperators: readonly Operator[] = [
  sqlOperator(
    undefined,
    "Runs one SQL statement with bound values. Gives one row if the SQL shows there is at most one, as with `LIMIT 1`, otherwise a list.",
    'answer: @query("SELECT ? * ?", 6, 7)',
  ),
  sqlOperator(
    "value",
    "Gives the one column of the one row of a query, or null if there is no row.",
    'answer: @query.value("SELECT 42")',
  ),
  sqlOperator(
    "row",
    "Gives the one row of a query as an object, or null if there is none.",
    "plan: @query.row(\"SELECT 'pro' AS name, 10 AS seats\")",
  ),
  sqlOperator(
    "column",
    "Gives the one column of a query as a list.",
    'ports: @query.column("SELECT 80 UNION SELECT 443")',
  ),
  sqlOperator(
    "rows",
    "Gives the rows of a query as a list of objects.",
    'ports: @query.rows("SELECT 80 AS port UNION SELECT 443")',
  ),
  ...builderOperators,
  ...writeOperators,
  ...fragmentOperators,
  ...typedValueOperators,
  transactionOperator,
];
