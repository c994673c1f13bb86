/** The driver is synchronous and has no way to interrupt a statement, so SQLite runs in a process that can be killed. */
import type { ChildProcess } from "node:child_process";
import type { Socket } from "node:net";
import { DatabaseLimitError } from "../../evaluate/host/adapters/database.js";
import { childProcess } from "../../source/built-in.js";
import { assetPath } from "../../source/dependency.js";
import { LONGEST_TIMER_MS } from "../../source/units.js";
import { sqliteDriverPath, unloadable } from "./sqlite-driver.js";
import type { SqliteReply, SqliteRequest, SqliteRows } from "./sqlite-protocol.js";

const TIME_TO_END_MS = 2000;

/** Takes one request at a time, and keeps the parent alive only while it has one. */
export class SqliteProcess {
  private readonly child: ChildProcess;
  private readonly exited: Promise<void>;
  private pending: { resolve(answer: SqliteRows | undefined): void; reject(reason: unknown): void } | undefined;
  private end: Error | undefined;

  constructor() {
    const program = [assetPath("sqlite-child.cjs", "SQLite"), sqliteDriverPath()];
    // The parent's preloads, debugger and coverage are not for this process.
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("NODE_")));
    this.child = childProcess().spawn(process.execPath, program, {
      env: { ...env, ELECTRON_RUN_AS_NODE: "1" },
      stdio: ["pipe", "ignore", "ignore", "ipc"],
      serialization: "advanced",
      windowsHide: true,
    });
    this.exited = new Promise((resolve) => {
      const finish = (reason: Error): void => {
        this.end ??= reason;
        this.pending?.reject(this.end);
        resolve();
      };
      this.child.on("error", finish);
      this.child.on("exit", (code, signal) => finish(new Error(`the SQLite process ended (${signal ?? code})`)));
    });
    this.child.on("message", (reply: SqliteReply) => {
      if (this.end) return;
      if ("error" in reply) this.pending?.reject(reply.hasDriver ? new Error(reply.error) : unloadable(reply.error));
      else this.pending?.resolve(reply.answer);
    });
    // Bun's pipes and channel have no `unref`, and follow the child's.
    (this.child.stdin as Partial<Socket> | null)?.unref?.();
    this.letParentEnd();
  }

  get alive(): boolean {
    return !this.end;
  }

  /** When time is up or `signal` aborts, it rejects after the process has ended and its locks are free. */
  async request(request: SqliteRequest, seconds: number, signal?: AbortSignal): Promise<SqliteRows | undefined> {
    if (this.end) throw this.end;
    signal?.throwIfAborted();
    const expire = (): void => void this.kill(new DatabaseLimitError("callTime"));
    const cancel = (): void => void this.kill(new Error("the statement was cancelled"));
    const timer = setTimeout(expire, Math.min(seconds * 1000, LONGEST_TIMER_MS));
    signal?.addEventListener("abort", cancel);
    try {
      return await new Promise((resolve, reject) => {
        this.pending = { resolve, reject };
        this.child.send(request, (failure) => failure && void this.kill(failure));
      });
    } finally {
      this.pending = undefined;
      clearTimeout(timer);
      signal?.removeEventListener("abort", cancel);
      this.letParentEnd();
    }
  }

  /** While a request is out, its timer is what keeps the parent alive. */
  private letParentEnd(): void {
    this.child.unref();
    this.child.channel?.unref?.();
  }

  kill(reason = new Error("the database is closed")): Promise<void> {
    this.end ??= reason;
    this.child.ref();
    this.child.kill("SIGKILL");
    return this.exited;
  }

  /** Asks an idle process to end, so that SQLite can remove its log files first. A busy process is killed. */
  async close(): Promise<void> {
    if (this.pending || this.end) return this.kill();
    this.end = new Error("the database is closed");
    const timer = setTimeout(() => void this.kill(), TIME_TO_END_MS);
    this.child.stdin?.destroy();
    if (this.child.connected) this.child.disconnect();
    await this.exited;
    clearTimeout(timer);
  }
}
