import type { Redis } from "ioredis";
import { mastersOf } from "./client.js";
import { RedisConnection } from "./connection.js";
import type { RedisSettings } from "./settings.js";

/** After a PING is answered, the subscription counts as up to date for this long from when the PING was sent. */
const LEASE_MS = 1000;
const RENEW_AFTER_MS = 250;

/**
 * Listens to a channel, and knows whether it has heard everything: a server sends messages and answers in order, so the
 * answer to a PING proves that all earlier messages have come. On a cluster it listens to every master, because
 * messages between nodes can be lost. It pings only while it is asked, so an idle process sends nothing.
 */
export class Subscription {
  private readonly connection: RedisConnection;
  private readonly nodes = new Set<Redis>();
  private confirmed = -Infinity;
  private renewing = false;
  private losses = 0;

  constructor(
    settings: RedisSettings,
    private readonly channel: string,
    private readonly onMessage: (message: string) => void,
    onLost: () => void,
  ) {
    this.connection = new RedisConnection(settings, () => {
      this.nodes.clear();
      this.confirmed = -Infinity;
      this.losses++;
      onLost();
    });
  }

  isLive(): boolean {
    const age = performance.now() - this.confirmed;
    if (age > RENEW_AFTER_MS && !this.renewing) {
      this.renewing = true;
      const done = (): boolean => (this.renewing = false);
      this.confirm().then(done, done);
    }
    return age < LEASE_MS;
  }

  async confirm(): Promise<void> {
    const { losses } = this;
    const sent = performance.now();
    await this.connection.use((client) => Promise.all(mastersOf(client).map((node) => this.greet(node))));
    if (losses !== this.losses) throw new Error("The subscription to Redis was lost");
    this.confirmed = Math.max(this.confirmed, sent);
  }

  close(): void {
    this.connection.close();
  }

  release(): void {
    this.connection.release();
  }

  private greet(node: Redis): Promise<unknown> {
    if (this.nodes.has(node)) return node.ping();
    const end = (): void => {
      if (this.nodes.has(node)) this.close();
    };
    this.nodes.add(node);
    node.on("message", (_: string, message: string) => this.onMessage(message)).on("close", end);
    return node.subscribe(this.channel).catch((thrown: unknown) => {
      end();
      throw thrown;
    });
  }
}
