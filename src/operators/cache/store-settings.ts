/** What the settings of one store mean together, from `#cache`, its `stores`, `@cache.store` or a URL. */
import { resolve } from "node:path";
import type { DatabasePlace, RedisOptions, StoreOptions, StoreType } from "../../evaluate/host/adapters/cache.js";
import type { Call, Settings } from "../../evaluate/host/operator.js";
import { unwrap, type Value } from "../../evaluate/values/value.js";
import type { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import { didYouMean } from "../../source/suggest.js";
import { redisOptions } from "../settings/redis.js";
import { Unsettled } from "../settings/section.js";
import { group, type SettingsTable, spellingsOf } from "../settings/table.js";
import { EVERY_STORE, readAs, STORE, type StoreSection } from "./settings.js";
import { BY_TYPE, FIXED, NOT_OF_ANY_TYPE, STORE_TYPES, TYPE_NAMES, typeNamed, URL_FORMS } from "./store-tables.js";

const TYPE_HINT = `The type of a store is ${TYPE_NAMES}.`;
const OF_ANY_STORE: ReadonlySet<string> = new Set(spellingsOf(STORE.settings));

/** Never shows the URL, which may hold a password. */
export function typeOfUrl(call: Call, url: string, at?: Site): StoreType {
  const type = typeNamed(/^[a-z\d]+(?=[:+]|$)/.exec(url.toLowerCase())?.[0] ?? "");
  if (type && (type !== "memory" || /^\w+(:(\/\/)?)?$/.test(url))) return type;
  throw call.fail("cache", "The cache URL is not one that Tusk knows", {
    at,
    hint: `Use ${URL_FORMS}, or pass an adapter as the \`cache\` option.`,
  });
}

/** What `type` and `url` say, if anything. */
function writtenType(store: StoreSection): StoreType | undefined {
  const type = store.get("type");
  const url = store.get("url");
  const ofUrl = url ? typeOfUrl(store.call, url, store.siteOf("url")) : undefined;
  if (!type || !ofUrl || type === ofUrl) return type ?? ofUrl;
  throw store.call.fail("cache", `The store's \`type\` is \`${type}\`, but its \`url\` is for \`${ofUrl}\``, {
    at: store.siteOf("url"),
  });
}

/** @param name its key under `stores`, which gives the type if nothing else does */
export function typeOfStore(call: Call, settings: Settings, name?: string): StoreType {
  const written = writtenType(readAs(call, STORE, settings));
  const has = (...keys: string[]): boolean => keys.some((key) => settings.values.has(key));
  const named = STORE_TYPES.get(name ?? "");
  if (written || named === "memory" || named === "disk" || named === "redis") return written ?? (named as StoreType);
  if (has("sentinels", "cluster", "nodes")) return "redis";
  // A store that is turned off is kept in memory. So is one that is named `database` or `memcached` but has memory's
  // settings.
  if (unwrap(settings.values.get("enabled") ?? true) === false) return "memory";
  if (has("servers")) return "memcached";
  if (has("table", "connection")) return "database";
  return named && (has("host") || !has(...spellingsOf(BY_TYPE.memory))) ? named : "memory";
}

export function noSuchStore(
  call: Call,
  name: string,
  known: Iterable<string>,
  at: string | Site,
  isShown = true,
): Fault {
  return call.fail("cache", `No cache store ${isShown ? `is named ${call.show(name)}` : "has this name"}`, {
    at,
    hint: didYouMean(name, [...known, "memory"]) ?? "Declare it with `#cache { stores: { name: { … } } }`.",
  });
}

/** The settings that `@cache.store(type, given)` stands for. */
export function handleSettings(call: Call, name: string, given: Settings["values"] | undefined): Settings {
  const type = typeNamed(name);
  if (!type) {
    throw call.fail("cache", `${call.show(name)} is not a type of cache store`, {
      at: "type",
      hint: (call.secret ? undefined : didYouMean(name, STORE_TYPES.keys())) ?? TYPE_HINT,
    });
  }
  if (given?.has("type")) {
    throw call.fail("argument", "The type is the first argument, and not a setting", { at: "settings" });
  }
  const { source, span } = call;
  return { values: new Map<string, Value>([["type", type], ...(given ?? [])]), siteOf: () => ({ source, span }) };
}

/**
 * Warns of the settings that a store of this type ignores, as `Section.review` does.
 * @param type undefined if it is not known, and then those of every type are accepted
 * @param others further settings that belong at this level
 */
export function reviewStore(
  call: Call,
  settings: Settings,
  type: StoreType | undefined,
  others: SettingsTable = {},
  report?: (fault: Fault) => void,
): void {
  const table = { ...(type ? BY_TYPE[type] : STORE.settings), ...EVERY_STORE, ...others };
  const own = spellingsOf(table);
  const values = new Map<string, Value>();
  const store = readAs(call, { ...STORE, settings: table }, { values, siteOf: settings.siteOf });
  for (const [key, value] of settings.values) {
    const [fixed, hint] = FIXED.get(key) ?? [];
    if (fixed !== undefined) {
      if (unwrap(value) === fixed || value instanceof Unsettled) continue;
      store.ignore(key, `The cache setting \`${key}\` is ignored unless it is \`${fixed}\``, hint);
    } else if (OF_ANY_STORE.has(key) && !own.includes(key) && !Object.hasOwn(NOT_OF_ANY_TYPE, key)) {
      store.ignore(key, `A \`${type}\` store has no \`${key}\`, so it is ignored`, TYPE_HINT);
    } else values.set(key, value);
  }
  store.review(report);
}

export function storeOptions(call: Call, settings: Settings, type: StoreType, name?: string): StoreOptions {
  const store = readAs(call, STORE, settings);
  if (type === "redis") return { type, ...redisOf(store) };
  if (type === "memcached") return { type, ...memcachedOf(store) };
  if (type === "database") return { type, ...sqlOf(call, settings), database: ownDatabase(store) };
  const bounds = boundsOf(store);
  if (type === "memory") return { type, name: store.get("name") ?? name, ...bounds };
  const key = !store.isSet("path") && store.isSet("url") ? "url" : "path";
  const written = store.get(key) ?? "";
  return { type, folder: folderOf(call, key === "url" ? pathOfUrl(written) : written, store.siteOf(key)), ...bounds };
}

/** The settings that say where a store is. */
export const PLACES = ["url", "path", "host", "sentinels", "cluster", "nodes", "servers"];

/** Where to report what a driver says of a store's options. */
export function siteOfStore({ values, siteOf }: Settings): Site {
  return siteOf(["type", ...PLACES].find((key) => unwrap(values.get(key) ?? null) !== null) ?? "type");
}

/** The host's URL says where the store is, and `#cache` only bounds it or gives it a prefix. */
export function optionsOfUrl(call: Call, url: string, directive: Settings): StoreOptions {
  const type = typeOfUrl(call, url);
  const store = readAs(call, STORE, directive);
  if (type === "memory") return storeOptions(call, directive, type);
  if (type === "disk") return { type, folder: folderOf(call, pathOfUrl(url)), ...boundsOf(store) };
  if (type === "database") return { type, ...sqlOf(call, directive), database: databaseOfUrl(url, process.cwd()) };
  return { type, url, prefix: /[?&]prefix=/.test(url) ? undefined : store.get("key_prefix") };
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

function boundsOf(store: StoreSection): Pick<StoreOptions, "maxEntries" | "maxBytes"> {
  const bound = store.get("max_size");
  return { maxEntries: store.get("max_entries") ?? bound?.entries, maxBytes: bound?.bytes };
}

/**
 * Fails if the store's address is set but empty, as from an unset variable. It must not fall back to the default
 * address.
 */
function requirePlace(store: StoreSection, product: string, keys: readonly string[]): void {
  const places = keys.filter((key) => store.values.has(key));
  if (places[0] && !places.some((key) => unwrap(store.values.get(key) ?? null))) {
    throw store.call.fail("cache", `The ${product} store's \`${places[0]}\` is empty`, {
      at: store.siteOf(places[0]),
      hint: "If it comes from an environment variable, set that, or give `@env` a default.",
    });
  }
}

function memcachedOf(store: StoreSection): Omit<StoreOptions, "type"> {
  requirePlace(store, "Memcached", ["url", "servers", "host"]);
  return {
    url: store.get("url"),
    servers: store.get("servers"),
    host: store.get("host"),
    port: store.get("port"),
    username: store.get("username"),
    password: store.get("password"),
    tls: store.get("tls"),
    prefix: store.get("key_prefix"),
  };
}

const SQL_STORE = group(undefined, BY_TYPE.database);

/** The `#database` that a store names, and where. */
export function connectionOf(call: Call, settings: Settings): [name: string | undefined, at: Site] {
  const store = readAs(call, SQL_STORE, settings);
  return [store.get("connection"), store.siteOf(store.keyOf("connection"))];
}

function sqlOf(call: Call, settings: Settings): Omit<StoreOptions, "type"> {
  const store = readAs(call, SQL_STORE, settings);
  const seconds = store.get("cleanup_interval");
  return {
    table: store.get("table"),
    prefix: store.get("key_prefix"),
    poolSize: store.get("pool_size"),
    sweepInterval: seconds === undefined ? undefined : seconds * 1000,
  };
}

function ownDatabase(store: StoreSection): DatabasePlace | undefined {
  requirePlace(store, "database", ["url", "connection"]);
  const url = store.get("url");
  const place = url === undefined ? undefined : databaseOfUrl(url, store.siteOf("url").source.folder);
  const [name, at] = connectionOf(store.call, store);
  if (!place || name === undefined) return place;
  throw store.call.fail("cache", "The store has a `url`, and names a connection too", { at, hint: "Leave one out." });
}

/** The URL `database:` stands for the document's own. A SQLite file that only the cache names is made if need be. */
function databaseOfUrl(url: string, folder: string): DatabasePlace | undefined {
  return /^(database|sql):?$/i.test(url) ? undefined : { url, folder, setup: () => "PRAGMA journal_mode = WAL" };
}

function redisOf(store: StoreSection): RedisOptions {
  requirePlace(store, "Redis", ["url", "host", "sentinels", "cluster", "nodes"]);
  const options = redisOptions((name) => store.get(name));
  return { ...options, masterName: options.masterName ?? (options.sentinels && store.get("name")) };
}
