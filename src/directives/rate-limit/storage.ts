import type { RedisOptions } from "../../evaluate/host/adapters/cache.js";
import type { Site } from "../../source/source.js";
import type { AppContext, Declared } from "../directive.js";
import { checkedRedis } from "../expiring-store.js";
import type { Counters } from "./counter.js";
import { MemoryCounters } from "./memory.js";
import { checkHasStore } from "./policy.js";
import { RedisCounters } from "./redis.js";
import type { RateLimitConfiguration } from "./schemas.js";

const DEFAULT_ENTRIES = 50_000;

export interface CounterStorage {
  readonly counters: Counters;
  /** For when `counters` is down. */
  readonly local: MemoryCounters;
  readonly onError: "memory" | "deny";
}

/** The counters outlive reloads. Nothing connects before the first request. */
export function openStorage(
  app: AppContext,
  configuration: Declared<RateLimitConfiguration> | undefined,
): CounterStorage {
  const { storage, on_error } = configuration?.settings ?? {};
  const { redis, memory } = storage ?? {};
  const bounds = {
    maxEntries: memory?.max_entries ?? DEFAULT_ENTRIES,
    sweepEvery: (memory?.cleanup_interval ?? 60) * 1000,
  };
  const local = app.keepAcrossReloads(
    "rate_limit memory",
    () => new MemoryCounters(bounds.maxEntries, bounds.sweepEvery),
  );
  Object.assign(local, bounds);
  const onError = on_error ?? storage?.on_error ?? (memory?.enabled === false ? "deny" : "memory");
  if (configuration && redis) {
    return { counters: openRedis(app, redis, configuration.siteOf("storage", "redis")), local, onError };
  }
  if (configuration) checkHasStore(configuration);
  return { counters: local, local, onError };
}

function openRedis(app: AppContext, options: RedisOptions, site: Site): Counters {
  const settings = checkedRedis(app, { options, site });
  return app.keepAcrossReloads(
    `rate_limit ${JSON.stringify(settings)}`,
    () => new RedisCounters(settings, app.log),
    (counters) => counters.close(),
  );
}
