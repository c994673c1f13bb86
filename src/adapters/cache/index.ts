import path from "node:path";
import type { LRUCache } from "lru-cache";
import {
  type CacheDrivers,
  type OpenStore,
  StoreError,
  type StoreOptions,
  type StoreType,
  type TierOptions,
} from "../../evaluate/host/adapters/cache.js";
import { imported } from "../../source/dependency.js";
import { redisSettings } from "../redis/settings.js";
import type { Backend, TierBackend, WatchableBackend } from "./backend.js";
import { memcachedSettings } from "./memcached-settings.js";
import { lruCache, MemoryStore } from "./memory.js";
import { refusalOfTiers } from "./refusals.js";
import { sqlSettings } from "./sql-settings.js";

const DEFAULT_ENTRIES = 100_000;
const DEFAULT_BYTES = 64 * 1024 * 1024;
const DEFAULT_DISK_BYTES = 256 * 1024 * 1024;
/** A function can make stores from its arguments, so their number is bounded too. */
const MOST_STORES = 256;

interface SharedTier {
  readonly type: StoreType;
  readonly identity: string;
  readonly load: () => Promise<TierBackend>;
}

let memoryStores: LRUCache<string, OpenStore> | undefined;
let sharedStores: LRUCache<string, OpenStore> | undefined;
/** The stores that processes share, which can be tiers behind memory. */
const levels = new WeakMap<OpenStore, SharedTier>();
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
  return openLevel(
    ["disk", place, maxEntries, maxBytes],
    async () => new (await imported("the disk store", import("./disk.js"))).DiskStore(place, maxEntries, maxBytes),
  );
}

function openRedis(options: StoreOptions): OpenStore {
  const settings = redisSettings(options);
  return openLevel(
    ["redis", settings],
    async () => new (await imported("the Redis store", import("./redis.js"))).RedisStore(settings),
  );
}

function openMemcached(options: StoreOptions): OpenStore {
  const settings = memcachedSettings(options);
  return openLevel(
    ["memcached", settings],
    async () => new (await imported("the Memcached store", import("./memcached.js"))).MemcachedStore(settings),
  );
}

function openSql(options: StoreOptions): OpenStore {
  const settings = sqlSettings(options);
  const setup = options.database?.setup;
  return openLevel(
    ["database", settings, setup !== undefined],
    async () => new (await imported("the SQL store", import("./sql.js"))).SqlStore(settings, setup),
  );
}

function openLevel(options: readonly [StoreType, ...unknown[]], create: () => Promise<TierBackend>): OpenStore {
  const identity = JSON.stringify(options);
  return remembered(identity, () => {
    const { store, load } = onDemand(create);
    levels.set(store, { type: options[0], identity, load });
    return store;
  });
}

function openTiers(stores: readonly OpenStore[], options: TierOptions = {}): OpenStore {
  const last = stores.at(-1);
  if (!last) throw new StoreError("The list of cache tiers is empty");
  const memories = stores.flatMap(({ adapter }) => (adapter instanceof MemoryStore ? adapter : []));
  const shared = stores.flatMap((store) => levels.get(store) ?? []);
  if (stores.length === 1) return last;
  if (memories.length + shared.length < stores.length) throw new StoreError("Each cache tier must be a built-in store");
  const refusal = refusalOfTiers(stores.map((store) => levels.get(store)?.type ?? "memory"));
  if (refusal) throw refusal;
  const [front, back] = shared;
  if (!front) return last;
  const maxEntries = memories.reduce((sum, store) => sum + store.maxEntries, 0);
  const maxBytes = memories.reduce((sum, store) => sum + store.maxBytes, 0);
  const { write = "through", flushInterval, localTtl, middleTtl } = options;
  const identity = [front.identity, back?.identity, maxEntries, maxBytes, write, flushInterval, localTtl, middleTtl];
  return remembered(JSON.stringify(identity), () => {
    const { store } = onDemand<Backend>(async () => {
      const loading = Promise.all([import("./tiers.js"), import("./middle-tier.js")]);
      const [{ TieredStore }, { MiddleTier }] = await imported("cache tiers", loading);
      const far = back ? new MiddleTier(await front.load(), await back.load(), middleTtl) : await front.load();
      // Memory in front of a store that cannot be watched has been refused.
      return memories.length > 0
        ? new TieredStore(new MemoryStore(maxEntries, maxBytes), far as WatchableBackend, options)
        : far;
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

const OPENERS = { memory: openMemory, disk: openDisk, redis: openRedis, memcached: openMemcached, database: openSql };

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
