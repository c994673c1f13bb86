/**
 * One connection to Memcached. The library's client retries commands, and its connection keeps half an answer after a
 * failure and times out when idle. So this uses only the library's connection, discards it after a failure, and sets
 * its own deadlines.
 */
import type { Socket } from "node:net";
import { createInterface } from "node:readline";
import type { MemcacheNode } from "memcache";
import type { Address } from "../../evaluate/host/adapters/cache.js";
import { afterListening } from "../../evaluate/host/adapters/patience.js";
import { lazyPackage } from "../../source/dependency.js";
import { messageOf } from "../../source/fault.js";
import { type MemcachedSettings, nameOfServer } from "./memcached-settings.js";

const memcache = lazyPackage("memcache");

const SILENCE_MS = 800;

/** The server is up, and refused the command. */
export class CommandRefused extends Error {
  constructor(
    server: string,
    readonly answer: string,
  ) {
    super(`Memcached at ${server} answered ${answer}`);
  }
}

/** Its socket never keeps the process alive: the timer of a command does. */
export class MemcachedConnection {
  readonly name: string;
  private readonly node: MemcacheNode;
  private readonly socket: Socket;
  private readonly ready: Promise<unknown>;
  private readonly waiting = new Set<(reason: Error) => void>();
  private silenceMs = SILENCE_MS;
  private stopClock: (() => void) | undefined;
  private failure: Error | undefined;

  constructor(address: Address, login: MemcachedSettings["login"]) {
    this.name = nameOfServer(address);
    this.node = new (memcache().MemcacheNode)(address.host, address.port);
    this.ready = this.node.connect().then(() => login && this.logIn(login));
    this.ready.catch((thrown: unknown) => this.fail(reasonOf(thrown)));
    this.socket = (this.node.socket as Socket).setTimeout(0).unref();
    this.socket.prependListener("error", (thrown) => this.fail(reasonOf(thrown)));
    this.socket.prependListener("close", () => this.fail("the connection was closed"));
    this.socket.on("data", () => this.restartClock());
  }

  get isAlive(): boolean {
    return !this.failure;
  }

  get isIdle(): boolean {
    return this.waiting.size === 0;
  }

  /** For a command that is answered in one line. */
  async send(command: string): Promise<string> {
    const answer = await this.ask(() => this.node.command(command));
    return answer === false ? "NOT_STORED" : String(answer);
  }

  async get(name: string): Promise<string | undefined> {
    const values = await this.ask(() => this.node.command(`get ${name}`, { isMultiline: true }));
    return (values as string[] | undefined)?.[0];
  }

  /**
   * For an answer that is too long to hold, and whose lines the library cannot tell apart. It ends the connection.
   * @param take gives false for the last line
   */
  async stream(command: string, take: (line: string) => boolean): Promise<void> {
    const lines = (done: (value: undefined) => void): void => {
      this.socket.removeAllListeners("data").on("data", () => this.restartClock());
      createInterface({ input: this.socket, crlfDelay: Infinity })
        .on("line", (line) => take(line) || done(undefined))
        .on("error", () => undefined);
      this.socket.write(`${command}\r\n`);
    };
    // The server lists its items in the background, and at its own pace.
    this.silenceMs = 10 * SILENCE_MS;
    await this.ask(() => new Promise(lines)).finally(() => this.close());
  }

  close(): void {
    this.fail("the connection was closed");
  }

  private ask(command: () => Promise<unknown>): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      if (this.waiting.add(reject).size === 1) this.restartClock();
      void this.ready
        .then(command)
        .then(resolve, (thrown: unknown) => {
          const answer = messageOf(thrown);
          reject(this.failure ?? new CommandRefused(this.name, answer));
          // After any other error, the server may take the rest of a value for commands.
          if (!answer.startsWith("SERVER_ERROR")) this.fail(answer);
        })
        .finally(() => this.waiting.delete(reject) && this.isIdle && this.restartClock());
    });
  }

  /**
   * The login is a `set` command, which a server without passwords would store as an item. So it is sent only when the
   * server asks.
   */
  private async logIn({ username, password }: NonNullable<MemcachedSettings["login"]>): Promise<void> {
    if (await this.node.command("version").catch(() => false)) return;
    const words = `${username} ${password}`;
    await this.node.command(`set login 0 -1 ${Buffer.byteLength(words)}\r\n${words}`);
  }

  private restartClock(): void {
    this.stopClock?.();
    const silent = (): void => this.fail(`no answer within ${this.silenceMs / 1000} s`);
    this.stopClock = this.isIdle ? undefined : afterListening(this.silenceMs, silent);
  }

  private fail(reason: string): void {
    this.failure ??= new Error(`Memcached at ${this.name} failed: ${reason}`);
    for (const reject of this.waiting) reject(this.failure);
    this.waiting.clear();
    this.restartClock();
    this.socket.destroy();
  }
}

/** A host with several addresses fails with an error that has only a code. */
function reasonOf(thrown: unknown): string {
  return messageOf(thrown) || String((thrown as NodeJS.ErrnoException).code);
}
