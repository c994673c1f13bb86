import { createHash } from "node:crypto";
import { isReply, type RedisClient } from "./client.js";

export type LuaArgument = string | number;

/** Lua that Redis runs as one step. Run it with `RedisConnection.run`. */
export class LuaScript {
  private readonly hash: string;
  private readonly sent = new WeakSet<RedisClient>();

  constructor(private readonly source: string) {
    this.hash = createHash("sha1").update(source).digest("hex");
  }

  send(client: RedisClient, keys: readonly string[], args: readonly LuaArgument[]): Promise<unknown> {
    const inFull = (): Promise<unknown> => client.eval(this.source, keys.length, ...keys, ...args);
    // Sending the source first keeps a new connection's commands in order.
    if (!this.sent.has(client)) {
      this.sent.add(client);
      return inFull();
    }
    return client.evalsha(this.hash, keys.length, ...keys, ...args).catch((thrown: unknown) => {
      if (isReply(thrown, /^NOSCRIPT/)) return inFull();
      throw thrown;
    });
  }
}
