/** What the stores that processes share have in common, beyond the public adapter. */
import type { CacheAdapter, CacheEntry, CacheSelector, Counts } from "../../evaluate/host/adapters/cache.js";

export interface Backend extends CacheAdapter {
  stats(): Promise<Counts>;
  count(name: string, by: number): void;
  totals(): Promise<Counts>;
  close(): Promise<void>;
}

export interface Watcher {
  /** The key has a new entry, or none. */
  changed(key: string): void;
  /** Someone asked for these entries to be removed, whether or not the store had them. */
  invalidated(selector: CacheSelector): void;
  /** Changes may have been missed. */
  lost(): void;
  /**
   * Whether it has writes that are not sent yet. Missing an invalidation would drop them, so `close` then leaves the
   * store open.
   */
  isWaiting(): boolean;
}

/** A store that can be a tier. */
export interface TierBackend extends Backend {
  /** The entry, with what is left of its ttl. */
  read(key: string): Promise<CacheEntry | undefined>;
  /** Removes a key's entry as a change, not as an invalidation. */
  remove(key: string): Promise<void>;
}

/** A store that tells of every process's changes, so that copies of its entries can be kept in memory. */
export interface WatchableBackend extends TierBackend {
  /** Watchers hear of this process's own changes before `isUpToDate` next returns. */
  watch(watcher: Watcher): void;
  /** Whether watchers have heard of changes recently enough for a copy in memory to be used. It never waits. */
  isUpToDate(): boolean;
  /** Ends when watchers have been told of every earlier change. Rejects if that cannot be done. */
  catchUp(): Promise<void>;
}

/** Undefined for text that is not a selector's JSON. */
export function parseSelector(text: string): CacheSelector | undefined {
  try {
    const { key, pattern, tags } = JSON.parse(text) as Record<string, unknown>;
    if (typeof key === "string") return { key };
    if (typeof pattern === "string") return { pattern };
    return Array.isArray(tags) ? { tags: tags.map(String) } : undefined;
  } catch {
    return undefined;
  }
}

/** Undefined for anything but the JSON of a string. */
export function parseText(json: unknown): string | undefined {
  try {
    const text: unknown = typeof json === "string" ? JSON.parse(json) : undefined;
    return typeof text === "string" ? text : undefined;
  } catch {
    return undefined;
  }
}
