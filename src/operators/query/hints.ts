/** What to try when a database refuses a statement. */
import type { DatabaseStatement, SqlDialect } from "../../evaluate/host/adapters/database.js";

export const NAME_HINT =
  "Values are bound, so they cannot be names or keywords. For a name, write `${@sql.identifier(name)}`.";

export const INTERVAL_HINTS: Readonly<Record<SqlDialect, string>> = {
  postgres:
    "A bound value cannot follow `INTERVAL`. Write `${n} * INTERVAL '1 day'`, or `CAST('${n} days' AS interval)`.",
  mysql: "The unit of an interval stands outside the value: write `INTERVAL ${n} DAY`.",
  sqlite: "SQLite has no `INTERVAL`. Write `datetime('now', '-${n} days')`.",
};

export const MOST_VALUES: Readonly<Record<SqlDialect, number>> = { sqlite: 32_766, postgres: 65_535, mysql: 65_535 };
const TIMESTAMP_HINT = "Bind an instant with `@sql.timestamp(…)`, which spells it as this database does.";
const ISO_INSTANT = /^\d{4}-\d\d-\d\d[T ][\d:.]+(Z|[+-]\d\d:?\d\d)$/;

/** From the code that the server gave: PostgreSQL's SQLSTATE, or the driver's name for MySQL's number. */
export function hintForRefusal(
  thrown: unknown,
  params: DatabaseStatement["params"],
  dialect: SqlDialect,
): string | undefined {
  // pg lets the count overflow, and the server then speaks of a malformed message.
  if (params.length > MOST_VALUES[dialect]) {
    return `This database binds at most ${MOST_VALUES[dialect]} values in a statement, and this has ${params.length}. Send the list in parts.`;
  }
  const { code, routine, message = "" } = (thrown ?? {}) as { code?: unknown; routine?: unknown; message?: string };
  switch (code) {
    case "ER_TRUNCATED_WRONG_VALUE": {
      const isQuoted = (value: unknown): boolean =>
        typeof value === "string" && ISO_INSTANT.test(value) && message.includes(value);
      return params.some(isQuoted) ? TIMESTAMP_HINT : undefined;
    }
    case "42P18": // indeterminate_datatype
    case "42P08": // ambiguous_parameter
      return "PostgreSQL cannot tell the type of a value that is compared with nothing. Give it one with a cast, as in `(CAST(? AS text) IS NULL OR name = ?)`.";
    case "42804": // datatype_mismatch
    case "42883": // undefined_function
      return (code === "42804" || routine === "op_error") &&
        params.some((value) => /^(number|bigint|boolean)$/.test(typeof value))
        ? "A bound number or boolean keeps its type. Pass text instead, or `CAST` one side to the type of the other."
        : undefined;
    default:
      return undefined;
  }
}
