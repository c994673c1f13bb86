/** Values that are each within the limits can still fill the heap together, and Node then ends the process. */
import { onFirstUse } from "../source/dependency.js";
import { Fault } from "../source/fault.js";
import type { Site } from "../source/source.js";

/** Leaves room for one more value of the largest size, and for the report. */
const USABLE_SHARE = 0.75;

const v8 = onFirstUse<typeof import("node:v8")>("node:v8");

export function isHeapNearlyFull(): boolean {
  const { used_heap_size, heap_size_limit } = v8().getHeapStatistics();
  return used_heap_size > heap_size_limit * USABLE_SHARE;
}

export function outOfMemory(site: Site, path: string | undefined): Fault {
  return Fault.at("limit", "The evaluation needs more memory than Node's heap has", site, {
    path,
    hint: "If that is intended, raise it with `NODE_OPTIONS=--max-old-space-size=…`, in megabytes.",
  });
}
