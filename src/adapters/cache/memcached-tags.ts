/**
 * Tags on a server that may evict anything. A tag has a random token, which its entries repeat, and an entry is valid
 * only while all its tokens are the current ones. So a flush is the removal of the token, and an eviction is a flush.
 */
import { crypto } from "../../source/built-in.js";
import { sha256, type MemcachedServers } from "./memcached-servers.js";

/** Pairs of a tag and its token. */
export type TagTokens = readonly (readonly [tag: string, token: string])[];

export class MemcachedTags {
  /** @param start the prefix of every item's name */
  constructor(
    private readonly servers: MemcachedServers,
    private readonly start: string,
  ) {}

  /** @param flushed tokens that count as current, although they have just been removed */
  async areCurrent(tokens: TagTokens, flushed?: ReadonlyMap<string, string>): Promise<boolean> {
    const isCurrent = async ([tag, token]: TagTokens[number]): Promise<boolean> =>
      token === (flushed?.get(tag) ?? (await this.servers.get(this.nameOf(tag))));
    return (await Promise.all(tokens.map(isCurrent))).every(Boolean);
  }

  /**
   * @param held the tokens of the entry that is swapped. They are kept, so that a flush during the swap still applies.
   */
  tokensFor(entry: string, tags: readonly string[], held: TagTokens = []): Promise<TagTokens> {
    return Promise.all(
      tags.map(async (tag) => held.find(([other]) => other === tag) ?? ([tag, await this.join(tag, entry)] as const)),
    );
  }

  /** Gives the tokens that it removed, and the names of the entries that may have had them. */
  async flush(tags: readonly string[]): Promise<{ flushed: Map<string, string>; names: string[] }> {
    const flushed = new Map<string, string>();
    const lists = await Promise.all(
      [...new Set(tags)].map(async (tag) => {
        const token = await this.servers.get(this.nameOf(tag));
        if (token === undefined) return [];
        flushed.set(tag, token);
        const list = this.listOf(token);
        const [, names] = await Promise.all([
          this.servers.remove(this.nameOf(tag)),
          this.servers.get(list),
          this.servers.remove(list),
        ]);
        return names?.split(" ").filter((name) => name.startsWith(this.start) && /^[!-~]{1,250}$/.test(name)) ?? [];
      }),
    );
    return { flushed, names: [...new Set(lists.flat())] };
  }

  private async join(tag: string, entry: string): Promise<string> {
    for (;;) {
      const [, token] = await Promise.all([
        this.servers.store("add", this.nameOf(tag), crypto().randomBytes(12).toString("base64url")),
        this.servers.get(this.nameOf(tag)),
      ]);
      if (token === undefined) continue;
      await this.note(this.listOf(token), `${entry} `);
      return token;
    }
  }

  /** The list serves only to count the entries of a flush and to free their memory, so it may lose names. */
  private async note(list: string, name: string): Promise<void> {
    const stored = await Promise.all([this.servers.store("append", list, name), this.servers.store("add", list, name)]);
    if (stored.includes(true) || (await this.servers.store("append", list, name))) return;
    const full = (await this.servers.get(list)) ?? "";
    const distinct = [...new Set(full.trimEnd().split(" "))].join(" ");
    const kept =
      distinct.length > full.length / 2 ? distinct.slice(distinct.indexOf(" ", distinct.length / 2)) : distinct;
    await this.servers.store("set", list, `${kept} ${name}`);
  }

  private nameOf(tag: string): string {
    return `${this.start}t:${sha256(JSON.stringify(tag))}`;
  }

  private listOf(token: string): string {
    return `${this.start}l:${sha256(token)}`;
  }
}
