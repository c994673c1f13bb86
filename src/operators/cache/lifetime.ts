/** `max_ttl` and `time_to_idle`: how long an entry may last, whatever ttl it was given. */
import type { SettingsSection } from "../settings/section.js";
import { ANSWER_SECONDS } from "./lock.js";
import { after, type CacheRecord, type StoreRead, toEntry } from "./record.js";
import type { LIFETIME } from "./settings.js";
import type { Store } from "./store.js";

/** A read renews an entry of a shared store only if it gains this share of the idle time, or a second. */
const RENEWAL = 0.1;
const RENEWAL_MS = 1000;

/** In seconds. */
export interface Lifetime {
  readonly maxTtl?: number | undefined;
  /** 0 turns off that of an outer level. */
  readonly idle?: number | undefined;
}

export function lifetimeOf(settings: SettingsSection<typeof LIFETIME>): Lifetime {
  return { maxTtl: settings.get("max_ttl"), idle: settings.get("time_to_idle") };
}

/** Every `max_ttl` holds, and the first `time_to_idle`. */
export function combined(...levels: (Lifetime | undefined)[]): Lifetime {
  const bounds = levels.flatMap((level) => level?.maxTtl ?? []);
  return {
    maxTtl: bounds.length > 0 ? Math.min(...bounds) : undefined,
    idle: levels.find((level) => level?.idle !== undefined)?.idle,
  };
}

/**
 * The record as it is stored when it is written or used now. Its two usual times are cut short, so every store
 * drops it in time, and so does a reader that knows neither setting.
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
 * Starts the idle time of a fresh entry again, and gives when it expires. A swap never brings back what was changed
 * or removed meanwhile, and one that fails only lets the entry expire sooner.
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
