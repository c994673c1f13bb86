import type { CacheEntry, CacheSelector } from "../../evaluate/host/adapters/cache.js";
import { keyMatcher } from "../../evaluate/host/adapters/key-pattern.js";
import type { WatchableBackend } from "./backend.js";
import { DeferredWork } from "./deferred-work.js";

const MOST_WAITING = 1000;

interface PendingWrite {
  /**
   * Undefined if the entry was invalidated, or an invalidation may have been missed. The key is then removed, so that
   * no old value is left.
   */
  entry: CacheEntry | undefined;
  readonly made: number;
}

/** The entries that wait to be sent to the last tier. */
export class WriteBehind {
  private readonly waiting = new Map<string, PendingWrite>();
  private readonly nextFlush: DeferredWork;
  private sending: Promise<unknown> = Promise.resolve();
  private dropped = 0;

  constructor(
    private readonly shared: WatchableBackend,
    interval: number,
  ) {
    this.nextFlush = new DeferredWork(interval, () => this.flush());
  }

  get size(): number {
    return this.waiting.size;
  }

  hasEntries(): boolean {
    return [...this.waiting.values()].some(({ entry }) => entry);
  }

  has(key: string): boolean {
    return this.waiting.has(key);
  }

  get(key: string): string | undefined {
    const write = this.waiting.get(key);
    return write && remainderOf(write)?.data;
  }

  async add(key: string, entry: CacheEntry): Promise<void> {
    if (this.waiting.size >= MOST_WAITING) await this.flush();
    if (!this.shared.isUpToDate()) await this.shared.catchUp();
    this.waiting.set(key, { entry, made: Date.now() });
    this.nextFlush.schedule();
  }

  invalidate(selector: CacheSelector): void {
    const matches = "pattern" in selector ? keyMatcher(selector.pattern) : undefined;
    for (const [key, write] of this.waiting) {
      const isTagged = "tags" in selector && write.entry?.tags.some((tag) => selector.tags.includes(tag));
      if (isTagged || matches?.(key) || ("key" in selector && selector.key === key)) write.entry = undefined;
    }
  }

  dropEntries(): void {
    for (const write of this.waiting.values()) {
      if (write.entry) this.dropped++;
      write.entry = undefined;
    }
  }

  /** A write that fails stays in the queue for the next flush. */
  flush(): Promise<void> {
    this.nextFlush.cancel();
    const flushing = this.sending.then(() => this.send());
    this.sending = flushing.catch(() => undefined);
    return flushing;
  }

  async close(): Promise<void> {
    await this.flush();
    const { dropped } = this;
    this.dropped = 0;
    if (dropped > 0) throw new Error(`the store failed, so entries written behind were dropped: ${dropped}`);
  }

  private async send(): Promise<void> {
    if (this.waiting.size === 0) return;
    await this.shared.catchUp();
    await Promise.all(
      [...this.waiting].map(async ([key, write]) => {
        const entry = remainderOf(write);
        await (entry ? this.sendEntry(key, write, entry) : this.shared.remove(key));
        if (this.waiting.get(key) !== write) return;
        // An invalidation that was heard meanwhile may have reached the store before the entry did.
        if (entry && !write.entry) await this.shared.remove(key);
        if (this.waiting.get(key) === write) this.waiting.delete(key);
      }),
    );
  }

  private async sendEntry(key: string, write: PendingWrite, entry: CacheEntry): Promise<void> {
    try {
      await this.shared.set(key, entry);
    } catch (thrown) {
      // An entry that the store refuses must not hold up every later flush.
      if (write.entry) this.dropped++;
      write.entry = undefined;
      throw thrown;
    }
  }
}

function remainderOf({ entry, made }: PendingWrite): CacheEntry | undefined {
  if (entry?.ttl === undefined) return entry;
  const ttl = entry.ttl - (Date.now() - made);
  return ttl > 0 ? { ...entry, ttl } : undefined;
}
