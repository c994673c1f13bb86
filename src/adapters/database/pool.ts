/** Lends connections to a server. The drivers' own pools neither clean a session nor stop its statement. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Limits } from "../../source/limits.js";
import { NoAnswerError, ServerConnection } from "./server-connection.js";
import { saysFull, unreachable } from "./server-errors.js";
import type { ServerUrl } from "./server-url.js";
import type { OpenDriverSession, Purpose } from "./driver-session.js";
import { Semaphore } from "./semaphore.js";

const IDLE_MS = 10_000;
/**
 * Connections are replaced after this long. Otherwise a busy one would stay with a server that its host name no longer
 * leads to.
 */
const LIFETIME_MS = 300_000;
const FULL_RETRY_MS = 100;

export class Pool {
  /** Every open connection, with the time after which it is not used again. */
  private readonly all = new Map<ServerConnection, number>();
  private readonly idle: { readonly connection: ServerConnection; readonly timer: NodeJS.Timeout }[] = [];
  private readonly turns: Semaphore;
  private working = 0;
  private closed = false;

  constructor(
    private readonly product: string,
    private readonly open: OpenDriverSession,
    private readonly url: ServerUrl,
    private readonly limits: Limits,
  ) {
    this.turns = new Semaphore(url.poolSize);
  }

  /** Gives a started connection, which must be released. Each of its statements may take `callTime` seconds. */
  async acquire(purpose: Purpose, signal: AbortSignal, callTime = this.limits.callTime): Promise<ServerConnection> {
    await this.turns.take(signal);
    for (let deadline: number | undefined; ;) {
      try {
        const connection = await this.started(purpose, signal, callTime);
        this.working++;
        return connection;
      } catch (thrown) {
        if (signal.aborted || this.closed) throw this.giveUp(thrown as Error);
        // If the server is full and this pool has no connection to wait for, retry for a while, since another client
        // may leave.
        deadline = this.all.size > 0 ? undefined : (deadline ?? Date.now() + this.url.connectSeconds * 1000);
        if (!saysFull(thrown) || Date.now() > (deadline ?? Infinity)) {
          const failure = unreachable(this.product, thrown, this.url.password);
          // Otherwise each waiter would sit through the same time-out in turn.
          if (this.working === 0) this.turns.rejectWaiters(failure);
          throw this.giveUp(failure);
        }
      }
      this.turns.narrow(this.all.size);
      if (this.all.size === 0) await sleep(FULL_RETRY_MS * (1 + Math.random()));
      await this.turns.retake(signal);
    }
  }

  async release(connection: ServerConnection): Promise<void> {
    if (connection.wasReadOnly) this.retireWith(connection);
    // Closing is not enough behind a pooler, where the session lives on.
    await connection.reset();
    if (connection.alive && this.isCurrent(connection)) {
      const expire = (): void => {
        this.idle.splice(this.idle.indexOf(entry), 1);
        void this.discard(connection);
      };
      const entry = { connection, timer: setTimeout(expire, IDLE_MS).unref() };
      this.idle.push(entry);
    } else await this.discard(connection);
    this.working--;
    this.turns.pass();
  }

  async close(): Promise<void> {
    this.closed = true;
    this.turns.rejectWaiters(new Error("the database is closed"));
    for (const { timer } of this.idle.splice(0)) clearTimeout(timer);
    await Promise.all([...this.all.keys()].map((connection) => this.discard(connection)));
  }

  private async started(purpose: Purpose, signal: AbortSignal, callTime: number): Promise<ServerConnection> {
    for (;;) {
      signal.throwIfAborted();
      if (this.closed) throw new Error("the database is closed");
      const reused = this.idle.pop();
      clearTimeout(reused?.timer);
      const connection = reused?.connection ?? new ServerConnection(this.open, this.url, this.limits);
      if (!reused) this.all.set(connection, Date.now() + LIFETIME_MS);
      try {
        if (!reused) await connection.connect(signal);
        await connection.start(purpose, signal, callTime);
        return connection;
      } catch (thrown) {
        if (reused && thrown instanceof NoAnswerError) this.retireWith(connection);
        await this.discard(connection);
        // A reused connection may have been dropped while idle. The statement has not been sent, so a retry cannot
        // repeat a write.
        if (!reused) throw thrown;
      }
    }
  }

  private giveUp(failure: Error): Error {
    this.turns.pass();
    return failure;
  }

  private isCurrent(connection: ServerConnection): boolean {
    return Date.now() < (this.all.get(connection) ?? 0);
  }

  /**
   * Retires every connection, because after a failover they all lead to the same old server as this one. Those in use
   * may finish. It does nothing if this one is retired already, since newer connections may lead to the new server.
   */
  private retireWith(connection: ServerConnection): void {
    if (!this.all.get(connection)) return;
    for (const other of this.all.keys()) this.all.set(other, 0);
    for (const { connection: other, timer } of this.idle.splice(0)) {
      clearTimeout(timer);
      void this.discard(other);
    }
  }

  private async discard(connection: ServerConnection): Promise<void> {
    await connection.close();
    this.all.delete(connection);
  }
}
