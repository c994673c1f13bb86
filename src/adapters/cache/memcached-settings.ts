/** Where a Memcached store is. It loads no driver, so `tusk check` asks it too. No message repeats a part of the URL. */
import { type Address, StoreError, type StoreOptions } from "../../evaluate/host/adapters/cache.js";

export interface MemcachedSettings {
  /** Sorted, so that the order in which they are written does not matter. */
  readonly servers: readonly Address[];
  readonly login: { readonly username: string; readonly password: string } | undefined;
  /** As it stands in the names of items. */
  readonly prefix: string;
}

const USUAL = { host: "127.0.0.1", port: 11211 };
/** A name has at most 250 bytes, and must have room for a digest. */
const LONGEST_PREFIX = 150;
const URL_PARTS = /^memcached?(?::(?:\/\/(?:([^:@/?#]*):([^/?#]*)@)?([^@/?#]*)\/?)?(?:\?prefix=([^&#]*))?)?$/i;
const SERVER = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d+))?$/i;

export function memcachedSettings(options: StoreOptions): MemcachedSettings {
  const url = parseUrl(options.url ?? "memcached:");
  const { host, port, username = url.username, password = url.password } = options;
  const listed = options.servers ? parseServers(options.servers.join()) : url.servers;
  if (!listed) {
    throw new StoreError(
      "The `servers` of a Memcached store must be a list of addresses",
      'Write `servers: ["10.0.0.1:11211", "10.0.0.2:11211"]`.',
    );
  }
  if ((host !== undefined || port !== undefined) && (options.servers || listed.length > 1)) {
    throw new StoreError(
      "A Memcached store has a list of servers, and also a `host` or `port`",
      'Write each server as "host:port".',
    );
  }
  if (options.tls) {
    throw new StoreError("A Memcached store cannot connect over TLS", "Use a private network, or a TLS tunnel.");
  }
  const [first = USUAL, ...others] = listed;
  const servers = [{ host: host ?? first.host, port: port ?? first.port }, ...others];
  const prefix = escapeName(options.prefix ?? url.prefix ?? "tusk:");
  if (prefix.length > LONGEST_PREFIX) {
    throw new StoreError(
      `The prefix of a Memcached store is longer than ${LONGEST_PREFIX} bytes`,
      "A space, a `%` and each character outside ASCII count as five.",
    );
  }
  const byName = new Map(servers.map((server) => [nameOfServer(server), server]));
  const sorted = [...byName.keys()].sort().flatMap((name) => byName.get(name) ?? []);
  return { servers: sorted, login: loginOf(username, password), prefix };
}

export function nameOfServer({ host, port }: Address): string {
  return `${host.includes(":") ? `[${host}]` : host}:${port}`.toLowerCase();
}

/** The protocol ends a name at a space or a line end, so names hold only visible ASCII. */
export function escapeName(text: string): string {
  return text.replace(/[^!-$&-~]/g, (unit) => `%${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

export function unescapeName(name: string): string {
  return name.replace(/%([\da-f]{4})/g, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
}

function loginOf(username: string | undefined, password: string | undefined): MemcachedSettings["login"] {
  if (!username && !password) return undefined;
  if (username && password && !/\s/.test(username + password)) return { username, password };
  throw new StoreError("Logging in to Memcached takes both a `username` and a `password`, with no spaces in them");
}

function parseUrl(url: string): Pick<StoreOptions, "username" | "password" | "prefix"> & { servers: Address[] } {
  const parts = URL_PARTS.exec(url);
  if (!parts) throw malformed();
  const [, username, password, hosts, prefix] = parts.map((part: string | undefined) => {
    try {
      return part ? decodeURIComponent(part) : undefined;
    } catch {
      throw malformed();
    }
  });
  const servers = hosts === undefined ? [] : parseServers(hosts);
  if (!servers) throw malformed();
  return { username, password, servers, prefix };
}

function parseServers(text: string): Address[] | undefined {
  const servers = text.split(",").map((server) => {
    const [, inBrackets, host = inBrackets, port = USUAL.port] = SERVER.exec(server.trim()) ?? [];
    return host && Number(port) >= 1 && Number(port) <= 65535 ? { host, port: Number(port) } : undefined;
  });
  return servers.every((server) => server !== undefined) ? servers : undefined;
}

function malformed(): StoreError {
  return new StoreError(
    "The Memcached URL is malformed",
    "Write `memcached://USER:PASSWORD@HOST:PORT,HOST:PORT?prefix=app:`, and escape the password with `@url.encode`.",
  );
}
