/**
 * What is stored under a key: `tusk1 CHECKSUM HEADER`, a line end, and the encoded value.
 *
 * The lock of a computation is part of the record, and its result is stored by swapping that record. So whatever
 * removes or replaces the key meanwhile, by name, tag or pattern, also keeps the outdated result out.
 */
import type { CacheEntry } from "../../evaluate/host/adapters/cache.js";
import type { Value } from "../../evaluate/values/value.js";
import { inflate } from "./compression.js";
import { decodeValue, digest } from "./encoding.js";

const VERSION = "tusk1";
const LAYOUT = new RegExp(`^${VERSION} ([\\da-f]{32}) `);
/** Times are milliseconds since 1970. This time, and any later one, means "never". */
export const NEVER = 2 ** 48;

export interface CacheRecord {
  /** The encoded value, which may be compressed. Empty when there is only a lock. */
  readonly body: string;
  readonly freshUntil: number;
  /** When the store may drop it. */
  readonly keepUntil: number;
  /**
   * With `max_ttl` or `time_to_idle`: after this, the entry is not used even as a stale value. Taking a lock does not
   * extend it.
   */
  readonly usableUntil?: number | undefined;
  /** With `time_to_idle`: each use sets the times above to `seconds` from now, but never later than the times here. */
  readonly idle?: { readonly seconds: number; readonly freshUntil: number; readonly keepUntil: number } | undefined;
  readonly tags: readonly string[];
  readonly lock?: { readonly owner: string; readonly until: number } | undefined;
}

/** What a store gave for a key. A corrupt or foreign entry has only `data`. */
export interface StoreRead {
  readonly data: string | undefined;
  readonly record?: CacheRecord;
  readonly value?: Value | undefined;
}

export function after(seconds: number | undefined): number {
  return Math.min(Date.now() + (seconds ?? Infinity) * 1000, NEVER);
}

/** The value, if it is fresh or expired less than `grace` seconds ago. */
export function valueWithin({ record, value }: StoreRead, grace = 0): Value | undefined {
  return record && Date.now() < Math.min(record.freshUntil + grace * 1000, record.usableUntil ?? Infinity)
    ? value
    : undefined;
}

export function toEntry(key: string, { body, ...header }: CacheRecord): CacheEntry {
  const content = `${JSON.stringify(header)}\n${body}`;
  return {
    data: `${VERSION} ${checksum(key, content)} ${content}`,
    ttl: header.keepUntil >= NEVER ? undefined : Math.max(1, Math.ceil(header.keepUntil - Date.now())),
    tags: header.tags,
  };
}

export function toStoreRead(key: string, data: string | undefined): StoreRead {
  const start = data === undefined ? null : LAYOUT.exec(data);
  const content = start?.input.slice(start[0].length);
  if (content === undefined || start?.[1] !== checksum(key, content)) return { data };
  try {
    const lineEnd = content.indexOf("\n");
    const body = content.slice(lineEnd + 1);
    const record = { ...(JSON.parse(content.slice(0, lineEnd)) as CacheRecord), body };
    return { data, record, value: body === "" ? undefined : decodeValue(inflate(body)) };
  } catch {
    return { data };
  }
}

/** The checksum includes the key, so an entry that was copied from another key fails it. */
function checksum(key: string, content: string): string {
  return digest(JSON.stringify(key) + content);
}
