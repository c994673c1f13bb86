/** The settings of one store, from `#cache`, its `stores`, `@cache.store` or a URL. */
import { resolve } from "node:path";
import type { Address, RedisOptions, StoreOptions, StoreType } from "../../evaluate/adapters/cache.js";
import type { Call, Settings } from "../../evaluate/operator.js";
import { isDict, unwrap, type Value } from "../../evaluate/value.js";
import type { Site } from "../../source/source.js";
import { parseSize } from "../../source/units.js";
import {
  asString,
  asWhole,
  duration,
  flag,
  ignore,
  listOf,
  setting,
  spelling,
  text,
  type Unimplemented,
  warnOfIgnoredSettings,
  wholeNumber,
} from "./settings.js";

/** Type names, which are also the schemes of URLs. */
export const STORE_TYPES: ReadonlyMap<string, StoreType> = new Map([
  ["memory", "memory"],
  ["caffeine", "memory"],
  ["ehcache", "memory"],
  ["disk", "disk"],
  ["redis", "redis"],
  ["rediss", "redis"],
]);
export const TYPE_HINT = "The types of store are `memory`, `disk` and `redis`.";

const COMMON = ["type", "url", "name", "ttl", "time_to_live", "default_ttl", "compression"];
const BOUNDS = ["max_size", "max_entries", "max_elements"];
const REDIS_PLACE = ["host", "port", "sentinels", "cluster", "nodes"];
const REDIS_ACCESS = ["db", "database", "username", "password", "tls", "master_name", "sentinel_password"];
const BY_TYPE: Record<StoreType, readonly string[]> = {
  memory: BOUNDS,
  disk: [...BOUNDS, "path"],
  redis: [...REDIS_PLACE, ...REDIS_ACCESS, "key_prefix", "prefix"],
};
/** Each is accepted with the value that describes what Tusk does. */
const FIXED = new Map<string, [Value, string]>([
  ["enabled", [true, "Leave the store out, or give a ttl of 0 to cache nothing."]],
  ["record_stats", [true, "Statistics are always kept."]],
  ["eviction_policy", ["lru", "The least recently used entries go first."]],
]);
/** The settings of any store, with their help. */
export const STORE_SETTINGS: ReadonlyMap<string, string> = new Map([
  ...[...COMMON, ...FIXED.keys()].map((key) => [key, "For a store of any type."] as const),
  ...Object.values(BY_TYPE).flatMap((keys) =>
    keys.map((key) => {
      const types = Object.entries(BY_TYPE).flatMap(([type, own]) => (own.includes(key) ? `\`${type}\`` : []));
      return [key, `For a ${types.join(" or ")} store.`] as const;
    }),
  ),
]);
const UNIMPLEMENTED: Unimplemented = {
  time_to_idle: "An entry expires by its ttl alone.",
  max_ttl: "An entry keeps the ttl that it is given.",
  cleanup_interval: "Expired entries are dropped as the store is used.",
  pool_size: "Calls to Redis share one pipelined connection.",
  timeout: "A store that is silent for about a second counts as down.",
};

/** Never shows the URL, which may hold a password. */
export function typeOfUrl(call: Call, url: string, at?: Site): StoreType {
  const type = STORE_TYPES.get(/^[a-z]+(?=[:+]|$)/.exec(url.toLowerCase())?.[0] ?? "");
  if (type && (type !== "memory" || /^\w+(:(\/\/)?)?$/.test(url))) return type;
  throw call.fail("cache", "The cache URL is not one that Tusk knows", {
    at,
    hint: "Use `memory:`, `disk:FOLDER` or `redis://HOST:PORT`, or pass an adapter as the `cache` option.",
  });
}

export function defaultTtl(call: Call, settings: Settings): number | undefined {
  return duration(call, settings, spelling(settings, "ttl", "time_to_live", "default_ttl"));
}

/** What `type` and `url` say, if anything. */
function writtenType(call: Call, settings: Settings): StoreType | undefined {
  const type = setting(call, settings, "type", "`memory`, `disk` or `redis`", (value) =>
    STORE_TYPES.get(asString(value) ?? ""),
  );
  const url = text(call, settings, "url");
  const ofUrl = url ? typeOfUrl(call, url, settings.siteOf("url")) : undefined;
  if (!type || !ofUrl || type === ofUrl) return type ?? ofUrl;
  throw call.fail("cache", `The store's \`type\` is \`${type}\`, but its \`url\` is for \`${ofUrl}\``, {
    at: settings.siteOf("url"),
  });
}

/** @param name its key under `stores`, which gives the type if nothing else does */
export function typeOfStore(call: Call, settings: Settings, name?: string): StoreType {
  const isRedis = ["sentinels", "cluster", "nodes"].some((key) => settings.values.has(key));
  return writtenType(call, settings) ?? STORE_TYPES.get(name ?? "") ?? (isRedis ? "redis" : "memory");
}

/** @param others further settings that belong at this level */
export function checkStoreSettings(call: Call, settings: Settings, type: StoreType, others: string[] = []): void {
  const elsewhere = Object.values(BY_TYPE).flatMap((keys) => keys.filter((key) => !BY_TYPE[type].includes(key)));
  for (const [key, value] of settings.values) {
    const [fixed, hint] = FIXED.get(key) ?? [];
    if (fixed !== undefined && unwrap(value) !== fixed) {
      ignore(call, settings, key, `The cache setting \`${key}\` is ignored unless it is \`${fixed as string}\``, hint);
    } else if (elsewhere.includes(key)) {
      ignore(call, settings, key, `A \`${type}\` store has no \`${key}\`, so it is ignored`, TYPE_HINT);
    }
  }
  const values = new Map([...settings.values].filter(([key]) => !FIXED.has(key) && !elsewhere.includes(key)));
  const rest: Settings = { values, siteOf: (...keys) => settings.siteOf(...keys) };
  warnOfIgnoredSettings(call, rest, [...COMMON, ...BY_TYPE[type], ...others], UNIMPLEMENTED);
}

export function storeOptions(call: Call, settings: Settings, type: StoreType, name?: string): StoreOptions {
  if (type === "redis") return { type, ...redisOptions(call, settings) };
  const bounds = boundsOf(call, settings);
  if (type === "memory") return { type, name: text(call, settings, "name") ?? name, ...bounds };
  const key = spelling(settings, "path", "url");
  const written = text(call, settings, key) ?? "";
  const at = settings.siteOf(key);
  return { type, folder: folderOf(call, key === "url" ? pathOfUrl(written) : written, at), ...bounds };
}

/** The host's URL says where the store is, and `#cache` only bounds it or gives it a prefix. */
export function optionsOfUrl(call: Call, url: string, directive: Settings): StoreOptions {
  const type = typeOfUrl(call, url);
  if (type === "memory") return storeOptions(call, directive, type);
  if (type === "disk") return { type, folder: folderOf(call, pathOfUrl(url)), ...boundsOf(call, directive) };
  return { type, url, prefix: /[?&]prefix=/.test(url) ? undefined : prefixOf(call, directive) };
}

function pathOfUrl(url: string): string {
  return url.replace(/^disk(:(\/\/)?)?/i, "");
}

/** Like a SQLite path, it starts from the file that names it, or for the host from the working folder. */
function folderOf(call: Call, path: string, at?: Site): string {
  if (path !== "" && !path.includes("\0")) return resolve(at?.source.folder ?? "", path);
  throw call.fail("cache", path ? "A path cannot hold a NUL character" : "A disk store needs a folder", {
    at,
    hint: 'Write `path: ".cache"`, or the URL `disk:.cache`.',
  });
}

function boundsOf(call: Call, settings: Settings): Pick<StoreOptions, "maxEntries" | "maxBytes"> {
  const bound = setting(call, settings, "max_size", 'a number of entries, or a size such as "10MB"', asBound);
  const entries = wholeNumber(call, settings, spelling(settings, "max_entries", "max_elements"), 1, Infinity);
  return { maxEntries: entries ?? bound?.entries, maxBytes: bound?.bytes };
}

/** A number counts entries, and a size with its unit counts bytes. */
function asBound(value: Value): { entries?: number; bytes?: number } | undefined {
  const entries = asWhole(value);
  if (entries) return { entries };
  const bytes = typeof value === "string" && /[a-z]$/i.test(value) ? asWhole(parseSize(value) ?? null) : undefined;
  return bytes ? { bytes } : undefined;
}

function redisOptions(call: Call, settings: Settings): RedisOptions {
  const addresses = (key: string, port: number): Address[] | undefined =>
    setting(call, settings, key, 'a list of "host:port"', (value) => {
      const list = listOf((item) => asAddress(item, port))(value);
      return list?.length ? list : undefined;
    });
  const places = ["url", "host", "sentinels", "cluster", "nodes"].filter((key) => settings.values.has(key));
  if (places[0] && !places.some((key) => unwrap(settings.values.get(key) ?? null))) {
    throw call.fail("cache", `The Redis store's \`${places[0]}\` is empty`, {
      at: settings.siteOf(places[0]),
      hint: "If it comes from an environment variable, set that, or give `@env` a default.",
    });
  }
  const sentinels = addresses("sentinels", 26379);
  return {
    url: text(call, settings, "url"),
    host: text(call, settings, "host"),
    port: wholeNumber(call, settings, "port", 1, 65535),
    db: wholeNumber(call, settings, spelling(settings, "db", "database"), 0, Infinity),
    username: text(call, settings, "username"),
    password: text(call, settings, "password"),
    tls: flag(call, settings, "tls"),
    sentinels,
    masterName: text(call, settings, "master_name") ?? (sentinels && text(call, settings, "name")),
    sentinelPassword: text(call, settings, "sentinel_password"),
    clusterNodes: addresses(spelling(settings, "nodes", "cluster"), 6379),
    prefix: prefixOf(call, settings),
  };
}

function prefixOf(call: Call, settings: Settings): string | undefined {
  return text(call, settings, spelling(settings, "key_prefix", "prefix"));
}

function asAddress(value: Value, usualPort: number): Address | undefined {
  const match = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d+))?$/i.exec(asString(value) ?? "");
  const host = isDict(value) ? asString(unwrap(value.get("host") ?? null)) : (match?.[1] ?? match?.[2]);
  const port = asWhole(unwrap((isDict(value) ? value.get("port") : match?.[3]) ?? usualPort));
  if (isDict(value) && [...value.keys()].some((key) => key !== "host" && key !== "port")) return undefined;
  return host && port && port <= 65535 ? { host, port } : undefined;
}
