import {
  type Database,
  DatabaseLimitError,
  type DatabaseOptions,
  type DatabaseResult,
  type DatabaseStatement,
  type DatabaseTransaction,
} from "../../evaluate/host/adapters/database.js";
import { identityOf, openDatabase } from "./sqlite-open.js";
import type { SqliteProcess } from "./sqlite-process.js";
import type { SqliteRows } from "./sqlite-protocol.js";
import { nextProcess } from "./sqlite-spare.js";
import type { SqliteAccess } from "./sqlite-url.js";
import { fromSqlite, toSqlite } from "./sqlite-values.js";
import { serialTransaction } from "./transaction.js";

const IDLE_MS = 5000;

/** A loaded value with functions is never closed, so its process ends when the value is collected. */
let abandoned: FinalizationRegistry<SqliteProcess> | undefined;

/** One connection, which statements and whole transactions take in turn. */
export class SqliteDatabase implements Database {
  readonly dialect = "sqlite";
  private child: SqliteProcess | undefined;
  private opening: Promise<unknown> | undefined;
  /** The identity of the file that the process has open. */
  private identity: string | undefined;
  private lastTurn: Promise<void> = Promise.resolve();
  private failure: { readonly thrown: unknown } | undefined;
  private idleTimer: NodeJS.Timeout | undefined;
  private written = false;
  private closed = false;

  /** @param file undefined for a database in memory */
  constructor(
    private readonly file: string | undefined,
    private readonly options: DatabaseOptions,
    private readonly access: SqliteAccess,
  ) {}

  async query(statement: DatabaseStatement, callTime = this.options.limits.callTime): Promise<DatabaseResult> {
    const { child, release } = await this.acquire(statement.signal);
    try {
      const result = await this.run(child, statement, false, callTime);
      this.written ||= hasWritten(result);
      return result;
    } finally {
      release();
    }
  }

  async begin(signal: AbortSignal, callTime = this.options.limits.callTime): Promise<DatabaseTransaction> {
    const { child, release } = await this.acquire(signal);
    const send = (sql: string): Promise<unknown> => child.request({ kind: "script", sql }, callTime);
    try {
      // Taking the write lock now lets SQLite wait for it. Taken later, it could only fail.
      await send("BEGIN IMMEDIATE");
    } catch (thrown) {
      release();
      throw thrown;
    }

    let written = false;
    const end = async (commit: boolean): Promise<void> => {
      let committed = false;
      try {
        if (!commit) return;
        await send("COMMIT");
        committed = true;
        this.written ||= written;
      } finally {
        // This fails only when an error, or the end of the process, has rolled back already.
        if (!committed) await send("ROLLBACK").catch(() => undefined);
        release();
      }
    };
    return serialTransaction(async (statement) => {
      const result = await this.run(child, statement, true, callTime);
      written ||= hasWritten(result);
      return result;
    }, end);
  }

  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.idleTimer);
    await this.child?.close();
    await this.opening?.catch(() => undefined);
  }

  private async run(
    child: SqliteProcess,
    statement: DatabaseStatement,
    inTransaction: boolean,
    callTime: number,
  ): Promise<DatabaseResult> {
    const { sql, readOnly, maxRows, signal } = statement;
    const { outputSize } = this.options.limits;
    const params = statement.params.map(toSqlite);
    const request = { kind: "query", sql, params, readOnly, maxRows, maxBytes: outputSize, inTransaction } as const;
    const { columns, rows, changes, lastId, tooLarge } = (await child.request(request, callTime, signal)) as SqliteRows;
    if (tooLarge) throw new DatabaseLimitError("outputSize");
    return { columns: columns.map(({ name }) => name), rows: fromSqlite(columns, rows), changes, lastId };
  }

  /** Waits for the connection, and opens it if need be. */
  private async acquire(signal: AbortSignal): Promise<{ child: SqliteProcess; release: () => void }> {
    const { lastTurn: previous, failure: earlierFailure } = this;
    let pass: () => void;
    const turn = (this.lastTurn = new Promise<void>((resolve) => (pass = resolve)));
    const release = (): void => {
      pass();
      if (this.lastTurn === turn) this.stopWhenIdle();
    };
    clearTimeout(this.idleTimer);
    await previous;
    try {
      signal.throwIfAborted();
      // Callers that were waiting when the database failed to open share that failure. A later caller tries again.
      if (this.failure && this.failure !== earlierFailure) throw this.failure.thrown;
      return { child: await this.connected(), release };
    } catch (thrown) {
      release();
      throw thrown;
    }
  }

  private async connected(): Promise<SqliteProcess> {
    if (this.child?.alive && this.file !== undefined && identityOf(this.file) !== this.identity) {
      await this.leaveReplacedFile(this.child);
    }
    if (this.closed) throw new Error("the database is closed");
    if (this.child?.alive) return this.child;
    if (this.file === undefined && this.written) {
      throw new Error(
        "the in-memory database was lost when its process was stopped; a database in a file survives that",
      );
    }
    const child = (this.child = nextProcess());
    (abandoned ??= new FinalizationRegistry(stop)).register(this, child);
    try {
      const opening = (this.opening = openDatabase(child, this.file, this.options, this.access));
      this.identity = await opening;
      return child;
    } catch (thrown) {
      this.failure = { thrown };
      await child.kill();
      throw thrown;
    }
  }

  private async leaveReplacedFile(child: SqliteProcess): Promise<void> {
    // SQLite leaves the write-ahead log of a file that has moved, and would then read our pages into the new file.
    const emptyLog = { kind: "script", sql: "PRAGMA wal_checkpoint(TRUNCATE)" } as const;
    if (this.written) await child.request(emptyLog, this.options.limits.callTime).catch(() => undefined);
    this.written = false;
    await child.close();
  }

  /** Ends an idle process, if it holds no state that a new one would lack. */
  private stopWhenIdle(): void {
    if (this.closed || this.written || (this.file === undefined && this.options.setup)) return;
    this.idleTimer = setTimeout(() => {
      if (this.child) stop(this.child);
      this.child = undefined;
    }, IDLE_MS).unref();
  }
}

function stop(child: SqliteProcess): void {
  void child.close();
}

function hasWritten({ columns, changes }: DatabaseResult): boolean {
  return columns.length === 0 || Boolean(changes);
}
