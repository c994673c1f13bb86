import type { LimitName, Limits } from "../../../source/limits.js";

/** Decides how SQL is scanned, how names are quoted, and how placeholders are written. */
export type SqlDialect = "sqlite" | "postgres" | "mysql";

export interface DatabaseStatement {
  /** One statement. Its placeholders are `$1`, `$2`, … for `postgres`, and otherwise `?`. */
  readonly sql: string;
  /** Bytes come only from `@sql.bytes`. */
  readonly params: readonly (null | boolean | number | bigint | string | Uint8Array)[];
  /** For the built-in servers only. */
  readonly usage?: ValueUsage | undefined;
  /** When true, the database must refuse to change anything. */
  readonly readOnly: boolean;
  /** More rows than this are an error, so reading may stop at one more. May be `Infinity`. */
  readonly maxRows: number;
  /** Aborted when the answer is no longer wanted. */
  readonly signal: AbortSignal;
}

export type BoundValues = DatabaseStatement["params"];
export type BoundValue = BoundValues[number];

/** What the SQL does with its values, by index in `params`. A value's spelling can depend on the type that it meets. */
export interface ValueUsage {
  readonly comparisons: ReadonlyMap<number, Comparison>;
  /** The tables that the statement names, as it writes them. */
  readonly tables: readonly string[];
  /** The lists, which `params` holds as JSON, as PostgreSQL arrays: of plain items, and of JSON items. */
  readonly arrays: ReadonlyMap<number, { readonly plain: string; readonly json: string }>;
}

export interface Comparison {
  /** False for `<`, `BETWEEN` and their like. */
  readonly isEquality: boolean;
  /** The value is a whole operand, and the other has a type of its own, which the server can give to the value. */
  readonly takesType: boolean;
  /** The other operand, in small letters, if it is a column. */
  readonly column: string | undefined;
  /** The other operand is a part of a JSON document. */
  readonly isJson: boolean;
}

export interface DatabaseResult {
  /** Empty for a statement that gives no rows, such as a write. */
  readonly columns: readonly string[];
  /** Each row in the order of `columns`. A `Date` becomes ISO text, and bytes become base64. */
  readonly rows: readonly (readonly unknown[])[];
  /** How many rows a write changed. */
  readonly changes?: number | bigint | undefined;
  /** The id of the row that a write inserted. */
  readonly lastId?: number | bigint | string | null | undefined;
}

/** Ends with one call of `commit` or `rollback`. If `commit` rejects, nothing may be kept. */
export interface DatabaseTransaction {
  query(statement: DatabaseStatement): Promise<DatabaseResult>;
  commit(): Promise<void>;
  rollback(): Promise<void>;
}

/** A database for `@query`. Calls may overlap. Whoever made the adapter closes it. */
export interface DatabaseAdapter {
  readonly dialect: SqlDialect;
  query(statement: DatabaseStatement): Promise<DatabaseResult>;
  /** Needed only for `@db.transaction`. */
  begin?(signal: AbortSignal): Promise<DatabaseTransaction>;
}

/** A built-in back end. It connects at its first statement, and keeps the process alive only while it works. */
export interface Database extends DatabaseAdapter {
  /** @param callTime seconds for each statement, in place of that limit */
  query(statement: DatabaseStatement, callTime?: number): Promise<DatabaseResult>;
  begin(signal: AbortSignal, callTime?: number): Promise<DatabaseTransaction>;
  close(): Promise<void>;
}

export interface DatabaseOptions {
  /** The back end enforces `callTime` itself, so that waiting for a free connection does not count. */
  readonly limits: Limits;
  /** Gives the script for a database that has to be created. */
  readonly setup?: (() => string) | undefined;
}

/** Where a URL leads. */
export interface DatabaseLocation {
  /** The same for the same database, from any folder. It may hold a password. */
  readonly address: string;
  /** Each opening makes a database of its own. */
  readonly inMemory: boolean;
  /** Throws a `ConnectionError` for a URL that cannot be used. */
  open(options: DatabaseOptions): Database;
}

/** Opens the built-in back ends. */
export interface DatabaseDrivers {
  /** Opens nothing, and takes any text. A relative path starts from `folder`. */
  locate(url: string, folder: string): DatabaseLocation;
}

/** A setting of the connection or the server is at fault, and not the statement. The message never holds a password. */
export class ConnectionError extends Error {
  constructor(
    readonly setting: "url" | "setup" | "server" | "driver",
    message: string,
    readonly details: { readonly hint?: string | undefined; readonly cause?: unknown } = {},
  ) {
    super(message);
  }
}

/** A statement was stopped at a limit. */
export class DatabaseLimitError extends Error {
  constructor(readonly limit: LimitName) {
    super(`The statement passed the ${limit} limit`);
  }
}
