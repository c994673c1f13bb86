/** Runs a statement, and gives its result a shape. */
import type { DatabaseResult } from "../../evaluate/host/adapters/database.js";
import type { Call, Piece } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import { fromPlain } from "../../evaluate/values/plain.js";
import { holdsSecret, reveal } from "../../evaluate/values/secrets.js";
import { dict, type Value } from "../../evaluate/values/value.js";
import { messageOf } from "../../source/fault.js";
import { connect, databaseFault } from "./connection.js";
import { hintForRefusal } from "./hints.js";
import { refusalOnLoad } from "./read-only.js";
import { rejectionIn } from "./refused-values.js";
import { prepareStatement } from "./statement.js";
import { transactionFor } from "./transaction.js";

/** What every operator that reaches a database declares. */
export const QUERIES = { waits: true, io: "reads", permission: "database", secrets: "clears", volatile: true } as const;

export type QueryShape = "value" | "row" | "column" | "rows";

export interface Query {
  readonly pieces: readonly Piece[];
  readonly args: readonly Value[];
  readonly db: string | undefined;
  /** Default: it follows the statement. */
  readonly shape?: QueryShape | undefined;
  /** An earlier call, such as one of the builder's, unwrapped a secret for it. */
  readonly secret?: boolean;
}

export const READ_ONLY_HINT =
  "Loading is read-only. Write in a function that the host calls, or create tables with `#database { setup: … }`.";

export function* execute(call: Call, { pieces, args, db, shape, secret }: Query): Step<Value> {
  const connection = yield* connect(call, db);
  const revealed = pieces.map((piece) =>
    typeof piece === "string" ? piece : { ...piece, value: reveal(piece.value) },
  );
  const { sql, params, usage, writes, oneRow, hint } = prepareStatement(
    call,
    connection.adapter.dialect,
    revealed,
    args,
  );
  const readOnly = call.run.mode !== "call";
  const refusal = readOnly ? refusalOnLoad(sql, connection.adapter.dialect) : undefined;
  if (refusal) throw call.fail("database", refusal, { hint: READ_ONLY_HINT });
  const single = shape ? shape === "value" || shape === "row" : oneRow;
  const maxRows = single ? 1 : Math.floor(call.host.limits.rows);
  const target = transactionFor(call, connection, writes) ?? connection.adapter;

  let result: DatabaseResult;
  try {
    result = yield* call.wait(target.query({ sql, params, usage, readOnly, maxRows, signal: call.run.signal }));
  } catch (thrown) {
    throw databaseFault(call, connection, thrown, {
      secret: secret || pieces.some((piece) => typeof piece !== "string" && holdsSecret(piece.value)),
      rejection: rejectionIn(thrown, sql, params, connection.adapter.dialect),
      hint:
        hint ??
        hintForRefusal(thrown, params, connection.adapter.dialect) ??
        (readOnly && writes ? READ_ONLY_HINT : undefined),
    });
  }

  if (result.columns.length === 0)
    return dict({ changes: cell(call, result.changes ?? 0), last_id: cell(call, result.lastId) });
  if (result.rows.length > maxRows) {
    if (!single) throw call.overLimit("rows");
    throw call.fail("database", "The query should give one row, but gives more", {
      hint: "Add `LIMIT 1` for the first, or use `@query.rows` or `@query.column` for all of them.",
    });
  }
  call.charge(result.rows.length * result.columns.length);
  const bare = shape ? shape === "value" || shape === "column" : result.columns.length === 1;
  const rows = bare ? onlyColumn(call, result) : objects(call, result);
  return single ? (rows[0] ?? null) : rows;
}

function onlyColumn(call: Call, { columns, rows }: DatabaseResult): Value[] {
  if (columns.length === 1) return rows.map((row) => cell(call, row[0]));
  throw call.fail("database", `The query should give one column, but gives ${columns.length}`, {
    hint: "Select one column, or use `@query.row` or `@query.rows`.",
  });
}

function objects(call: Call, { columns, rows }: DatabaseResult): Value[] {
  const repeated = columns.find((name, index) => columns.indexOf(name) !== index);
  if (repeated !== undefined) {
    throw call.fail("database", `The query gives two columns named ${call.show(repeated)}`, {
      hint: "Give one of them another name with `AS`.",
    });
  }
  return rows.map((row) => new Map(columns.map((name, index) => [name, cell(call, row[index])])));
}

function cell(call: Call, plain: unknown): Value {
  if (typeof plain === "string") call.reserve("stringSize", plain.length);
  try {
    return fromPlain(plain);
  } catch (thrown) {
    throw call.fail("database", `The query gives a result that has no value in the language: ${messageOf(thrown)}`);
  }
}
