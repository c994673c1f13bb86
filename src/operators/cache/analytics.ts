/** `#cache { analytics }`: figures that are worked out from a store's counts. */
import type { Counts } from "../../evaluate/host/adapters/cache.js";
import type { CacheSection } from "./settings.js";

const share = (part: number, whole: number): number => (whole === 0 ? 0 : part / whole);
const reads = ({ hits = 0, stale = 0, misses = 0 }: Counts): number => hits + stale + misses;

const FIGURES = {
  hit_rate: (counts: Counts) => share((counts.hits ?? 0) + (counts.stale ?? 0), reads(counts)),
  miss_rate: (counts: Counts) => share(counts.misses ?? 0, reads(counts)),
  eviction_rate: (counts: Counts) =>
    counts.evictions === undefined ? undefined : share(counts.evictions, reads(counts)),
  memory_usage: (counts: Counts) => counts.bytes,
};

export type Figure = keyof typeof FIGURES;

export function figuresOf(directive: CacheSection): Figure[] {
  const settings = directive.section("analytics");
  if (!settings) return [];
  const all = Object.keys(FIGURES) as Figure[];
  const metrics = settings.section("metrics");
  return metrics ? all.filter((name) => metrics.get(name)) : all;
}

export function withFigures(counts: Counts, figures: readonly Figure[]): Counts {
  const all = { ...counts };
  for (const name of figures) {
    const figure = FIGURES[name](counts);
    if (figure !== undefined) all[name] = figure;
  }
  return all;
}

export function added(list: readonly Counts[]): Counts {
  const sums: Record<string, number> = {};
  for (const counts of list) for (const [name, count] of Object.entries(counts)) sums[name] = (sums[name] ?? 0) + count;
  return sums;
}
