/** Checks where Redis is said to be. It loads no driver, and no message quotes a URL. */
import { type Address, type RedisOptions, StoreError } from "../../evaluate/host/adapters/cache.js";

const URL_HINT =
  "Write `redis://user:password@host:6379/0?prefix=app:`, with any `/`, `?`, `#` or `%` in the password percent-encoded.";

export interface RedisSettings extends Omit<RedisOptions, "url"> {
  readonly host: string;
  readonly port: number;
  readonly db: number;
  readonly tls: boolean;
  readonly prefix: string;
}

/** Equal settings have the same JSON. Throws a `StoreError`. */
export function redisSettings(options: RedisOptions): RedisSettings {
  const url = options.url === undefined ? {} : parseUrl(options.url);
  const settings: RedisSettings = {
    host: options.host ?? url.host ?? "127.0.0.1",
    port: options.port ?? url.port ?? 6379,
    db: options.db ?? url.db ?? 0,
    username: options.username ?? url.username,
    password: options.password ?? url.password,
    tls: options.tls ?? url.tls ?? false,
    prefix: options.prefix ?? url.prefix ?? "tusk:",
    sentinels: options.sentinels,
    masterName: options.masterName,
    sentinelPassword: options.sentinelPassword,
    clusterNodes: options.clusterNodes,
  };
  const problem = problemWith(settings);
  if (problem) throw new StoreError(problem);
  return settings;
}

function problemWith(settings: RedisSettings): string | undefined {
  const { sentinels, masterName, clusterNodes, db, prefix } = settings;
  const addresses = sentinels ?? clusterNodes ?? [settings];
  if (sentinels && clusterNodes) return "A Redis store has either sentinels or cluster nodes, not both";
  if (addresses.length === 0) return "The list of Redis servers is empty";
  if (!addresses.every(isAddress)) return "A Redis server needs a host, and a port from 1 to 65535";
  if (sentinels && !masterName) return "Redis Sentinel needs the name of the master";
  if (masterName && !sentinels) return "The name of a Redis master needs a list of sentinels";
  if (!Number.isSafeInteger(db) || db < 0) return "A Redis database is a whole number, from 0";
  if (clusterNodes && db !== 0) return "Redis Cluster has only database 0";
  if (clusterNodes && prefix.includes("{}")) return "On Redis Cluster, the prefix cannot hold `{}`";
  return undefined;
}

function isAddress({ host, port }: Address): boolean {
  return /^[^\s/@]+$/.test(host) && Number.isInteger(port) && port > 0 && port < 65_536;
}

function parseUrl(text: string): RedisOptions {
  try {
    const { protocol, hostname, port, pathname, username, password, searchParams, hash } = new URL(text);
    if (/^rediss?:$/.test(protocol) && /^(\/\d*)?$/.test(pathname) && !hash) {
      if ([...searchParams.keys()].some((name) => name !== "prefix")) {
        throw new StoreError("The only parameter that a Redis URL takes is `prefix`", URL_HINT);
      }
      return {
        host: hostname.replace(/^\[|\]$/g, "") || undefined,
        port: port ? Number(port) : undefined,
        db: Number(pathname.slice(1)),
        username: decodeURIComponent(username) || undefined,
        password: decodeURIComponent(password) || undefined,
        tls: protocol === "rediss:",
        prefix: searchParams.get("prefix") ?? undefined,
      };
    }
  } catch (thrown) {
    if (thrown instanceof StoreError) throw thrown;
  }
  throw new StoreError("The Redis URL is not valid", URL_HINT);
}
