/** Changes one key atomically, by reading it and swapping until no other writer came between. */
import { type CacheRecord, type StoreRead, toEntry } from "./record.js";
import { answerWithin, backOff, type Store, timedOut } from "./store.js";

/** The latest update of each key. Those of one process take turns, so only processes compete. */
const queues = new WeakMap<Store, Map<string, Promise<unknown>>>();

/**
 * Gives the call's result, and the record to store, if any. It runs again after a lost swap, so it must have no side
 * effects.
 */
export type EntryUpdate<T> = (found: StoreRead) => { readonly result: T; readonly record?: CacheRecord };

export function update<T>(
  store: Store,
  key: string,
  change: EntryUpdate<T>,
  seconds: number,
  signal: AbortSignal,
): Promise<T> {
  let late = false;
  const checkWanted = (): void => {
    signal.throwIfAborted();
    if (late) timedOut(seconds);
  };
  const attempts = async (): Promise<T> => {
    for (let attempt = 0; ; attempt++) {
      checkWanted();
      const found = await store.read(key, true, seconds);
      checkWanted();
      const { result, record } = change(found);
      if (!record || (await store.swap(key, found.data, toEntry(key, record), seconds))) return result;
      if (attempt > 1) await backOff(Math.min(attempt - 2, 4));
    }
  };

  const queue = queues.get(store) ?? new Map<string, Promise<unknown>>();
  const updating = (queue.get(key) ?? Promise.resolve()).then(attempts);
  const leave = (): boolean => queue.get(key) === turn && queue.delete(key);
  const turn: Promise<unknown> = updating.then(leave, leave);
  queues.set(store, queue.set(key, turn));
  if (store.isPrivate) return updating;
  return answerWithin(seconds, updating, () => {
    late = true;
    return timedOut(seconds);
  });
}
