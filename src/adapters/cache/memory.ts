import type { LRUCache } from "lru-cache";
import type { CacheAdapter, CacheEntry, CacheSelector } from "../../evaluate/host/adapters/cache.js";
import { keyMatcher } from "../../evaluate/host/adapters/key-pattern.js";
import { lazyPackage } from "../../source/dependency.js";

export const lruCache = lazyPackage("lru-cache");

interface MemoryEntry {
  readonly data: string;
  readonly tags: readonly string[];
  readonly expires: number;
}

/** Drops the least recently used entries to stay within both bounds. It starts no timer. */
export class MemoryStore implements CacheAdapter {
  private readonly entries: LRUCache<string, MemoryEntry>;
  private readonly keysByTag = new Map<string, Set<string>>();
  private evictions = 0;

  constructor(
    readonly maxEntries: number,
    readonly maxBytes: number,
  ) {
    // The library's `max` allocates room for every entry at once, so the count is kept in `put`.
    this.entries = new (lruCache().LRUCache)<string, MemoryEntry>({
      maxSize: maxBytes,
      dispose: ({ tags }, key, reason) => {
        if (reason === "evict") this.evictions++;
        for (const tag of tags) {
          const keys = this.keysByTag.get(tag);
          if (keys?.delete(key) && keys.size === 0) this.keysByTag.delete(tag);
        }
      },
    });
  }

  async get(key: string): Promise<string | undefined> {
    return this.live(key)?.data;
  }

  async set(key: string, entry: CacheEntry): Promise<void> {
    this.put(key, entry);
  }

  async swap(key: string, expected: string | undefined, entry: CacheEntry | undefined): Promise<boolean> {
    if (this.live(key)?.data !== expected) return false;
    if (entry) this.put(key, entry);
    else this.entries.delete(key);
    return true;
  }

  async delete(selector: CacheSelector): Promise<number> {
    return this.select(selector).filter((key) => this.live(key) && this.entries.delete(key)).length;
  }

  clear(): void {
    this.entries.clear();
  }

  async stats(): Promise<Record<string, number>> {
    const now = Date.now();
    for (const [key, { expires }] of Array.from(this.entries)) if (expires <= now) this.entries.delete(key);
    return { entries: this.entries.size, bytes: this.entries.calculatedSize, evictions: this.evictions };
  }

  private select(selector: CacheSelector): string[] {
    if ("key" in selector) return [selector.key];
    if ("tags" in selector) return selector.tags.flatMap((tag) => [...(this.keysByTag.get(tag) ?? [])]);
    return [...this.entries.keys()].filter(keyMatcher(selector.pattern));
  }

  private live(key: string): MemoryEntry | undefined {
    const held = this.entries.get(key);
    if (!held || held.expires > Date.now()) return held;
    this.entries.delete(key);
    return undefined;
  }

  private put(key: string, entry: CacheEntry): void {
    const { data, ttl, tags } = entry;
    const size = sizeWithin(this.maxBytes, key, entry);
    this.entries.delete(key);
    this.entries.set(key, { data, tags, expires: Date.now() + (ttl ?? Infinity) }, { size });
    for (const tag of tags) this.keysByTag.set(tag, (this.keysByTag.get(tag) ?? new Set<string>()).add(key));
    if (this.entries.size > this.maxEntries) this.entries.pop();
  }
}

/** What an entry counts for, in bytes. Throws if it can never fit. */
export function sizeWithin(maxBytes: number, key: string, { data, tags }: CacheEntry): number {
  const size = [key, data, ...tags].reduce((sum, text) => sum + Buffer.byteLength(text), 0) || 1;
  if (size <= maxBytes) return size;
  throw new RangeError(`an entry of ${size} bytes does not fit in a \`max_size\` of ${maxBytes} bytes`);
}
