/** What the pool needs from the driver of a database server. */
import type { Socket } from "node:net";
import type { DatabaseResult, DatabaseStatement } from "../../evaluate/adapters/database.js";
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
  /** Stops the statement in hand, by way of another socket. */
  cancel(socket: Socket): Promise<void>;
  /** Says goodbye, without waiting for an answer. */
  end(): void;
}

/** Takes the cells as the driver gave them, and a way to their values. Never throws. */
export type RowSink = (columns: readonly string[], cells: readonly unknown[], convert: () => unknown[]) => void;

/** @param socket is not connected yet, and belongs to the caller */
export type OpenDriverSession = (url: ServerUrl, socket: Socket, onLost: (reason: Error) => void) => DriverSession;
