import type { CacheAdapter, CacheEntry, CacheSelector, Counts, OpenStore } from "../../evaluate/host/adapters/cache.js";
import { afterListening } from "../../evaluate/host/adapters/patience.js";
import type { Call } from "../../evaluate/host/operator.js";
import { MissingPart } from "../../source/dependency.js";
import { Fault, messageOf } from "../../source/fault.js";
import { withoutPasswords } from "../../source/passwords.js";
import { LONGEST_TIMER_MS } from "../../source/units.js";
import { type StoreRead, toStoreRead } from "./record.js";

const NO_COUNTS = { hits: 0, misses: 0, stale: 0, errors: 0 };

const stores = new WeakMap<CacheAdapter, Store>();

/** Wraps a cache adapter, limits the time of its calls and checks its answers. A process has one for each adapter. */
export class Store {
  readonly isPrivate: boolean;
  /** Its address or folder comes from a secret, and a driver's message may quote any part of that. */
  hasSecretPlace = false;
  private readonly adapter: CacheAdapter;
  private readonly counts = { ...NO_COUNTS };
  private passwords = new Set<string>();

  private constructor(readonly opened: OpenStore) {
    this.adapter = opened.adapter;
    this.isPrivate = opened.isPrivate;
  }

  static of(opened: OpenStore): Store {
    const store = stores.get(opened.adapter) ?? new Store(opened);
    stores.set(opened.adapter, store);
    return store;
  }

  /** Keeps these out of its errors. */
  hide(passwords: readonly (string | undefined)[]): void {
    for (const password of passwords) if (password) this.passwords.add(password);
  }

  hideLike(other: Store): void {
    this.passwords = other.passwords;
    this.hasSecretPlace ||= other.hasSecretPlace;
  }

  count(name: keyof typeof NO_COUNTS): void {
    this.counts[name]++;
    this.opened.count?.(name);
  }

  /** This process's counts, which need no answer from the store. */
  ownCounts(): Counts {
    return { ...this.counts };
  }

  /** The counts of every process that shares the store, and its size. */
  async totals(seconds: number): Promise<Counts> {
    return { ...(await this.stats(seconds)), ...(await this.ask(seconds, async () => this.opened.totals?.())) };
  }

  async close(): Promise<void> {
    try {
      await this.opened.close?.();
    } catch (thrown) {
      throw this.withoutSecrets(thrown);
    }
  }

  async read(key: string, latest: boolean, seconds: number): Promise<StoreRead> {
    const data = await this.ask(seconds, async () => (await this.adapter.get(key, { latest })) ?? undefined);
    if (data === undefined || typeof data === "string") return toStoreRead(key, data);
    throw new TypeError("the adapter's `get` must give a string or undefined");
  }

  set(key: string, entry: CacheEntry, seconds: number): Promise<void> {
    return this.ask(seconds, () => this.adapter.set(key, entry));
  }

  async swap(
    key: string,
    expected: string | undefined,
    entry: CacheEntry | undefined,
    seconds: number,
  ): Promise<boolean> {
    const swapped = await this.ask(seconds, () => this.adapter.swap(key, expected, entry));
    if (typeof swapped === "boolean") return swapped;
    throw new TypeError("the adapter's `swap` must give true or false");
  }

  async delete(selector: CacheSelector, seconds: number): Promise<number> {
    const count = await this.ask(seconds, () => this.adapter.delete(selector));
    if (Number.isSafeInteger(count)) return count;
    throw new TypeError("the adapter's `delete` must give the number of entries that it removed");
  }

  async stats(seconds: number): Promise<Record<string, number>> {
    const own = await this.ask(seconds, async () => this.adapter.stats?.());
    return { ...this.counts, ...Object.fromEntries(Object.entries(own ?? {}).filter(([, n]) => Number.isFinite(n))) };
  }

  private async ask<T>(seconds: number, request: () => Promise<T>): Promise<T> {
    try {
      return await (this.isPrivate ? request() : answerWithin(seconds, request(), () => timedOut(seconds)));
    } catch (thrown) {
      this.count("errors");
      throw this.withoutSecrets(thrown);
    }
  }

  private withoutSecrets(thrown: unknown): unknown {
    if (thrown instanceof MissingPart) return thrown;
    if (this.hasSecretPlace) {
      const code = /\b(E[A-Z]{4,}|NOAUTH|WRONGPASS|NOPERM|OOM|READONLY|SQLITE_[A-Z]+)\b/.exec(messageOf(thrown))?.[0];
      return new Error(`${code ?? "an error"} (details are withheld, because its address is a secret)`);
    }
    if (this.passwords.size === 0) return thrown;
    return new Error([...this.passwords].reduce((text, each) => text.replaceAll(each, "[secret]"), messageOf(thrown)));
  }
}

export function timedOut(seconds: number): never {
  throw new Error(`no answer within ${seconds} s`);
}

/**
 * Like `within`, for a store's answer. Time during which this process was too busy to read the answer is not counted.
 */
export async function answerWithin<T>(seconds: number, answer: Promise<T>, late: () => T): Promise<T> {
  let cancel: (() => void) | undefined;
  const expired = new Promise<void>((resolve) => (cancel = afterListening(seconds * 1000, resolve)));
  try {
    return await Promise.race([answer, expired.then(late)]);
  } finally {
    cancel?.();
  }
}

/** The promise's outcome, or that of `late` if it takes longer. */
export async function within<T>(seconds: number, promise: Promise<T>, late: () => T): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  // After a long synchronous stretch, timers run before input is read. An answer that has arrived still wins.
  const expired = new Promise((resolve) => {
    timer = setTimeout(() => setImmediate(resolve), Math.min(seconds * 1000, LONGEST_TIMER_MS));
  });
  try {
    return await Promise.race([promise, expired.then(late)]);
  } finally {
    clearTimeout(timer);
  }
}

/** A random pause whose limit doubles with each attempt, so that processes do not all retry at once. */
export function backOff(attempt: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, Math.min(2 ** attempt, 100) * (0.5 + Math.random() / 2)));
}

/** What a store threw, for a message. Drivers quote their URL or the key in some errors. */
export function storeFailureText(call: Call, thrown: unknown): string {
  if (thrown instanceof Fault || thrown instanceof MissingPart) throw thrown;
  if (call.secret) return "its message is withheld, because the call holds a secret";
  return withoutPasswords(messageOf(thrown));
}
