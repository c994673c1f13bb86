/** What a `@Query` chain has gathered so far, which its reads and its writes share. */
import { type Call, ChainHandle, type Piece } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import { dict, type Value } from "../../evaluate/values/value.js";
import { execute, type QueryShape } from "./execute.js";
import { isUsableName, SqlFragment } from "./fragment.js";

export interface TableQuery {
  readonly table: string;
  readonly db: string | undefined;
  readonly secret: boolean;
  readonly conditions: readonly (readonly Piece[])[];
  readonly order: readonly (readonly Piece[])[];
  readonly limit?: number;
  readonly skip?: number;
}

/** MySQL and SQLite have no `OFFSET` without a `LIMIT`. */
export const NO_LIMIT = Number.MAX_SAFE_INTEGER;

export class QueryBuilder extends ChainHandle {
  readonly family = "Query";

  constructor(readonly selection: TableQuery) {
    super();
  }

  toData(): Value {
    return dict({ table: this.selection.secret ? "[secret]" : this.selection.table });
  }

  override finish(call: Call): Step<Value> {
    return runTableQuery(call, this.selection, select(call, this.selection, "*"), "rows");
  }
}

export function selectionOf(call: Call): TableQuery {
  return (call.receiver as QueryBuilder).selection;
}

export function name(call: Call, text: string): Piece {
  if (isUsableName(text)) return { value: new SqlFragment("identifier", text), span: call.span };
  throw call.fail("argument", `${call.show(text)} cannot name a table or column`);
}

export function whereClause({ conditions }: TableQuery): Piece[] {
  return conditions.flatMap((pieces, index) => [index === 0 ? " WHERE " : " AND ", ...pieces]);
}

export function select(call: Call, selection: TableQuery, columns: string): Piece[] {
  const { table, order, limit, skip } = selection;
  return [
    `SELECT ${columns} FROM `,
    name(call, table),
    ...whereClause(selection),
    ...order.flatMap((pieces, index) => [index === 0 ? " ORDER BY " : ", ", ...pieces]),
    limit === undefined && skip === undefined ? "" : ` LIMIT ${limit ?? NO_LIMIT} OFFSET ${skip ?? 0}`,
  ];
}

export function runTableQuery(call: Call, { db, secret }: TableQuery, pieces: Piece[], shape: QueryShape): Step<Value> {
  return execute(call, { pieces, args: [], db, shape, secret });
}
