/** Lends connections to a server. The drivers' own pools neither clean a session nor stop its statement. */
import { ConnectionError } from "../../evaluate/adapters/database.js";
import type { Limits } from "../../source/limits.js";
import { NoAnswerError, ServerConnection } from "./server-connection.js";
import type { ServerUrl } from "./server-url.js";
import type { OpenSession, Purpose } from "./session.js";

const IDLE_MS = 10_000;

interface Waiter {
  resolve(): void;
  reject(reason: Error): void;
}

export class Pool {
  private readonly all = new Set<ServerConnection>();
  private readonly idle: { readonly connection: ServerConnection; readonly timer: NodeJS.Timeout }[] = [];
  private readonly waiters = new Set<Waiter>();
  private lent = 0;
  private working = 0;
  private closed = false;

  constructor(
    private readonly product: string,
    private readonly open: OpenSession,
    private readonly url: ServerUrl,
    private readonly limits: Limits,
  ) {}

  /** Gives a started connection, which must be released. */
  async acquire(purpose: Purpose, signal: AbortSignal): Promise<ServerConnection> {
    await this.takeTurn(signal);
    try {
      const connection = await this.started(purpose, signal);
      this.working++;
      return connection;
    } catch (thrown) {
      const failure = signal.aborted || this.closed ? (thrown as Error) : this.unreachable(thrown);
      // Otherwise each waiter would sit through the same time-out in turn.
      if (failure !== thrown && this.working === 0) for (const waiter of this.waiters) waiter.reject(failure);
      this.passTurn();
      throw failure;
    }
  }

  async release(connection: ServerConnection): Promise<void> {
    await connection.reset();
    if (connection.alive) {
      const expire = (): void => {
        this.idle.splice(this.idle.indexOf(entry), 1);
        void this.discard(connection);
      };
      const entry = { connection, timer: setTimeout(expire, IDLE_MS).unref() };
      this.idle.push(entry);
    } else await this.discard(connection);
    this.working--;
    this.passTurn();
  }

  async close(): Promise<void> {
    this.closed = true;
    for (const waiter of this.waiters) waiter.reject(new Error("the database is closed"));
    for (const { timer } of this.idle.splice(0)) clearTimeout(timer);
    await Promise.all([...this.all].map((connection) => this.discard(connection)));
  }

  private async started(purpose: Purpose, signal: AbortSignal): Promise<ServerConnection> {
    for (let mayReuse = true; ;) {
      signal.throwIfAborted();
      if (this.closed) throw new Error("the database is closed");
      const reused = mayReuse ? this.idle.pop() : undefined;
      clearTimeout(reused?.timer);
      const connection = reused?.connection ?? new ServerConnection(this.open, this.url, this.limits);
      this.all.add(connection);
      try {
        if (!reused) await connection.connect(signal);
        await connection.start(purpose, signal);
        return connection;
      } catch (thrown) {
        await this.discard(connection);
        // It was dropped while idle. The statement has not been sent, so another try cannot repeat a write.
        if (!reused) throw thrown;
        mayReuse = !(thrown instanceof NoAnswerError);
      }
    }
  }

  private async discard(connection: ServerConnection): Promise<void> {
    await connection.close();
    this.all.delete(connection);
  }

  private async takeTurn(signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    if (this.lent < this.url.poolSize) {
      this.lent++;
      return;
    }
    await new Promise<void>((resolve, reject) => {
      const leave = (): void => {
        this.waiters.delete(waiter);
        signal.removeEventListener("abort", abort);
      };
      const waiter: Waiter = { resolve: () => (leave(), resolve()), reject: (reason) => (leave(), reject(reason)) };
      const abort = (): void => waiter.reject(signal.reason as Error);
      signal.addEventListener("abort", abort);
      this.waiters.add(waiter);
    });
  }

  private passTurn(): void {
    const [next] = this.waiters;
    if (next) next.resolve();
    else this.lent--;
  }

  /** Keeps only the text and code of the driver's error, whose other properties may hold its settings. */
  private unreachable(thrown: unknown): ConnectionError {
    const { message, code } = (thrown instanceof AggregateError ? thrown.errors[0] : thrown) as NodeJS.ErrnoException;
    const { password } = this.url;
    const cause = Object.assign(new Error(password ? message.replaceAll(password, "[secret]") : message), { code });
    const hint = /certificate/i.test(message)
      ? "The server's certificate must name the URL's host. For a private authority, add `sslrootcert=FILE` to the URL."
      : "Check that the server is running, and the URL's host, port, user, password and database.";
    return new ConnectionError("server", `Cannot connect to ${this.product}`, { cause, hint });
  }
}
