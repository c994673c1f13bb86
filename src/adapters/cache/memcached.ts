import type { CacheEntry, CacheSelector, Counts } from "../../evaluate/host/adapters/cache.js";
import { keyMatcher } from "../../evaluate/host/adapters/key-pattern.js";
import type { TierBackend } from "./backend.js";
import { addCounts, CountBatcher, parseCounts } from "./count-batcher.js";
import { DelayedRelease } from "./delayed-release.js";
import { CommandRefused } from "./memcached-connection.js";
import { countInBatches, MemcachedServers, sha256 } from "./memcached-servers.js";
import { escapeName, type MemcachedSettings, unescapeName } from "./memcached-settings.js";
import { MemcachedTags, type TagTokens } from "./memcached-tags.js";
import { RequestCoalescer } from "./request-coalescer.js";

const FORMAT = "m1";
const LONGEST_NAME = 250;

/** An item is this as JSON, a line end, and the data. */
interface Header {
  readonly key: string;
  /** In milliseconds since 1970. */
  readonly expires: number | null;
  readonly tokens: TagTokens;
}

type ParsedItem = Header & { readonly data: string };

export class MemcachedStore implements TierBackend {
  private readonly start: string;
  private readonly servers: MemcachedServers;
  private readonly tags: MemcachedTags;
  private readonly release = new DelayedRelease(new Set(), () => this.servers.closeIdle());
  private readonly requests = new RequestCoalescer((key) => this.fetch(key));
  private readonly pendingCounts = new CountBatcher((batch) =>
    addCounts(batch, async (add) => {
      const found = await this.servers.getToChange(`${this.start}counts`);
      return this.servers.replace(`${this.start}counts`, found, add(found?.text));
    }),
  );

  constructor(settings: MemcachedSettings) {
    this.start = `${settings.prefix}${FORMAT}:`;
    this.servers = new MemcachedServers(settings);
    this.tags = new MemcachedTags(this.servers, this.start);
  }

  async get(key: string): Promise<string | undefined> {
    return (await this.read(key))?.data;
  }

  read(key: string): Promise<CacheEntry | undefined> {
    this.release.cancel();
    return this.requests.read(key);
  }

  async set(key: string, entry: CacheEntry): Promise<void> {
    this.release.cancel();
    const text = await this.format(key, entry);
    if (!(await this.servers.store("set", this.nameOf(key), text, entry.ttl).catch(explainSize))) {
      throw new Error("Memcached did not store the entry");
    }
  }

  swap(key: string, expected: string | undefined, entry: CacheEntry | undefined): Promise<boolean> {
    this.release.cancel();
    return this.requests.swap(key, expected, () => this.replace(key, expected, entry));
  }

  async remove(key: string): Promise<void> {
    await this.servers.remove(this.nameOf(key));
  }

  async delete(selector: CacheSelector): Promise<number> {
    this.release.cancel();
    if ("tags" in selector) return this.deleteTagged(selector.tags);
    if ("pattern" in selector && selector.pattern.includes("*")) return this.deleteMatching(selector.pattern);
    return Number(await this.deleteItem(this.nameOf("key" in selector ? selector.key : selector.pattern)));
  }

  /** A server that does not list its items has no figures. */
  async stats(): Promise<Counts> {
    try {
      const sizes = [...(await this.servers.list(`${this.start}e`)).values()];
      return { entries: sizes.length, bytes: sizes.reduce((sum, size) => sum + size, 0) };
    } catch (thrown) {
      if (thrown instanceof CommandRefused) return {};
      throw thrown;
    }
  }

  count(name: string, by: number): void {
    this.pendingCounts.add(name, by);
  }

  async totals(): Promise<Counts> {
    await this.pendingCounts.flush();
    return parseCounts(await this.servers.get(`${this.start}counts`));
  }

  async close(): Promise<void> {
    await this.pendingCounts.close();
    this.release.start();
  }

  private async fetch(key: string): Promise<CacheEntry | undefined> {
    const stored = await this.ifValid(parse(await this.servers.get(this.nameOf(key))));
    if (!stored) return undefined;
    const ttl = stored.expires === null ? undefined : Math.max(1, stored.expires - Date.now());
    return { data: stored.data, ttl, tags: stored.tokens.map(([tag]) => tag) };
  }

  private async replace(key: string, expected: string | undefined, entry: CacheEntry | undefined): Promise<boolean> {
    const name = this.nameOf(key);
    const found = await this.servers.getToChange(name);
    const stored = await this.ifValid(parse(found?.text));
    if (stored?.data !== expected) return false;
    if (!entry) return !stored || this.servers.remove(name, found);
    const text = await this.format(key, entry, stored?.tokens);
    return this.servers.replace(name, found, text, entry.ttl).catch(explainSize);
  }

  private async deleteItem(name: string): Promise<boolean> {
    const [text, wasThere] = await Promise.all([this.servers.get(name), this.servers.remove(name)]);
    return wasThere && (await this.ifValid(parse(text))) !== undefined;
  }

  private async deleteTagged(tags: readonly string[]): Promise<number> {
    const { flushed, names } = await this.tags.flush(tags);
    return countInBatches(names, async (name) => {
      const found = await this.servers.getToChange(name);
      const stored = parse(found?.text);
      if (!stored?.tokens.some(([tag, token]) => flushed.get(tag) === token)) return false;
      return (await this.servers.remove(name, found)) && (await this.ifValid(stored, flushed)) !== undefined;
    });
  }

  private async deleteMatching(pattern: string): Promise<number> {
    const matches = keyMatcher(pattern);
    const plain = `${this.start}e:`;
    const listed = await this.servers.list(`${this.start}e`).catch((thrown: unknown) => {
      if (!(thrown instanceof CommandRefused)) throw thrown;
      throw new Error(`removing by a pattern needs the server's list of keys, but ${thrown.message}. Use tags instead`);
    });
    const names = [...listed.keys()].filter(
      (name) => !name.startsWith(plain) || matches(unescapeName(name.slice(plain.length))),
    );
    return countInBatches(names, async (name) => {
      if (name.startsWith(plain)) return this.deleteItem(name);
      const stored = parse(await this.servers.get(name));
      return stored !== undefined && matches(stored.key) && this.deleteItem(name);
    });
  }

  private async ifValid(
    stored: ParsedItem | undefined,
    flushed?: Map<string, string>,
  ): Promise<ParsedItem | undefined> {
    if (!stored || (stored.expires ?? Infinity) <= Date.now()) return undefined;
    return (await this.tags.areCurrent(stored.tokens, flushed)) ? stored : undefined;
  }

  private async format(key: string, { data, ttl, tags }: CacheEntry, held?: TagTokens): Promise<string> {
    const expires = ttl === undefined ? null : Date.now() + ttl;
    const header: Header = { key, expires, tokens: await this.tags.tokensFor(this.nameOf(key), tags, held) };
    return `${JSON.stringify(header)}\n${data}`;
  }

  private nameOf(key: string): string {
    const name = `${this.start}e:${escapeName(key)}`;
    return name.length <= LONGEST_NAME ? name : `${this.start}e#${sha256(JSON.stringify(key))}`;
  }
}

/** Undefined for an item that is damaged or foreign. */
function parse(text = ""): ParsedItem | undefined {
  const lineEnd = text.indexOf("\n");
  if (lineEnd < 0) return undefined;
  try {
    const { key, expires, tokens } = JSON.parse(text.slice(0, lineEnd)) as Header;
    const isWhole =
      typeof key === "string" &&
      (expires === null || typeof expires === "number") &&
      tokens.every(([tag, token]) => typeof tag === "string" && typeof token === "string");
    return isWhole ? { key, expires, tokens, data: text.slice(lineEnd + 1) } : undefined;
  } catch {
    return undefined;
  }
}

function explainSize(thrown: unknown): never {
  if (!(thrown instanceof CommandRefused) || !thrown.answer.includes("too large")) throw thrown;
  throw new Error(`${thrown.message}. Turn on \`compression\`, or raise the server's limit of 1 MB with \`-I\``);
}
