import type { CacheEntry } from "../../evaluate/adapters/cache.js";

type PendingRead = Promise<CacheEntry | undefined>;

/**
 * Lets the callers that want one key at one time share their requests. Where each takes several round trips or a turn
 * in a pool, a crowd on a missing key would otherwise queue for so long that the store would pass for being down.
 */
export class RequestCoalescer {
  private readonly reads = new Map<string, { readonly current: PendingRead; next?: PendingRead }>();
  private readonly swaps = new Map<string, Promise<unknown>>();

  constructor(private readonly fetch: (key: string) => PendingRead) {}

  /** A read under way may be older than a write that the caller knows of, so latecomers share the next one. */
  read(key: string): PendingRead {
    const under = this.reads.get(key);
    // A failure is shared, or each caller would sit through an outage twice.
    if (under) return (under.next ??= under.current.then(() => this.read(key)));
    const current = this.fetch(key).finally(() => this.reads.delete(key));
    this.reads.set(key, { current });
    return current;
  }

  /** One swap of a key at a time. Those that waited find out together whether they have lost. */
  async swap(key: string, expected: string | undefined, attempt: () => Promise<boolean>): Promise<boolean> {
    for (let earlier = this.swaps.get(key); earlier; earlier = this.swaps.get(key)) {
      await earlier;
      if ((await this.read(key))?.data !== expected) return false;
    }
    const swapping = attempt().finally(() => this.swaps.delete(key));
    this.swaps.set(
      key,
      swapping.catch(() => undefined),
    );
    return swapping;
  }
}
