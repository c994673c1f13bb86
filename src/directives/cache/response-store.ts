import type { Call } from "../../evaluate/host/operator.js";
import { ANSWER_SECONDS } from "../../operators/cache/lock.js";
import type { Store } from "../../operators/cache/store.js";
import { rethrowMissingPart } from "../../source/dependency.js";
import { messageOf } from "../../source/fault.js";
import { withoutPasswords } from "../../source/passwords.js";
import type { AppContext } from "../directive.js";
import { Outage } from "../outage.js";

/**
 * A cache store as the response cache uses it. While it is down, it is bypassed. Invalidations that it missed are
 * repeated before it is used again.
 */
export class ResponseStore {
  private readonly outage: Outage;
  private readonly missed = new Set<string>();

  constructor(
    readonly store: Store,
    private readonly app: Pick<AppContext, "log" | "host">,
  ) {
    this.outage = new Outage(app.log, "The store of cached responses", () => this.catchUp());
  }

  /** Undefined if the store is down. */
  async ask<T>(request: (store: Store) => Promise<T>): Promise<T | undefined> {
    try {
      return this.outage.isDown ? undefined : await request(this.store);
    } catch (thrown) {
      this.outage.begin(withoutPasswords(messageOf(thrown)));
      return undefined;
    }
  }

  /**
   * Removes the responses with these tags, and gives their number.
   * @param wider the tags to remove later if the store is down. They cover `tags`, and are few enough to keep in
   * memory.
   */
  async invalidate(tags: readonly string[], wider: readonly string[]): Promise<number> {
    const count = await this.ask((store) => store.delete({ tags }, this.app.host.limits.callTime));
    if (count === undefined) for (const tag of wider) this.missed.add(tag);
    return count ?? 0;
  }

  /**
   * As `invalidate`, but fails if the store is down. A job or a command may exit before it could repeat the
   * invalidation.
   */
  async invalidateNow(tags: readonly string[], call: Call): Promise<number> {
    try {
      return await this.store.delete({ tags }, this.app.host.limits.callTime);
    } catch (thrown) {
      rethrowMissingPart(thrown);
      throw call.fail("cache", `The cached responses were not removed: ${withoutPasswords(messageOf(thrown))}`);
    }
  }

  close(): void {
    this.outage.close();
  }

  private async catchUp(): Promise<void> {
    // A write, since a store that is full or read-only still answers reads.
    await this.store.set("response:probe", { data: "", ttl: 1, tags: [] }, ANSWER_SECONDS);
    for (const tag of this.missed) {
      await this.store.delete({ tags: [tag] }, this.app.host.limits.callTime);
      this.missed.delete(tag);
    }
  }
}
