/** Files and values that are each within the limits can still fill the heap together, and Node then ends the process. */
import { v8 } from "./built-in.js";
import { Fault } from "./fault.js";
import type { Site, Source } from "./source.js";

/** Leaves room for one more value of the largest size, and for the report. */
const USABLE_SHARE = 0.75;
/** A shorter file is not what fills the heap. */
const SHORTEST_WATCHED = 2_000_000;
const PIECES_BETWEEN_READS = 50_000;

let pieces = 0;

export function isHeapNearlyFull(): boolean {
  const { used_heap_size, heap_size_limit } = v8().getHeapStatistics();
  return used_heap_size > heap_size_limit * USABLE_SHARE;
}

/** Call it for each token, node or definition that is made of a source. */
export function watchHeap(source: Source, offset: number): void {
  if (source.text.length >= SHORTEST_WATCHED && ++pieces >= PIECES_BETWEEN_READS) checkHeap(source, offset);
}

function checkHeap(source: Source, offset: number): void {
  pieces = 0;
  if (isHeapNearlyFull()) throw outOfMemory("The file", { source, span: { start: offset, end: offset } });
}

export function outOfMemory(what: string, site: Site, path?: string): Fault {
  return Fault.at("limit", `${what} needs more memory than Node's heap has`, site, {
    path,
    hint: "If that is intended, raise it with `NODE_OPTIONS=--max-old-space-size=…`, in megabytes.",
  });
}
