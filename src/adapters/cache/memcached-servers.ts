/** The servers of one store, as one space of named items. */
import { setTimeout as pause } from "node:timers/promises";
import type { Address } from "../../evaluate/host/adapters/cache.js";
import { crypto } from "../../source/built-in.js";
import { CommandRefused, MemcachedConnection } from "./memcached-connection.js";
import { type MemcachedSettings, nameOfServer } from "./memcached-settings.js";

/** Memcached reads a larger number of seconds as a date. */
const LONGEST_TTL_SECONDS = 30 * 86_400;
/** A server lists its items for one client at a time, so a client may have to wait this long. */
const WAIT_FOR_LIST_MS = 8000;
const BATCH = 100;

export interface MemcachedItem {
  readonly text: string;
  /** Memcached's CAS number, which every write changes. */
  readonly revision: string;
}

export class MemcachedServers {
  private readonly connections = new Map<Address, MemcachedConnection>();

  constructor(private readonly settings: MemcachedSettings) {}

  get(name: string): Promise<string | undefined> {
    return this.connectionFor(name).get(name);
  }

  /**
   * The library drops the revision from the answer to `gets`, so it is asked for apart, and first: if the item
   * changes in between, the revision is the older one, and `replace` fails as it should.
   */
  async getToChange(name: string): Promise<MemcachedItem | undefined> {
    const connection = this.connectionFor(name);
    for (;;) {
      const [meta, text] = await Promise.all([connection.send(`mg ${name} c`).catch(explainAge), connection.get(name)]);
      if (text === undefined) return undefined;
      if (meta === "EN") continue;
      const revision = / c([1-9]\d*)$/.exec(meta)?.[1];
      if (revision) return { text, revision };
      throw new Error(`Memcached at ${connection.name} cannot compare and swap. Start it without \`-C\``);
    }
  }

  /** False if `add` found an item, or `append` found none or had no room. */
  async store(verb: "set" | "add" | "append", name: string, text: string, ttl?: number): Promise<boolean> {
    return this.write(name, `${verb} ${name} 0 ${secondsOf(ttl)} ${Buffer.byteLength(text)}`, text);
  }

  /** False if the item is no longer the one that was found. */
  replace(name: string, found: MemcachedItem | undefined, text: string, ttl?: number): Promise<boolean> {
    if (!found) return this.store("add", name, text, ttl);
    return this.write(name, `cas ${name} 0 ${secondsOf(ttl)} ${Buffer.byteLength(text)} ${found.revision}`, text);
  }

  /** With `found`, only if the item is still that one. */
  async remove(name: string, found?: MemcachedItem): Promise<boolean> {
    if (found) return this.write(name, `cas ${name} 0 -1 0 ${found.revision}`, "");
    return (await this.connectionFor(name).send(`delete ${name}`)) === "DELETED";
  }

  /** The size of each item whose name has this start. It has every item that is there throughout the call. */
  async list(start: string): Promise<Map<string, number>> {
    const sizes = new Map<string, number>();
    await Promise.all(this.settings.servers.map((server) => this.listOne(server, start, sizes)));
    return sizes;
  }

  closeIdle(): void {
    for (const connection of this.connections.values()) if (connection.isIdle) connection.close();
  }

  /** It walks the hash table. A walk of the LRU queues would miss the items that are read meanwhile. */
  private async listOne(server: Address, start: string, sizes: Map<string, number>): Promise<void> {
    for (const deadline = Date.now() + WAIT_FOR_LIST_MS; ; await pause(5 + Math.random() * 50)) {
      let last = "";
      await new MemcachedConnection(server, this.settings.login).stream("lru_crawler metadump hash", (line) => {
        const [, escaped, size] = /^key=(\S+) .*\bsize=(\d+)/.exec(line) ?? [];
        // Other programs' names need not be UTF-8.
        const name = escaped?.replace(/%(..)/g, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
        if (name?.startsWith(start)) sizes.set(name, Number(size));
        else if (name === undefined) last ||= line;
        return name !== undefined;
      });
      if (last === "END") return;
      if (!/^BUSY|try again/.test(last) || Date.now() > deadline) throw new CommandRefused(nameOfServer(server), last);
    }
  }

  private async write(name: string, command: string, text: string): Promise<boolean> {
    const connection = this.connectionFor(name);
    const answer = await connection.send(`${command}\r\n${text}`);
    if (/^(STORED|NOT_STORED|EXISTS|NOT_FOUND)$/.test(answer)) return answer === "STORED";
    connection.close();
    throw new Error(`The server at ${connection.name} does not answer as Memcached does`);
  }

  private connectionFor(name: string): MemcachedConnection {
    const server = this.serverFor(name);
    let connection = this.connections.get(server);
    if (!connection?.isAlive) {
      connection = new MemcachedConnection(server, this.settings.login);
      this.connections.set(server, connection);
    }
    return connection;
  }

  /** Rendezvous hashing. No server stands in for one that is down, which would come back with outdated items. */
  private serverFor(name: string): Address {
    const score = (server: Address): string => sha256(`${nameOfServer(server)} ${name}`);
    return this.settings.servers.reduce((best, server) => (score(server) > score(best) ? server : best));
  }
}

export function sha256(text: string): string {
  return crypto().createHash("sha256").update(text).digest("base64url");
}

/** Runs the work on the names in batches, and counts those for which it gave true. */
export async function countInBatches(names: string[], work: (name: string) => Promise<boolean>): Promise<number> {
  let count = 0;
  for (let start = 0; start < names.length; start += BATCH) {
    count += (await Promise.all(names.slice(start, start + BATCH).map(work))).filter(Boolean).length;
  }
  return count;
}

/** The server's clock ticks in seconds, so an item is kept a little too long. An entry holds its exact expiry. */
function secondsOf(ttl: number | undefined): number {
  const seconds = Math.ceil((ttl ?? Infinity) / 1000) + 1;
  return seconds > LONGEST_TTL_SECONDS ? 0 : seconds;
}

function explainAge(thrown: unknown): never {
  if (!(thrown instanceof CommandRefused) || thrown.answer !== "ERROR") throw thrown;
  throw new Error(`${thrown.message}. The store needs the meta commands of Memcached 1.6`);
}
