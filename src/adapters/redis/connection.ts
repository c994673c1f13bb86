/** A connection to Redis (one server, Sentinel or Cluster) that fails quickly and never keeps the process alive. */
import type { Redis } from "ioredis";
import { afterListening, listenedTime, stalledTime } from "../../evaluate/host/adapters/patience.js";
import { messageOf } from "../../source/fault.js";
import { checkServer, createRedisClient, disconnect, isReply, type RedisClient } from "./client.js";
import type { LuaArgument, LuaScript } from "./script.js";
import type { RedisSettings } from "./settings.js";

/** How long a caller waits for an answer. Time during which this process is stalled does not count. */
const PATIENCE_MS = 800;
const LATE_PATIENCE_MS = 100;
/** An attempt to connect goes on after its callers have given up, so that a distant server is reached in the end. */
const ATTEMPT_MS = 5000;
/** The driver's time limits are wall-clock times, so an attempt that fails after a stall this long proves nothing. */
const STALL_MS = 100;
const MOST_ATTEMPTS = 3;
/** How long the driver waits for one sentinel or cluster node in an attempt that follows a stall. */
const STALLED_NODE_MS = 2000;
/** For this long after an attempt has failed, calls fail without a new one. */
const REST_MS = 50;
/** Replies which mean that another server may be the right one now. Before Redis 7, a script's come after a preamble. */
const WRONG_SERVER = /(^|: -)(READONLY|MASTERDOWN|NOREPLICAS|CLUSTERDOWN|MOVED|NOAUTH)\b/;
/** A master that has been replaced says these, and says them before a command or a script has changed anything. */
const DEMOTED = /(^|: -)(READONLY|MASTERDOWN|NOREPLICAS)\b/;

interface ClientState {
  /** Each attempt to connect has its own client. */
  client: RedisClient;
  ready?: Promise<void>;
  isReady: boolean;
  /** The calls that are under way. */
  calls: number;
  /** True once a caller has timed out on this client. Later callers then wait only briefly. */
  isLate: boolean;
  /** When the latest answer came, by `listenedTime`. */
  answered: number;
  /** The client's first error, which says more than the "Connection is closed" that follows it. */
  cause?: unknown;
}

/** Connects on first use, and again on the first use after a failure. No command that may have taken effect is sent twice. */
export class RedisConnection {
  private link: ClientState | undefined;
  private failure: { readonly error: Error; readonly until: number } | undefined;

  constructor(
    private readonly settings: RedisSettings,
    private readonly onLost?: () => void,
  ) {}

  get isReady(): boolean {
    return this.link?.isReady ?? false;
  }

  run(script: LuaScript, keys: readonly string[], args: readonly LuaArgument[] = []): Promise<unknown> {
    return this.use((client) => script.send(client, keys, args));
  }

  /** @param request one round trip, or a few. If a demoted master refuses it, it is made again on a new connection. */
  async use<T>(request: (client: RedisClient) => Promise<T>, mayRepeat = true): Promise<T> {
    if (!this.link && this.failure && performance.now() < this.failure.until) throw this.failure.error;
    const link = (this.link ??= {
      client: createRedisClient(this.settings),
      isReady: false,
      calls: 0,
      isLate: false,
      answered: -Infinity,
    });
    const wasReady = link.isReady;
    link.calls++;
    try {
      if (!wasReady) await this.patiently(link, (link.ready ??= this.connect(link)));
      const answer = await this.patiently(link, request(link.client));
      link.answered = listenedTime();
      return answer;
    } catch (thrown) {
      if (!link.isReady) link.isLate = true;
      else if (!isReply(thrown)) this.drop(link);
      else if (isReply(thrown, WRONG_SERVER)) this.retire(link);
      if (!wasReady || !mayRepeat || !isReply(thrown, DEMOTED))
        throw this.describe(isReply(thrown) ? thrown : (link.cause ?? thrown));
    } finally {
      if (--link.calls === 0 && this.link !== link) disconnect(link.client);
    }
    return this.use(request, false);
  }

  /** Closes, unless a call is under way: then someone else is still using it. */
  release(): void {
    if (this.link?.calls === 0) this.close();
  }

  close(): void {
    if (this.link) this.drop(this.link);
  }

  /** No command has been sent yet, so another attempt repeats none. */
  private async connect(link: ClientState): Promise<void> {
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
      link.client = createRedisClient(this.settings, STALLED_NODE_MS);
      link.cause = undefined;
    }
  }

  private async attempt(link: ClientState): Promise<void> {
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
      client
        .connect()
        .then(() => checkServer(client, this.settings))
        .then(resolve, reject);
    }).finally(() => clearTimeout(timer));
    if (this.link !== link || client.status === "end") throw new Error("the connection was closed");
    client.on("end", () => this.drop(link));
    link.isReady = true;
  }

  private drop(link: ClientState): void {
    this.retire(link);
    disconnect(link.client);
  }

  /**
   * Stops sending new calls to this client. Calls under way still get their answers, which say whether they can be
   * retried.
   */
  private retire(link: ClientState): void {
    if (this.link !== link) return;
    this.link = undefined;
    this.onLost?.();
  }

  /** Limits the wait for an answer. Its timer keeps the process alive meanwhile. */
  private patiently<T>(link: ClientState, answer: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const expire = (): void => {
        // A single server answers in order. So while earlier answers keep arriving, this call is only queued, and is
        // not late.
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
