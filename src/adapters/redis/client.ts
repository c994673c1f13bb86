/** The driver's clients, for one server, Sentinel or Cluster. Only `RedisConnection` opens them. */
import { isIP } from "node:net";
import type { Cluster, Redis } from "ioredis";
import { lazyPackage } from "../../source/dependency.js";
import type { RedisSettings } from "./settings.js";

const ioredis = lazyPackage("ioredis");

export type RedisClient = Redis | Cluster;

/** Whether the server itself refused a command, in these words if any are given. */
export function isReply(thrown: unknown, words = /^/): boolean {
  return thrown instanceof Error && thrown.name === "ReplyError" && words.test(thrown.message);
}

/** A field of INFO for each name. There are none where the user may not ask, or the command is disabled. */
export async function serverInfo(client: RedisClient): Promise<ReadonlyMap<string, string>> {
  const text = await client.info().catch((thrown: unknown) => {
    if (isReply(thrown, /^(NOPERM|ERR unknown command)/)) return "";
    throw thrown;
  });
  return new Map([...text.matchAll(/^(\w+):(.*)$/gm)].map(([, name = "", value = ""]) => [name, value]));
}

/** Rejects if the server that a client has just reached is not fit for use. The driver checks a cluster itself. */
export async function checkServer(client: RedisClient, { sentinels }: RedisSettings): Promise<void> {
  if (client.isCluster) return;
  const info = await serverInfo(client);
  if (info.get("loading") === "1") throw new Error("LOADING Redis is loading its data");
  if (sentinels && info.get("role") === "slave") throw new Error("the sentinels name a server that is a replica");
}

export function disconnect(client: RedisClient): void {
  if (client.status !== "end") client.disconnect();
}

/** The servers that hold keys. */
export function mastersOf(client: RedisClient): Redis[] {
  return "nodes" in client ? client.nodes("master") : [client];
}

/**
 * A client that has not connected yet, and that does not reconnect.
 * @param nodeMs how long to wait for one sentinel or cluster node before asking the next
 */
export function createRedisClient(settings: RedisSettings, nodeMs?: number): RedisClient {
  const { Cluster, Redis } = ioredis();
  const { host, port, db, username, password, sentinels, clusterNodes } = settings;
  const name = (clusterNodes ?? sentinels) ? undefined : host;
  const tls = settings.tls ? { servername: name && !isIP(name) ? name : undefined } : undefined;
  const common = {
    username,
    password,
    tls,
    protocol: 2,
    maintNotifications: "disabled",
    disableClientInfo: true,
    // `checkServer` does it: the driver's check fails where INFO is disabled, and hides that a server is loading.
    enableReadyCheck: false,
    connectTimeout: 2000,
    disconnectTimeout: 0,
    maxRetriesPerRequest: 0,
    autoResendUnfulfilledCommands: false,
    autoResubscribe: false,
  } as const;
  if (clusterNodes) {
    return new Cluster([...clusterNodes], {
      lazyConnect: true,
      clusterRetryStrategy: () => null,
      retryDelayOnFailover: 0,
      retryDelayOnClusterDown: 0,
      slotsRefreshTimeout: nodeMs ?? 600,
      // Certificates name hosts, so names are not replaced by addresses.
      dnsLookup: (hostname, found) => found(null, hostname),
      redisOptions: common,
    });
  }
  const single = { ...common, db, lazyConnect: true, retryStrategy: () => null };
  if (!sentinels) return new Redis({ ...single, host, port });
  return new Redis({
    ...single,
    sentinels: sentinels.map((address) => ({ ...address })),
    name: settings.masterName,
    sentinelPassword: settings.sentinelPassword,
    sentinelTLS: tls,
    enableTLSForSentinelMode: settings.tls,
    sentinelCommandTimeout: nodeMs ?? 500,
    sentinelRetryStrategy: () => null,
  });
}
