/** Reads that go on without their store when it is down. */
import type { Call } from "../../evaluate/host/operator.js";
import type { Resource } from "../../evaluate/host/resources.js";
import type { Run } from "../../evaluate/run/run.js";
import type { Step } from "../../evaluate/run/task.js";
import { expiresSoon } from "./freshness.js";
import { type Store, storeFailureText } from "./store.js";

/**
 * For each store that is down, the runs that have seen it fail. Those runs skip the store, and a new run tries it
 * again.
 */
const outages: Resource<Map<Store, WeakSet<Run>>> = { create: () => new Map() };

/** The store's answer, or undefined if it is down. A document gets one warning for each outage. */
export function* unlessDown<T>(call: Call, store: Store, request: () => Promise<T>): Step<T | undefined> {
  const down = call.host.resources.get(outages);
  if (down.get(store)?.has(call.run.root)) return undefined;
  try {
    const answer = yield* call.wait(request());
    if (!down.get(store)?.has(call.run.root)) down.delete(store);
    return answer;
  } catch (thrown) {
    const reason = storeFailureText(call, thrown);
    expiresSoon(call);
    if (!down.has(store)) call.warn("cache", `The cache store failed, so nothing is cached for now: ${reason}`);
    down.set(store, (down.get(store) ?? new WeakSet<Run>()).add(call.run.root));
    return undefined;
  }
}
