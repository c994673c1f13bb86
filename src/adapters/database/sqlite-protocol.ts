/** What a `SqliteProcess` and its child say to each other. */
import type { DatabaseStatement } from "../../evaluate/host/adapters/database.js";

export interface OpenRequest {
  readonly kind: "open";
  /** `:memory:` or a `file:` URI. */
  readonly location: string;
  readonly lockWaitMs: number;
}

export interface QueryRequest extends Omit<DatabaseStatement, "signal"> {
  readonly kind: "query";
  readonly inTransaction: boolean;
  readonly maxBytes: number;
}

export type SqliteRequest =
  OpenRequest | QueryRequest | { readonly kind: "script"; readonly sql: string } | { readonly kind: "close" };

export interface SqliteRows {
  readonly columns: { readonly name: string; readonly type: string | null }[];
  readonly rows: unknown[][];
  readonly changes: bigint;
  readonly lastId: bigint | null;
  /** The rows are left out, because they passed `maxBytes`. */
  readonly tooLarge: boolean;
}

export type SqliteReply =
  { readonly answer: SqliteRows | undefined } | { readonly error: string; readonly hasDriver: boolean };
