/** The work of `tusk cache`, on every store that outlasts a process. */
import type { Call } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import { dict, type Value } from "../../evaluate/values/value.js";
import { Fault } from "../../source/fault.js";
import { withFigures } from "./analytics.js";
import { type Configuration, configurationOf } from "./configuration.js";
import { defaultStore, namedStore } from "./open.js";
import { type Store, storeFailureText } from "./store.js";

export interface StoreResults {
  /** For each store that answered, by name. */
  readonly results: ReadonlyMap<string, Value>;
  readonly faults: readonly Fault[];
}

export function statistics(call: Call): Step<StoreResults> {
  return onEachStore(call, async (store, seconds, { figures }) =>
    dict(withFigures(await store.totals(seconds), ["hit_rate", ...figures])),
  );
}

export function flush(call: Call): Step<StoreResults> {
  return onEachStore(call, async (store, seconds) => dict({ removed: await store.delete({ pattern: "*" }, seconds) }));
}

/**
 * A store that fails does not stop the work on the others. If the host gives a `cache` option, that is the only store.
 */
function* onEachStore(
  call: Call,
  work: (store: Store, seconds: number, config: Configuration) => Promise<Value>,
): Step<StoreResults> {
  if (call.host.permissions.sandbox) throw call.fail("permission", "A sandboxed file may not use a cache");
  const config = yield* configurationOf(call);
  const { settings, stores, policies } = config;
  const names = call.host.options.cache ? [] : [...stores.keys(), ...policies.flatMap(({ store }) => store ?? [])];
  const results = new Map<string, Value>();
  const faults: Fault[] = [];
  const seen = new Set<Store>();
  for (const name of [...new Set(names), undefined]) {
    const at = name === undefined ? settings.siteOf() : settings.siteOf("stores", name);
    const label = name ?? (results.has("default") ? "#cache" : "default");
    try {
      const { store } = name === undefined ? defaultStore(call, config) : namedStore(call, config, name, at);
      if (store.isPrivate || seen.has(store)) continue;
      seen.add(store);
      results.set(label, yield* call.wait(work(store, call.host.limits.loadTime, config)));
    } catch (thrown) {
      if (thrown instanceof Fault) faults.push(thrown);
      else
        faults.push(
          call.fail("cache", `The cache store \`${label}\` failed: ${storeFailureText(call, thrown)}`, { at }),
        );
    }
  }
  if (seen.size > 0 || faults.length > 0) return { results, faults };
  throw call.fail("cache", "The file's only cache is in memory, which no other process can reach", {
    hint: "Name a disk or Redis store in `#cache { … }`, or with `--cache URL`.",
  });
}
