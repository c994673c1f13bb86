import path from "node:path";
import type { LRUCache } from "lru-cache";
import {
  type CacheDrivers,
  type OpenStore,
  StoreError,
  type StoreOptions,
  type TierOptions,
} from "../../evaluate/adapters/cache.js";
import { imported } from "../../source/dependency.js";
import type { Backend, Watchable } from "./backend.js";
import { lruCache, MemoryStore } from "./memory.js";
import { redisSettings } from "./redis-settings.js";
import { sharedTierInFront } from "./refusals.js";

const DEFAULT_ENTRIES = 100_000;
const DEFAULT_BYTES = 64 * 1024 * 1024;
const DEFAULT_DISK_BYTES = 256 * 1024 * 1024;
/** A function can make stores from its arguments, so their number is bounded too. */
const MOST_STORES = 256;

let memoryStores: LRUCache<string, OpenStore> | undefined;
let sharedStores: LRUCache<string, OpenStore> | undefined;
/** The disk and Redis stores, which can be a last tier. */
const lastTiers = new WeakMap<OpenStore, { readonly identity: string; readonly load: () => Promise<Watchable> }>();
/** The tiered stores, which are closed before the stores that they send to. */
const tiered = new WeakSet<OpenStore>();

function openMemory({ name, maxEntries = DEFAULT_ENTRIES, maxBytes = DEFAULT_BYTES }: StoreOptions): OpenStore {
  memoryStores ??= new (lruCache().LRUCache)({ max: MOST_STORES });
  const identity = JSON.stringify([name, maxEntries, maxBytes]);
  const store = memoryStores.get(identity) ?? { adapter: new MemoryStore(maxEntries, maxBytes), isPrivate: true };
  memoryStores.set(identity, store);
  return store;
}

function openDisk({ folder, maxEntries = DEFAULT_ENTRIES, maxBytes = DEFAULT_DISK_BYTES }: StoreOptions): OpenStore {
  if (!folder) throw new StoreError("The `disk` cache store needs a folder", "Name one, as in `disk:.cache`.");
  const place = path.resolve(folder);
  return openLastTier(
    ["disk", place, maxEntries, maxBytes],
    async () => new (await imported("the disk store", import("./disk.js"))).DiskStore(place, maxEntries, maxBytes),
  );
}

function openRedis(options: StoreOptions): OpenStore {
  const settings = redisSettings(options);
  return openLastTier(
    ["redis", settings],
    async () => new (await imported("the Redis store", import("./redis.js"))).RedisStore(settings),
  );
}

function openLastTier(options: readonly unknown[], create: () => Promise<Watchable>): OpenStore {
  const identity = JSON.stringify(options);
  return remembered(identity, () => {
    const { store, load } = onDemand(create);
    lastTiers.set(store, { identity, load });
    return store;
  });
}

function openTiers(stores: readonly OpenStore[], options: TierOptions = {}): OpenStore {
  const last = stores.at(-1);
  if (!last) throw new StoreError("The list of cache tiers is empty");
  const nearer = stores.slice(0, -1).map(({ adapter }) => adapter);
  if (!nearer.every((adapter) => adapter instanceof MemoryStore)) throw sharedTierInFront();
  if (nearer.length === 0 || last.isPrivate) return last;
  const shared = lastTiers.get(last);
  if (!shared) throw new StoreError("The last cache tier must be a built-in store");
  const maxEntries = nearer.reduce((sum, store) => sum + store.maxEntries, 0);
  const maxBytes = nearer.reduce((sum, store) => sum + store.maxBytes, 0);
  const { write = "through", flushInterval, localTtl } = options;
  return remembered(JSON.stringify([shared.identity, maxEntries, maxBytes, write, flushInterval, localTtl]), () => {
    const { store } = onDemand(async () => {
      const { TieredStore } = await imported("cache tiers", import("./tiers.js"));
      return new TieredStore(new MemoryStore(maxEntries, maxBytes), await shared.load(), options);
    });
    tiered.add(store);
    return store;
  });
}

function remembered(identity: string, open: () => OpenStore): OpenStore {
  sharedStores ??= new (lruCache().LRUCache)({
    max: MOST_STORES,
    dispose: (store) => void store.close?.().catch(() => undefined),
  });
  const store = sharedStores.get(identity) ?? open();
  sharedStores.set(identity, store);
  return store;
}

/** A store whose code is loaded when it is first used. */
function onDemand<T extends Backend>(create: () => Promise<T>): { store: OpenStore; load: () => Promise<T> } {
  let loading: Promise<T> | undefined;
  const load = (): Promise<T> => (loading ??= create());
  const store: OpenStore = {
    isPrivate: false,
    adapter: {
      get: async (key, options) => (await load()).get(key, options),
      set: async (key, entry) => (await load()).set(key, entry),
      swap: async (key, expected, entry) => (await load()).swap(key, expected, entry),
      delete: async (selector) => (await load()).delete(selector),
      stats: async () => (await load()).stats(),
    },
    count(name, by = 1) {
      load().then(
        (backend) => backend.count(name, by),
        () => undefined,
      );
    },
    totals: async () => (await load()).totals(),
    close: async () => (await loading)?.close(),
  };
  return { store, load };
}

const OPENERS = { memory: openMemory, disk: openDisk, redis: openRedis };

export const cacheDrivers: CacheDrivers = {
  open: (options) => OPENERS[options.type](options),
  tiers: openTiers,
  async close() {
    const stores = [...(sharedStores?.values() ?? [])];
    const close = async (store: OpenStore): Promise<void> => store.close?.();
    const first = await Promise.allSettled(stores.filter((store) => tiered.has(store)).map(close));
    await Promise.all(stores.map(close));
    for (const outcome of first) if (outcome.status === "rejected") throw outcome.reason;
  },
};
