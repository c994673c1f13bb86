import type { CacheEntry } from "../../evaluate/host/adapters/cache.js";

type PendingRead = Promise<CacheEntry | undefined>;

/**
 * Lets callers that want the same key at the same time share their requests. A request may take several round trips or
 * wait for a pool. Without sharing, many callers on one missing key would queue for so long that the store would seem
 * to be down.
 */
export class RequestCoalescer {
  private readonly reads = new Map<string, { readonly current: PendingRead; next?: PendingRead }>();
  private readonly swaps = new Map<string, Promise<unknown>>();

  constructor(private readonly fetch: (key: string) => PendingRead) {}

  /**
   * A read that is under way may have started before a write that the caller knows of. So callers that arrive during it
   * share the next read.
   */
  read(key: string): PendingRead {
    const under = this.reads.get(key);
    // A failure is shared, or each caller would sit through an outage twice.
    if (under) return (under.next ??= under.current.then(() => this.read(key)));
    const current = this.fetch(key).finally(() => this.reads.delete(key));
    this.reads.set(key, { current });
    return current;
  }

  /**
   * Runs one swap of a key at a time. The callers that waited share one read to learn whether their expected data is
   * still there.
   */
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
