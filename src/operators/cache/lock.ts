import type { CacheEntry } from "../../evaluate/host/adapters/cache.js";
import { crypto } from "../../source/built-in.js";
import { after, type CacheRecord, type StoreRead, toEntry } from "./record.js";
import type { Store } from "./store.js";

/** How long a read-through waits for one answer before it takes the store to be down. */
export const ANSWER_SECONDS = 0.9;
/** How long after its owner's last sign of life a lock may be taken over. */
const LOCK_SECONDS = 5;
const RENEW_EVERY_MS = 1500;
/**
 * The record is kept longer than its lock. So an owner that was too busy to renew the lock can still store its result,
 * unless another took over.
 */
const KEEP_SECONDS = 60;

/** The right to compute one key, across processes. It is renewed until `finish` or `release`. */
export class Lock {
  readonly owner = crypto().randomUUID();
  /**
   * The data that this lock last wrote, or undefined once it is lost or released. Each change waits for the one before.
   */
  private written: Promise<string | undefined> = Promise.resolve(undefined);
  private timer: NodeJS.Timeout | undefined;

  /** @param found stays readable under the lock, as a stale value */
  constructor(
    private readonly store: Store,
    private readonly key: string,
    private readonly found: StoreRead,
    private readonly tags: readonly string[],
  ) {}

  /** False if the key has changed since it was read. */
  acquire(): Promise<boolean> {
    const entry = this.locked();
    const acquiring = this.store.swap(this.key, this.found.data, entry, ANSWER_SECONDS);
    this.written = acquiring.then(
      (acquired) => (acquired ? entry.data : undefined),
      () => undefined,
    );
    this.timer = setInterval(() => void this.replace(this.locked()).catch(() => false), RENEW_EVERY_MS).unref();
    return acquiring;
  }

  /** Stores the result. False if the key was invalidated, replaced or taken over meanwhile. */
  finish(record: CacheRecord): Promise<boolean> {
    return this.end(toEntry(this.key, record));
  }

  /** Puts back the value that was there, if the lock is still held. */
  release(): Promise<boolean> {
    const { record } = this.found;
    return this.end(record?.body ? toEntry(this.key, { ...record, lock: undefined }) : undefined);
  }

  private end(entry: CacheEntry | undefined): Promise<boolean> {
    clearInterval(this.timer);
    return this.replace(entry, true);
  }

  private replace(entry: CacheEntry | undefined, last = false): Promise<boolean> {
    const before = this.written;
    const replacing = before.then(
      (data) => data !== undefined && this.store.swap(this.key, data, entry, ANSWER_SECONDS),
    );
    this.written = replacing.then(
      (replaced) => (replaced && !last ? entry?.data : undefined),
      () => before,
    );
    return replacing;
  }

  private locked(): CacheEntry {
    const old = this.found.record?.body ? this.found.record : undefined;
    return toEntry(this.key, {
      ...old,
      body: old?.body ?? "",
      freshUntil: old?.freshUntil ?? 0,
      keepUntil: Math.max(old?.keepUntil ?? 0, after(KEEP_SECONDS)),
      tags: [...new Set([...(old?.tags ?? []), ...this.tags])],
      lock: { owner: this.owner, until: after(LOCK_SECONDS) },
    });
  }
}
