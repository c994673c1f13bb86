/** What a `catch` learns of a statement that a database refused, in the same words for every database. */
import type { Particulars } from "../../evaluate/errors/caught.js";

export type Violation = "unique" | "foreign_key" | "not_null" | "check";

/** pg gives the SQLSTATE as `code`. mysql2 gives it as `sqlState`, beside a number. SQLite has only its message. */
export interface DriverError {
  readonly message?: string;
  readonly code?: string;
  readonly severity?: string;
  readonly constraint?: string;
  readonly column?: string;
  readonly detail?: string;
  readonly where?: string;
  readonly position?: string;
  readonly errno?: number;
  readonly sqlState?: string;
}

const BY_SQLSTATE: Readonly<Record<string, Violation>> = {
  23505: "unique",
  23503: "foreign_key",
  23001: "foreign_key",
  23502: "not_null",
  23514: "check",
};
/** MySQL has the one SQLSTATE 23000 for all of these. */
const BY_NUMBER: Readonly<Record<number, Violation>> = {
  1022: "unique",
  1062: "unique",
  1586: "unique",
  1216: "foreign_key",
  1217: "foreign_key",
  1451: "foreign_key",
  1452: "foreign_key",
  1048: "not_null",
  1364: "not_null",
  3819: "check",
  4025: "check",
};
const IN_SQLITE = /^(UNIQUE|FOREIGN KEY|NOT NULL|CHECK) constraint failed(?:: (?:index '(.*)'|(.*)))?$/s;
/** A duplicate's message quotes the value first, so only its end is read. */
const NAME_IN_MYSQL: Partial<Record<Violation, RegExp>> = {
  unique: / for key '(?:[^'.]*\.)?([^']*)'$/,
  foreign_key: /CONSTRAINT `([^`]*)`/,
  check: /^(?:CONSTRAINT `([^`]*)`|Check constraint '([^']*)')/,
};

export function sqlstateOf({ sqlState, code = "", severity }: DriverError): string | undefined {
  // Node's own codes, such as EPIPE, can look like one.
  return sqlState || (/^[\dA-Z]{5}$/.test(code) && (severity !== undefined || /\d/.test(code)) ? code : undefined);
}

/**
 * The result holds only names from the schema and no value, so it is safe to show even if the statement has a secret.
 */
export function violationIn(
  thrown: unknown,
): Particulars & { kind?: Violation | undefined; constraint?: string | undefined } {
  const error = (thrown ?? {}) as DriverError;
  const { message = "", errno = 0 } = error;
  const sqlstate = sqlstateOf(error);
  if (sqlstate === undefined) {
    const [, words, index, columns] = IN_SQLITE.exec(message) ?? [];
    return { kind: words?.toLowerCase().replace(" ", "_") as Violation | undefined, constraint: index ?? columns };
  }
  if (!error.sqlState) return { kind: BY_SQLSTATE[sqlstate], sqlstate, constraint: error.constraint };
  const kind = BY_NUMBER[errno];
  return { kind, sqlstate, constraint: kind && NAME_IN_MYSQL[kind]?.exec(message)?.slice(1).find(Boolean) };
}
