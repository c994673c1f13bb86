/** Which database a `database` store means: that of its own `url`, or that of one of the document's connections. */
import type { DatabasePlace, OpenStore } from "../../evaluate/host/adapters/cache.js";
import type { Call } from "../../evaluate/host/operator.js";
import { runEagerly } from "../../evaluate/run/scheduler.js";
import type { Step } from "../../evaluate/run/task.js";
import { holdsSecret } from "../../evaluate/values/secrets.js";
import type { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import { chooseDatabase, connect } from "../query/connection.js";
import { readDatabase, setupReader } from "../query/settings.js";
import { transactionFor } from "../query/transaction.js";

export interface StoreDatabase {
  readonly place: DatabasePlace;
  readonly inMemory: boolean;
  readonly isSecret: boolean;
  /** The call is inside a transaction on this SQLite file, which has only one writer at a time. */
  readonly isLocked: boolean;
}

export const NO_DATABASE_HINT =
  "Name one with `#database { url: … }` or `DATABASE_URL`, or give the store a `url`. It cannot share a host's adapter.";

/**
 * Undefined if the default connection has no URL. A promise while the settings of `#database` wait for something.
 * @param at where `name` is written
 */
export function findDatabase(
  call: Call,
  name?: string,
  at?: Site,
): StoreDatabase | undefined | Promise<StoreDatabase | undefined> {
  return runEagerly(find(call, name, at));
}

export function foundAt(call: Call, place: DatabasePlace): StoreDatabase {
  const { inMemory } = call.host.drivers.database.locate(place.url, place.folder);
  return { place, inMemory, isSecret: false, isLocked: false };
}

export function noSuchConnection(call: Call, name: string, at: Site | undefined, suggestion?: string): Fault {
  return call.fail("cache", `No database is named ${call.show(name)}`, {
    at,
    hint: suggestion ?? 'Declare it with `#database name { url: "…" }`.',
  });
}

function* find(call: Call, name: string | undefined, at: Site | undefined): Step<StoreDatabase | undefined> {
  const settings = yield* call.settings("database", name);
  if (!settings && name !== undefined) throw noSuchConnection(call, name, at);
  const setup = settings && setupReader(readDatabase(call, settings));
  const chosen = chooseDatabase(call, settings, name);
  if (!chosen || "adapter" in chosen) return undefined;
  const place = { ...chosen, setup };
  const { address, inMemory } = call.host.drivers.database.locate(place.url, place.folder);
  const mayBeLocked = call.ambient.size > 0 && address.startsWith("sqlite:");
  return {
    place,
    inMemory,
    isSecret: holdsSecret(settings?.values.get("url") ?? null),
    isLocked: mayBeLocked && transactionFor(call, yield* connect(call, name), false) !== undefined,
  };
}

/** Stands in for a store whose database is not known yet. */
export function standIn(opening: Promise<OpenStore>): OpenStore {
  opening.catch(() => undefined);
  return {
    isPrivate: false,
    adapter: {
      get: async (key, options) => (await opening).adapter.get(key, options),
      set: async (key, entry) => (await opening).adapter.set(key, entry),
      swap: async (key, expected, entry) => (await opening).adapter.swap(key, expected, entry),
      delete: async (selector) => (await opening).adapter.delete(selector),
      stats: async () => (await (await opening).adapter.stats?.()) ?? {},
    },
    count: (name, by) => void opening.then((store) => store.count?.(name, by)).catch(() => undefined),
    totals: async () => (await (await opening).totals?.()) ?? {},
  };
}

const readOnlyViews = new WeakMap<OpenStore, OpenStore>();

/**
 * A view of the store that refuses writes. A write would deadlock: it would wait for the transaction, which is waiting
 * for it.
 */
export function whileLocked(store: OpenStore): OpenStore {
  const reason =
    "its table is in the SQLite file that this transaction has locked. Write after the transaction, or give the store a `url` of its own";
  const refuse = (): Promise<never> => Promise.reject(new Error(reason));
  const view = readOnlyViews.get(store) ?? {
    ...store,
    adapter: { ...store.adapter, set: refuse, swap: refuse, delete: refuse },
  };
  readOnlyViews.set(store, view);
  return view;
}
