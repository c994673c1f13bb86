/** Text that expires, by key, in bounded memory or in Redis. Every operation is atomic, also between replicas. */
import { createHash } from "node:crypto";
import type { LRUCache } from "lru-cache";
import { lruCache } from "../adapters/cache/memory.js";
import { RedisConnection } from "../adapters/redis/connection.js";
import { LuaScript } from "../adapters/redis/script.js";
import { type RedisSettings, redisSettings } from "../adapters/redis/settings.js";
import { type RedisOptions, StoreError } from "../evaluate/host/adapters/cache.js";
import { Fault, messageOf } from "../source/fault.js";
import type { Site } from "../source/source.js";
import { type AppContext, HttpRefusal } from "./directive.js";

/** When the store fails or is full, a method logs why and rejects with an `HttpRefusal` of 503. */
export interface ExpiringStore {
  get(key: string): Promise<string | undefined>;
  set(key: string, value: string, seconds: number): Promise<void>;
  /** False if the key is there already. */
  add(key: string, value: string, seconds: number): Promise<boolean>;
  /** False unless the key holds `expected`. */
  swap(key: string, expected: string, value: string, seconds: number): Promise<boolean>;
  /** Removes the key. Only one caller gets its value. */
  take(key: string): Promise<string | undefined>;
  /** The new count. It expires `seconds` after the first. */
  increment(key: string, seconds: number): Promise<number>;
}

interface ExpiringStoreOptions {
  /** Keys in Redis are `PREFIX` `name` `:v1:` and the SHA-256 of the key. */
  readonly name: string;
  /** Memory, if undefined. */
  readonly redis?: DeclaredRedis | undefined;
  /**
   * What a full store in memory does. Use `evict` only for entries that grant access. Forgetting a count of attempts,
   * or that a code was used, would let someone in.
   */
  readonly whenFull: "evict" | "refuse";
}

export interface DeclaredRedis {
  readonly options: RedisOptions;
  readonly site: Site;
}

const MOST_ENTRIES = 100_000;
const MOST_CHARACTERS = 32 * 1024 * 1024;
const QUIET_MS = 1000;

/** Connects on first use. Throws a `Fault` for wrong Redis settings, and under `--sandbox`. */
export function openExpiringStore(app: AppContext, { name, redis, whenFull }: ExpiringStoreOptions): ExpiringStore {
  const settings = redis && checkedRedis(app, redis);
  const prefix = settings ? `${settings.prefix}${name}:v1:` : "";
  const store = settings
    ? new RedisState(connectionTo(app, settings))
    : app.keepAcrossReloads(`state ${name}`, () => new MemoryState(whenFull));
  let quietUntil = 0;
  async function at<T>(key: string, work: (stored: string) => T | Promise<T>): Promise<T> {
    if (!settings) app.keepsInMemory(`the \`${name}\` store`);
    try {
      return await work(prefix + createHash("sha256").update(key).digest("base64url"));
    } catch (thrown) {
      if (performance.now() >= quietUntil) {
        quietUntil = performance.now() + QUIET_MS;
        app.log.error("A store failed, so requests that need it are refused", {
          store: name,
          reason: messageOf(thrown),
        });
      }
      throw new HttpRefusal(503, "Try again in a moment.");
    }
  }
  const ms = (seconds: number): number => Math.max(1, Math.ceil(seconds * 1000));
  return {
    get: (key) => at(key, (stored) => store.get(stored)),
    set: (key, value, seconds) => at(key, (stored) => store.set(stored, value, ms(seconds))),
    add: (key, value, seconds) => at(key, (stored) => store.add(stored, value, ms(seconds))),
    swap: (key, expected, value, seconds) => at(key, (stored) => store.swap(stored, expected, value, ms(seconds))),
    take: (key) => at(key, (stored) => store.take(stored)),
    increment: (key, seconds) => at(key, (stored) => store.increment(stored, ms(seconds))),
  };
}

export function checkedRedis(app: Pick<AppContext, "host">, { options, site }: DeclaredRedis): RedisSettings {
  if (app.host.permissions.sandbox) {
    throw Fault.at("permission", "A sandboxed file cannot use Redis", site, {
      hint: "Remove it to keep everything in one process, or run the file without `--sandbox`.",
    });
  }
  try {
    return redisSettings(options);
  } catch (thrown) {
    throw thrown instanceof StoreError ? Fault.at("directive", thrown.message, site, { hint: thrown.hint }) : thrown;
  }
}

function connectionTo(app: AppContext, settings: RedisSettings): RedisConnection {
  return app.keepAcrossReloads(
    `state ${JSON.stringify(settings)}`,
    () => new RedisConnection(settings),
    (connection) => connection.close(),
  );
}

class MemoryState {
  private made: LRUCache<string, string> | undefined;
  private nextPurge = 0;

  constructor(private readonly whenFull: ExpiringStoreOptions["whenFull"]) {}

  /** Created on first use, since it takes megabytes even when empty. */
  private get entries(): LRUCache<string, string> {
    return (this.made ??= new (lruCache().LRUCache)({
      max: MOST_ENTRIES,
      maxSize: MOST_CHARACTERS,
      sizeCalculation: (value, key) => value.length + key.length,
      ttlResolution: 0,
    }));
  }

  get(key: string): string | undefined {
    return this.entries.get(key);
  }

  set(key: string, value: string, ms: number): void {
    if (this.whenFull === "refuse" && !this.hasRoom(key, value)) {
      if (performance.now() >= this.nextPurge) {
        this.nextPurge = performance.now() + QUIET_MS;
        this.entries.purgeStale();
      }
      if (!this.hasRoom(key, value)) throw new Error("The memory store is full");
    }
    this.entries.set(key, value, { ttl: ms });
  }

  add(key: string, value: string, ms: number): boolean {
    return this.swap(key, undefined, value, ms);
  }

  swap(key: string, expected: string | undefined, value: string, ms: number): boolean {
    if (this.get(key) !== expected) return false;
    this.set(key, value, ms);
    return true;
  }

  take(key: string): string | undefined {
    const value = this.get(key);
    this.entries.delete(key);
    return value;
  }

  increment(key: string, ms: number): number {
    const count = Number(this.get(key) ?? 0) + 1;
    this.set(key, String(count), count === 1 ? ms : Math.max(1, Math.ceil(this.entries.getRemainingTTL(key))));
    return count;
  }

  private hasRoom(key: string, value: string): boolean {
    const { entries } = this;
    const fits = entries.calculatedSize + key.length + value.length <= MOST_CHARACTERS;
    return fits && (entries.size < MOST_ENTRIES || entries.has(key));
  }
}

/** A key of another type reads as absent. */
const READ = `
local value = redis.pcall('GET', KEYS[1])
if type(value) == 'table' then
  if not value.err:find('WRONGTYPE') then error(value) end
  value = false
end
`;
const GET = new LuaScript(`${READ} return value`);
const TAKE = new LuaScript(`${READ} redis.call('DEL', KEYS[1]) return value`);
const SWAP = new LuaScript(`${READ}
if value ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3])
return 1`);
const INCREMENT = new LuaScript(`
local count = redis.call('INCR', KEYS[1])
if redis.call('PTTL', KEYS[1]) < 0 then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
return count`);

class RedisState {
  constructor(private readonly connection: RedisConnection) {}

  async get(key: string): Promise<string | undefined> {
    return ((await this.run(GET, key)) as string | null) ?? undefined;
  }

  async set(key: string, value: string, ms: number): Promise<void> {
    await this.connection.use((client) => client.set(key, value, "PX", ms));
  }

  async add(key: string, value: string, ms: number): Promise<boolean> {
    return (await this.connection.use((client) => client.set(key, value, "PX", ms, "NX"))) === "OK";
  }

  async swap(key: string, expected: string, value: string, ms: number): Promise<boolean> {
    return (await this.run(SWAP, key, expected, value, ms)) === 1;
  }

  async take(key: string): Promise<string | undefined> {
    return ((await this.run(TAKE, key)) as string | null) ?? undefined;
  }

  async increment(key: string, ms: number): Promise<number> {
    return (await this.run(INCREMENT, key, ms)) as number;
  }

  private run(script: LuaScript, key: string, ...args: (string | number)[]): Promise<unknown> {
    return this.connection.run(script, [key], args);
  }
}
