import { createHash, randomUUID } from "node:crypto";
import type { CacheEntry, CacheSelector, Counts } from "../../evaluate/host/adapters/cache.js";
import { keyMatcher } from "../../evaluate/host/adapters/key-pattern.js";
import { mastersOf } from "../redis/client.js";
import { RedisConnection } from "../redis/connection.js";
import type { LuaScript } from "../redis/script.js";
import type { RedisSettings } from "../redis/settings.js";
import { Subscription } from "../redis/subscription.js";
import { parseSelector, type WatchableBackend, type Watcher } from "./backend.js";
import { CountBatcher } from "./count-batcher.js";
import { DelayedRelease } from "./delayed-release.js";
import { ANNOUNCE, COUNT, ENTRY_SIZE, READ, REMOVE, REMOVE_TAGGED, WRITE } from "./redis-scripts.js";

const FORMAT = "c1";
/** On a cluster, keys are spread over this many hash slots, each with its own indexes, so one script reaches both. */
const CLUSTER_GROUPS = 64;

export class RedisStore implements WatchableBackend {
  private readonly connection: RedisConnection;
  private readonly subscription: Subscription;
  private readonly watchers = new Set<Watcher>();
  private readonly sender = randomUUID();
  private readonly root: string;
  private readonly channel: string;
  /** The prefix of the keys of each group. All have the same length. */
  private readonly groups: readonly string[];
  /** Counts are not worth waiting for a server that is down. */
  private readonly pendingCounts = new CountBatcher(
    async (counts) => this.connection.isReady && this.addCounts(counts.flat()),
  );

  private readonly release = new DelayedRelease(this.watchers, () => {
    this.connection.release();
    this.subscription.release();
  });

  constructor(settings: RedisSettings) {
    this.root = `${settings.prefix}${FORMAT}:`;
    this.channel = `${this.root}changes:${settings.db}`;
    this.groups = settings.clusterNodes
      ? Array.from({ length: CLUSTER_GROUPS }, (_, n) => `${this.root}{${String(n).padStart(2, "0")}}:`)
      : [this.root];
    this.subscription = new Subscription(
      settings,
      this.channel,
      (message) => this.hear(message),
      () => this.tell((watcher) => watcher.lost()),
    );
    // After a failover, the subscription may still be with the old master.
    this.connection = new RedisConnection(settings, () => this.subscription.close());
  }

  async get(key: string): Promise<string | undefined> {
    return (await this.read(key))?.data;
  }

  async read(key: string): Promise<CacheEntry | undefined> {
    const found = (await this.runOn(key, READ)) as [string, number, string[]] | null;
    return found ? { data: found[0], ttl: found[1] < 0 ? undefined : found[1], tags: found[2] } : undefined;
  }

  async set(key: string, entry: CacheEntry): Promise<void> {
    await this.write(key, "any", "", entry);
  }

  swap(key: string, expected: string | undefined, entry: CacheEntry | undefined): Promise<boolean> {
    return this.write(key, expected === undefined ? "none" : "equal", expected ?? "", entry);
  }

  async remove(key: string): Promise<void> {
    await this.write(key, "any", "");
  }

  async delete(selector: CacheSelector): Promise<number> {
    try {
      await this.runOn("", ANNOUNCE, `invalidated ${JSON.stringify(selector)}`);
      if ("key" in selector) return Number(await this.runOn(selector.key, REMOVE));
      let count = 0;
      if ("tags" in selector) {
        for (const tag of selector.tags) count += await sum(this.groups.map((group) => this.removeTagged(group, tag)));
      } else {
        for await (const keys of this.scan(selector.pattern)) {
          count += await sum(keys.map((key) => this.runOn(key, REMOVE)));
        }
      }
      return count;
    } finally {
      this.tell((watcher) => watcher.invalidated(selector));
    }
  }

  async stats(): Promise<Counts> {
    let entries = 0;
    let bytes = 0;
    for await (const keys of this.scan("*")) {
      entries += keys.length;
      bytes += await sum(keys.map((key) => this.runOn(key, ENTRY_SIZE)));
    }
    return { entries, bytes };
  }

  count(name: string, by: number): void {
    this.pendingCounts.add(name, by);
  }

  async totals(): Promise<Counts> {
    const flat = (await this.addCounts(this.pendingCounts.take().flat())) as string[];
    const pairs = flat.flatMap((name, n) => (n % 2 === 0 ? [[name, Number(flat[n + 1])] as const] : []));
    return Object.fromEntries(pairs.filter(([, total]) => Number.isFinite(total)));
  }

  watch(watcher: Watcher): void {
    this.watchers.add(watcher);
  }

  isUpToDate(): boolean {
    this.release.cancel();
    return this.subscription.isLive();
  }

  catchUp(): Promise<void> {
    return this.subscription.confirm();
  }

  async close(): Promise<void> {
    await this.pendingCounts.flush();
    this.release.start();
  }

  private async write(key: string, condition: string, expected: string, entry?: CacheEntry): Promise<boolean> {
    // Redis gets every text as UTF-8, and its JSON reader refuses half a surrogate pair.
    const tags = entry?.tags.map((tag) => Buffer.from(tag).toString());
    const text = entry ? `${JSON.stringify(tags)}\n${entry.data}` : "";
    try {
      return (await this.runOn(key, WRITE, condition, expected, text, entry?.ttl ?? 0)) === 1;
    } finally {
      this.tell((watcher) => watcher.changed(key));
    }
  }

  private async removeTagged(group: string, tag: string): Promise<number> {
    for (let count = 0; ;) {
      const [removed, left] = (await this.run(REMOVE_TAGGED, group, `t:${tag}`, [tag])) as [number, number];
      count += removed;
      if (left === 0) return count;
    }
  }

  /** Redis matches only the pattern's literal start: its own matcher backtracks. */
  private async *scan(pattern: string): AsyncGenerator<string[]> {
    const escape = (text: string): string => text.replace(/[\\*?[\]]/g, "\\$&");
    const group = this.groups.length > 1 ? "{??}:" : "";
    const glob = `${escape(this.root)}${group}e:${escape(pattern.split("*", 1).join(""))}*`;
    const start = `${this.root}${group}e:`.length;
    const matches = keyMatcher(pattern);
    for (const node of await this.connection.use(async (client) => mastersOf(client))) {
      let cursor = "0";
      do {
        const [next, keys] = await this.connection.use(() => node.scan(cursor, "MATCH", glob, "COUNT", 1000));
        cursor = next;
        yield keys.map((key) => key.slice(start)).filter(matches);
      } while (cursor !== "0");
    }
  }

  private addCounts(counts: readonly (string | number)[]): Promise<unknown> {
    return this.run(COUNT, this.root, "counts", counts);
  }

  private runOn(key: string, script: LuaScript, ...args: (string | number)[]): Promise<unknown> {
    const n = this.groups.length > 1 ? createHash("sha1").update(key).digest().readUInt8() % CLUSTER_GROUPS : 0;
    return this.run(script, this.groups[n] ?? this.root, `e:${key}`, args);
  }

  private run(script: LuaScript, group: string, name: string, args: readonly (string | number)[]): Promise<unknown> {
    this.release.cancel();
    const all = [`${group}t:`, `${group}e:`, this.channel, this.sender, ...args];
    return this.connection.run(script, [group + name], all);
  }

  private hear(message: string): void {
    const [, sender, kind, subject = ""] = /^(\S+) (\S+) ([^]*)$/.exec(message) ?? [];
    if (kind === "changed") return this.tell((watcher) => watcher.changed(subject));
    if (sender === this.sender) return undefined;
    const selector = kind === "invalidated" ? parseSelector(subject) : undefined;
    return this.tell((watcher) => (selector ? watcher.invalidated(selector) : watcher.lost()));
  }

  private tell(news: (watcher: Watcher) => void): void {
    for (const watcher of this.watchers) news(watcher);
  }
}

async function sum(counts: readonly Promise<unknown>[]): Promise<number> {
  return (await Promise.all(counts)).reduce((total: number, count) => total + Number(count), 0);
}
