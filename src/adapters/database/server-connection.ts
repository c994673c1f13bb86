/**
 * A driver's session with deadlines. Its socket never keeps the process alive: the timer of the current statement does.
 */
import { Socket } from "node:net";
import {
  DatabaseLimitError,
  type DatabaseResult,
  type DatabaseStatement,
} from "../../evaluate/host/adapters/database.js";
import type { Limits } from "../../source/limits.js";
import { LONGEST_TIMER_MS } from "../../source/units.js";
import type { DriverSession, OpenDriverSession, Purpose, RowSink } from "./driver-session.js";
import { saysReadOnly } from "./server-errors.js";
import type { ServerUrl } from "./server-url.js";

const TIME_TO_CANCEL_MS = 2000;
/** A firewall may forget a connection that is silent during a long statement, and a dead server says nothing. */
const KEEP_ALIVE_MS = 10_000;
/**
 * The server's own time-out is a fallback for when this process dies. It is set later than ours, because MySQL may
 * answer an interrupted statement with a value.
 */
const SERVER_GRACE_MS = 1000;

export class NoAnswerError extends Error {
  readonly code = "ETIMEDOUT";

  constructor() {
    super("the server did not answer in time");
  }
}

export class ServerConnection {
  /** The server has refused a write as a replica does. */
  wasReadOnly = false;
  private readonly socket = new Socket().unref();
  private readonly session: DriverSession;
  private end: { readonly reason: Error; readonly done: Promise<void> } | undefined;
  private interrupt: ((reason: Error) => void) | undefined;
  private hasStatement = false;
  private purpose: Purpose = "read";
  private callTime = 0;

  constructor(
    open: OpenDriverSession,
    private readonly url: ServerUrl,
    private readonly limits: Limits,
  ) {
    const lose = (reason: Error): void => void this.close(reason);
    this.session = open(url, this.socket, lose);
    this.socket.once("connect", () => this.socket.setKeepAlive(true, KEEP_ALIVE_MS));
    this.socket.on("error", lose).on("close", () => lose(new Error("the server closed the connection")));
  }

  get alive(): boolean {
    return !this.end;
  }

  connect(signal: AbortSignal): Promise<void> {
    return this.promptly(() => this.session.connect(), signal);
  }

  start(purpose: Purpose, signal: AbortSignal, callTime: number): Promise<void> {
    this.purpose = purpose;
    this.callTime = callTime;
    const timeoutMs = Math.ceil(callTime * 1000) + SERVER_GRACE_MS;
    const work = (): Promise<void> => this.session.start(purpose, timeoutMs > LONGEST_TIMER_MS ? 0 : timeoutMs);
    const seconds = Math.max(this.url.connectSeconds, this.session.mayQueue ? this.limits.callTime : 0);
    return this.within(seconds, () => new NoAnswerError(), work, signal);
  }

  async run(statement: DatabaseStatement): Promise<DatabaseResult> {
    const rows: unknown[][] = [];
    let bytes = 0;
    let enough: DatabaseResult | undefined;
    const sink: RowSink = (columns, cells, convert) => {
      if (this.end || rows.length > statement.maxRows) return;
      try {
        for (const cell of cells) bytes += typeof cell === "string" || cell instanceof Uint8Array ? cell.length : 8;
        if (bytes > this.limits.outputSize) throw new DatabaseLimitError("outputSize");
        // A statement that may write must run to its end, even when it gives too many rows.
        if (rows.push(convert()) <= statement.maxRows || !statement.readOnly) return;
        enough = { columns, rows };
        void this.close();
      } catch (thrown) {
        void this.close(thrown as Error);
      }
    };
    const work = async (): Promise<DatabaseResult> => {
      const result = await this.session.run(statement, sink);
      if (this.purpose === "write" && this.alive) await this.session.commit();
      return { ...result, rows };
    };
    try {
      return await this.asStatement(work, statement.signal);
    } catch (thrown) {
      if (enough) return enough;
      throw thrown;
    }
  }

  commit(): Promise<void> {
    return this.asStatement(() => this.session.commit());
  }

  /** A connection that cannot be made clean is closed. */
  reset(): Promise<void> {
    return this.promptly(() => this.session.reset()).catch((thrown: Error) => this.close(thrown));
  }

  /** Tells the server to stop the current statement, and then fails it with `reason`. */
  close(reason = new Error("the database is closed")): Promise<void> {
    if (!this.end) {
      const { hasStatement, interrupt } = this;
      const done = Promise.resolve().then(async () => {
        if (hasStatement) await this.cancel();
        else if (!interrupt && this.socket.writable) this.session.end();
        this.socket.destroy();
        interrupt?.(reason);
      });
      this.end = { reason, done };
    }
    return this.end.done;
  }

  private async cancel(): Promise<void> {
    const socket = new Socket();
    const timer = setTimeout(() => socket.destroy(), TIME_TO_CANCEL_MS);
    await new Promise((resolve) => {
      socket.on("error", resolve).on("close", resolve);
      this.session.cancel(socket).then(resolve, resolve);
    });
    clearTimeout(timer);
    socket.destroy();
  }

  private promptly(work: () => Promise<void>, signal?: AbortSignal): Promise<void> {
    return this.within(this.url.connectSeconds, () => new NoAnswerError(), work, signal);
  }

  private async asStatement<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    this.hasStatement = true;
    try {
      return await this.within(this.callTime, () => new DatabaseLimitError("callTime"), work, signal);
    } catch (thrown) {
      this.wasReadOnly ||= this.purpose !== "read" && saysReadOnly(thrown);
      throw thrown;
    } finally {
      this.hasStatement = false;
    }
  }

  private async within<T>(
    seconds: number,
    late: () => Error,
    work: () => Promise<T>,
    signal?: AbortSignal,
  ): Promise<T> {
    signal?.throwIfAborted();
    if (this.end) throw this.end.reason;
    const cancel = (): void => void this.close(new Error("the statement was cancelled"));
    const timer = setTimeout(() => void this.close(late()), Math.min(seconds * 1000, LONGEST_TIMER_MS));
    signal?.addEventListener("abort", cancel);
    try {
      return await new Promise<T>((resolve, reject) => {
        this.interrupt = reject;
        // The answer to a statement that was stopped is not its result, and is ignored.
        work().then(
          (result) => this.alive && resolve(result),
          (thrown: Error) => this.alive && reject(thrown),
        );
      });
    } finally {
      this.interrupt = undefined;
      clearTimeout(timer);
      signal?.removeEventListener("abort", cancel);
    }
  }
}
