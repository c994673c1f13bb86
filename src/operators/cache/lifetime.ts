/** `max_ttl` and `time_to_idle`: how long an entry may last, whatever ttl it was given. */
import type { SettingsSection } from "../settings/section.js";
import { ANSWER_SECONDS } from "./lock.js";
import { after, type CacheRecord, type StoreRead, toEntry } from "./record.js";
import type { LIFETIME } from "./settings.js";
import type { Store } from "./store.js";

/**
 * To save writes, a read renews a shared entry only if that extends it by this share of its idle time, or by a second.
 */
const RENEWAL = 0.1;
const RENEWAL_MS = 1000;

/** In seconds. */
export interface Lifetime {
  readonly maxTtl?: number | undefined;
  /** `time_to_idle`. A value of 0 turns off the one that an outer level sets. */
  readonly idle?: number | undefined;
}

export function lifetimeOf(settings: SettingsSection<typeof LIFETIME>): Lifetime {
  return { maxTtl: settings.get("max_ttl"), idle: settings.get("time_to_idle") };
}

/** Takes the smallest `max_ttl`, and the first `time_to_idle` that is set. */
export function combined(...levels: (Lifetime | undefined)[]): Lifetime {
  const bounds = levels.flatMap((level) => level?.maxTtl ?? []);
  return {
    maxTtl: bounds.length > 0 ? Math.min(...bounds) : undefined,
    idle: levels.find((level) => level?.idle !== undefined)?.idle,
  };
}

/**
 * Applies the lifetime to a record that is written or used now. It shortens `freshUntil` and `keepUntil`, so that every
 * store drops the entry in time, even for a reader that has neither setting.
 */
export function bounded(record: CacheRecord, { maxTtl, idle = record.idle?.seconds }: Lifetime): CacheRecord {
  if (maxTtl === undefined && idle === undefined) return record;
  const cut = ({ freshUntil, keepUntil }: Pick<CacheRecord, "freshUntil" | "keepUntil">, seconds?: number) => {
    const end = Math.floor(after(seconds));
    return { freshUntil: Math.min(freshUntil, end), keepUntil: Math.min(keepUntil, end) };
  };
  const latest = cut(record.idle ?? record, maxTtl);
  const times = idle ? cut(latest, idle) : latest;
  return { ...record, ...times, usableUntil: times.keepUntil, idle: idle ? { seconds: idle, ...latest } : undefined };
}

/**
 * Restarts a fresh entry's idle time, and gives its new expiry. It writes with a swap, so it never restores an entry
 * that was changed or removed meanwhile. If the swap fails, the entry only expires sooner.
 */
export async function renew(
  store: Store,
  key: string,
  found: StoreRead,
  lifetime: Lifetime,
): Promise<number | undefined> {
  const { record, data } = found;
  // The owner of a lock needs the record to stay as it wrote it.
  if (!record?.idle || (record.lock && record.lock.until > Date.now())) return record?.freshUntil;
  const renewed = bounded(record, lifetime);
  const gain = renewed.keepUntil - record.keepUntil;
  const isLast = renewed.keepUntil === (renewed.idle ?? renewed).keepUntil;
  const least = store.isPrivate || isLast ? 1 : Math.min(record.idle.seconds * 1000 * RENEWAL, RENEWAL_MS);
  const isRenewed =
    gain >= least && (await store.swap(key, data, toEntry(key, renewed), ANSWER_SECONDS).catch(() => false));
  return (isRenewed ? renewed : record).freshUntil;
}
