/** What the pool needs from the driver of a database server. */
import type { Socket } from "node:net";
import type { DatabaseResult, DatabaseStatement } from "../../evaluate/host/adapters/database.js";
import type { ServerUrl } from "./server-url.js";

/** `read` and `write` are for one statement. */
export type Purpose = "read" | "write" | "transaction";

/** One connection. Its methods are called one at a time, apart from `cancel`. */
export interface DriverSession {
  /** A pooler may hold `start` back until one of its own connections is free. */
  readonly mayQueue?: boolean;
  connect(): Promise<void>;
  /** Sets up a clean session. The server stops a statement after `timeoutMs` (0 is never), or its own lower limit. */
  start(purpose: Purpose, timeoutMs: number): Promise<void>;
  /** Passes on each row as it arrives. */
  run(statement: DatabaseStatement, sink: RowSink): Promise<Omit<DatabaseResult, "rows">>;
  /** Commits the transaction, if `start` began one. Rejects if the server kept nothing. */
  commit(): Promise<void>;
  /** Rolls back, and forgets every setting, variable, temporary table and lock. */
  reset(): Promise<void>;
  /** Stops the current statement, through a second socket. */
  cancel(socket: Socket): Promise<void>;
  /** Sends the message that ends the session, without waiting for an answer. */
  end(): void;
}

/** Takes one row: its cells as the driver gave them, and a function that converts them. It never throws. */
export type RowSink = (columns: readonly string[], cells: readonly unknown[], convert: () => unknown[]) => void;

/** @param socket is not connected yet, and belongs to the caller */
export type OpenDriverSession = (url: ServerUrl, socket: Socket, onLost: (reason: Error) => void) => DriverSession;
