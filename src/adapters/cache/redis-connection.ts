/** A connection to Redis (one server, Sentinel or Cluster) that fails quickly and never keeps the process alive. */
import { isIP } from "node:net";
import type { Cluster, Redis } from "ioredis";
import { afterListening, listenedTime, stalledTime } from "../../evaluate/adapters/patience.js";
import { lazyPackage } from "../../source/dependency.js";
import { messageOf } from "../../source/fault.js";
import type { RedisSettings } from "./redis-settings.js";

const ioredis = lazyPackage("ioredis");

/** These are times of listening, so a stall of this process is not held against Redis. */
const PATIENCE_MS = 800;
const LATE_PATIENCE_MS = 100;
/** An attempt to connect outlasts its callers' patience, so that a distant server is reached in the end. */
const ATTEMPT_MS = 5000;
/** The driver's time limits are wall-clock times, so an attempt that fails after a stall this long proves nothing. */
const STALL_MS = 100;
const MOST_ATTEMPTS = 3;
/** How long the driver waits for one sentinel or cluster node in an attempt that follows a stall. */
const STALLED_NODE_MS = 2000;
/** For this long after an attempt has failed, calls fail without a new one. */
const REST_MS = 50;
/** Replies which mean that another server may be the right one now. */
const WRONG_SERVER = /^(READONLY|MASTERDOWN|CLUSTERDOWN|MOVED|NOAUTH)/;

export type RedisClient = Redis | Cluster;

interface Link {
  /** Each attempt to connect has its own. */
  client: RedisClient;
  ready?: Promise<void>;
  isReady: boolean;
  /** A caller has already waited for it in vain. */
  isLate: boolean;
  /** When the latest answer came, by `listenedTime`. */
  answered: number;
  /** Says more than the "Connection is closed" that follows it. */
  cause?: unknown;
}

/** Connects on first use, and again on the first use after a failure. No command is ever sent twice. */
export class RedisConnection {
  private link: Link | undefined;
  private calls = 0;
  private failure: { readonly error: Error; readonly until: number } | undefined;

  constructor(
    private readonly settings: RedisSettings,
    private readonly onLost?: () => void,
  ) {}

  get isReady(): boolean {
    return this.link?.isReady ?? false;
  }

  /** @param request one round trip, or a few */
  async use<T>(request: (client: RedisClient) => Promise<T>): Promise<T> {
    if (!this.link && this.failure && performance.now() < this.failure.until) throw this.failure.error;
    const link = (this.link ??= {
      client: createClient(this.settings),
      isReady: false,
      isLate: false,
      answered: -Infinity,
    });
    this.calls++;
    try {
      if (!link.isReady) await this.patiently(link, (link.ready ??= this.connect(link)));
      const answer = await this.patiently(link, request(link.client));
      link.answered = listenedTime();
      return answer;
    } catch (thrown) {
      const isRefusal = thrown instanceof Error && thrown.name === "ReplyError" && !WRONG_SERVER.test(thrown.message);
      if (!link.isReady) link.isLate = true;
      else if (!isRefusal) this.drop(link);
      throw this.describe(isRefusal ? thrown : (link.cause ?? thrown));
    } finally {
      this.calls--;
    }
  }

  /** Closes, unless a call is under way: then someone else is still using it. */
  release(): void {
    if (this.calls === 0) this.close();
  }

  close(): void {
    if (this.link) this.drop(this.link);
  }

  /** No command has been sent yet, so another attempt repeats none. */
  private async connect(link: Link): Promise<void> {
    for (let attempts = 1; ; attempts++) {
      const stalled = stalledTime();
      try {
        return await this.attempt(link);
      } catch (thrown) {
        const wasStalled = stalledTime() - stalled >= STALL_MS;
        if (!wasStalled || this.link !== link || attempts === MOST_ATTEMPTS) {
          this.failure = { error: this.describe(link.cause ?? thrown), until: performance.now() + REST_MS };
          this.drop(link);
          throw thrown;
        }
      }
      disconnect(link.client);
      link.client = createClient(this.settings, STALLED_NODE_MS);
      link.cause = undefined;
    }
  }

  private async attempt(link: Link): Promise<void> {
    const { client } = link;
    const adopt = (node: Redis): void => void node.on("connect", () => node.stream.unref());
    if ("nodes" in client) client.on("+node", adopt);
    else adopt(client);
    let timer: NodeJS.Timeout | undefined;
    await new Promise((resolve, reject) => {
      timer = setTimeout(() => reject(new Error("no answer in time")), ATTEMPT_MS).unref();
      client.on("error", (error: Error) => {
        if (link.client === client) link.cause ??= error;
        // The driver would go on in database 0 after a refused SELECT.
        reject(error);
      });
      client.connect().then(resolve, reject);
    }).finally(() => clearTimeout(timer));
    if (this.link !== link || client.status === "end") throw new Error("the connection was closed");
    client.on("end", () => this.drop(link));
    link.isReady = true;
  }

  private drop(link: Link): void {
    if (this.link !== link) return;
    this.link = undefined;
    disconnect(link.client);
    this.onLost?.();
  }

  /** Its wait is what keeps the process alive while an answer is due. */
  private patiently<T>(link: Link, answer: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const expire = (): void => {
        // One server answers in order, so while answers come, this one is only queueing.
        const left = link.client.isCluster ? 0 : link.answered + PATIENCE_MS - listenedTime();
        if (left > 0) cancel = afterListening(left, expire);
        else reject(new Error("no answer in time"));
      };
      let cancel = afterListening(link.isLate && !link.isReady ? LATE_PATIENCE_MS : PATIENCE_MS, expire);
      void answer.then(resolve, reject).finally(() => cancel());
    });
  }

  /** A new error with no cause, since the driver's errors carry the command, which may be AUTH. */
  private describe(thrown: unknown): Error {
    const { host, port, masterName, clusterNodes, password, sentinelPassword } = this.settings;
    const place = clusterNodes
      ? "Redis Cluster"
      : masterName
        ? `Redis master ${masterName}`
        : `Redis at ${host}:${port}`;
    let reason = messageOf(thrown instanceof AggregateError ? thrown.errors[0] : thrown);
    reason = reason.replace(/, with args beginning with[^]*/, "");
    for (const secret of [password, sentinelPassword]) if (secret) reason = reason.replaceAll(secret, "[secret]");
    return new Error(`${place}: ${reason}`);
  }
}

function disconnect(client: RedisClient): void {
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
function createClient(settings: RedisSettings, nodeMs?: number): RedisClient {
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
