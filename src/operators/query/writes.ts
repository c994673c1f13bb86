/** `@Query("users").insert(…)`, `update` and `delete`. Only the columns that the author names can be set. */
import { type Call, operator, type Operator, type Piece } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import { describeType, type Dict, dict, isDict, isList, type List, type Value } from "../../evaluate/values/value.js";
import { QUERIES, READ_ONLY_HINT } from "./execute.js";
import { isUsableName } from "./fragment.js";
import { name, runTableQuery, selectionOf, type TableQuery, whereClause } from "./table-query.js";

const WRITES = { ...QUERIES, io: "writes", method: true } as const;

/** What stands before a write in its chain. */
export interface Chain {
  readonly isFiltered: boolean;
  readonly isPaged: boolean;
}

/** Refuses a write that would change other rows than its chain of methods appears to select. */
export function checkChain(call: Call, { isFiltered, isPaged }: Chain, all: boolean | undefined): void {
  const method = call.operator.name.replace("Query.", "");
  if (isPaged || (method === "insert" && isFiltered)) {
    throw call.fail("argument", `\`${method}\` cannot follow ${isPaged ? "`orderBy`, `limit` or `skip`" : "`where`"}`, {
      hint: method === "insert" ? "Call it on `@Query(table)` itself." : "Choose the rows with `where` alone.",
    });
  }
  if (method === "insert" || isFiltered || all) return;
  throw call.fail("argument", `\`${method}\` has no condition, so it would reach every row`, {
    hint: "Put `.where(…)` before it. If every row is meant, add `all: true`.",
  });
}

export function columnNames(call: Call, names: List | undefined, at = "columns"): string[] {
  if (!names?.length) {
    throw call.fail("argument", `\`${at}\` must name at least one column`, {
      at: names && at,
      hint: at === "columns" ? 'List the columns that may be set, as in `columns: ["name", "email"]`.' : undefined,
    });
  }
  const wrong = names.find((each) => typeof each !== "string" || !isUsableName(each) || /\.|^\*$/.test(each));
  if (wrong === undefined) return [...new Set(names as string[])];
  throw call.fail("argument", `${call.show(wrong)} cannot name a column`, {
    at,
    hint: "Write each column's own name, without its table.",
  });
}

function writable(call: Call, all?: boolean): TableQuery {
  const selection = selectionOf(call);
  const { conditions, order, limit, skip } = selection;
  const isPaged = order.length > 0 || limit !== undefined || skip !== undefined;
  checkChain(call, { isFiltered: conditions.length > 0, isPaged }, all);
  if (call.run.mode === "call") return selection;
  throw call.fail("database", "A load can only run a statement that reads", { hint: READ_ONLY_HINT });
}

function columnsIn(call: Call, row: Dict, allowed: readonly string[]): string[] {
  const columns = allowed.filter((column) => row.has(column));
  if (columns.length > 0) return columns;
  throw call.fail("argument", "The object has none of the columns that may be set", {
    at: "values",
    hint: `They are ${call.show(allowed)}.`,
  });
}

function commas(parts: readonly (readonly Piece[])[]): Piece[] {
  return parts.flatMap((pieces, index) => (index === 0 ? pieces : [", ", ...pieces]));
}

function bound(call: Call, row: Dict, column: string): Piece {
  return { value: row.get(column) ?? null, span: call.span };
}

/** Leaves out `last_id`, which differs between the databases. */
function* changes(call: Call, selection: TableQuery, pieces: Piece[]): Step<Value> {
  const result = (yield* runTableQuery(call, selection, pieces, "rows")) as Dict;
  return dict({ changes: result.get("changes") ?? 0 });
}

/** One statement has one list of columns, and SQLite has no way to ask for a default in it. */
function rowsOf(call: Call, values: List, allowed: readonly string[]): { rows: Dict[]; columns: string[] } {
  let columns: string[] = [];
  const rows = values.map((row, index) => {
    if (!isDict(row)) {
      throw call.fail("argument", `A row must be an object, not ${describeType(row)}`, { at: "values" });
    }
    const own = columnsIn(call, row, allowed);
    if (index === 0) columns = own;
    if (own.length === columns.length && own.every((column, at) => column === columns[at])) return row;
    throw call.fail("argument", `Row ${index + 1} sets other columns than the first row`, {
      at: "values",
      hint: "Give every row the same keys, or insert them one by one in `@db.transaction`.",
    });
  });
  return { rows, columns };
}

export const writeOperators: readonly Operator[] = [
  operator({
    ...WRITES,
    name: "Query.insert",
    help: "Adds a row for an object, or for each in a list, from only the keys that `columns` names.",
    example: 'add: user => @Query("users").insert(user, columns: ["name", "email"], returning: ["id"])',
    params: { values: "object|list", columns: "list" },
    options: { returning: "list" },
    *run({ values, columns: allowed, returning }, call) {
      const { rows, columns } = rowsOf(call, isList(values) ? values : [values], columnNames(call, allowed));
      const returned = returning && columnNames(call, returning, "returning");
      const selection = writable(call);
      if (rows.length === 0) return returned ? [] : dict({ changes: 0 });
      const names = (list: readonly string[]): Piece[] => commas(list.map((column) => [name(call, column)]));
      const tuples = rows.map((row) => ["(", ...commas(columns.map((column) => [bound(call, row, column)])), ")"]);
      const table = name(call, selection.table);
      const pieces = ["INSERT INTO ", table, " (", ...names(columns), ") VALUES ", ...commas(tuples)];
      if (!returned) return yield* changes(call, selection, pieces);
      return yield* runTableQuery(
        call,
        selection,
        [...pieces, " RETURNING ", ...names(returned)],
        isList(values) ? "rows" : "row",
      );
    },
  }),
  operator({
    ...WRITES,
    name: "Query.update",
    help: "Changes the rows that match, from only the keys of an object that `columns` names.",
    example: 'rename: (id, user) => @Query("users").where("id", id).update(user, columns: ["name"])',
    params: { values: "object", columns: "list" },
    options: { all: "boolean" },
    run({ values, columns: allowed, all }, call) {
      const columns = columnsIn(call, values, columnNames(call, allowed));
      const selection = writable(call, all);
      const assignments = commas(columns.map((column) => [name(call, column), " = ", bound(call, values, column)]));
      const table = name(call, selection.table);
      return changes(call, selection, ["UPDATE ", table, " SET ", ...assignments, ...whereClause(selection)]);
    },
  }),
  operator({
    ...WRITES,
    name: "Query.delete",
    help: "Removes the rows that match; with no `where`, it needs `all: true`.",
    example: 'remove: id => @Query("users").where("id", id).delete()',
    params: {},
    options: { all: "boolean" },
    run({ all }, call) {
      const selection = writable(call, all);
      return changes(call, selection, ["DELETE FROM ", name(call, selection.table), ...whereClause(selection)]);
    },
  }),
];
