import type { LRUCache } from "lru-cache";
import { type CacheDrivers, type OpenStore, StoreError, type StoreOptions } from "../../evaluate/adapters/cache.js";
import { lruCache, MemoryStore } from "./memory.js";

const DEFAULT_ENTRIES = 100_000;
const DEFAULT_BYTES = 64 * 1024 * 1024;
/** A function can make stores from its arguments, so their number is bounded too. */
const MOST_MEMORY_STORES = 256;

let memoryStores: LRUCache<string, OpenStore> | undefined;

function openMemory({ name, maxEntries = DEFAULT_ENTRIES, maxBytes = DEFAULT_BYTES }: StoreOptions): OpenStore {
  memoryStores ??= new (lruCache().LRUCache)({ max: MOST_MEMORY_STORES });
  const identity = JSON.stringify([name, maxEntries, maxBytes]);
  const store = memoryStores.get(identity) ?? { adapter: new MemoryStore(maxEntries, maxBytes), isPrivate: true };
  memoryStores.set(identity, store);
  return store;
}

export const cacheDrivers: CacheDrivers = {
  open(options) {
    if (options.type === "memory") return openMemory(options);
    throw new StoreError(
      `The \`${options.type}\` cache store is not supported`,
      "Use the `memory` store, or pass an adapter as the `cache` option.",
    );
  },
  tiers() {
    throw new StoreError("Cache tiers are not supported");
  },
  async close() {},
};
