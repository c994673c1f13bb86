/** `#cache { analytics: { reporting } }`: the counts and figures of the stores, among the document's metrics. */
import type { Counts } from "../../evaluate/host/adapters/cache.js";
import type { Call } from "../../evaluate/host/operator.js";
import type { Resource } from "../../evaluate/host/resources.js";
import type { Site } from "../../source/source.js";
import { type Collector, type Labels, type MetricRegistry, metricRegistry } from "../metric-registry.js";
import { type Figure, figuresOf, withFigures } from "./analytics.js";
import { ANSWER_SECONDS } from "./lock.js";
import type { CacheSection } from "./settings.js";
import type { Store } from "./store.js";

const COUNTERS = ["hits", "misses", "stale", "errors", "evictions"];

export interface Reporting {
  /** In seconds. */
  readonly interval: number;
  readonly figures: readonly Figure[];
  readonly at: Site;
}

export function reportingOf(directive: CacheSection): Reporting | undefined {
  const settings = directive.section("analytics")?.section("reporting");
  if (!settings) return undefined;
  if ((settings.get("destination") ?? "prometheus") === "prometheus") {
    return { interval: settings.get("interval") ?? 0, figures: figuresOf(directive), at: settings.siteOf() };
  }
  const message = "A `destination` other than `prometheus` is not implemented, so nothing is reported";
  settings.ignore("destination", message, "`@cache.stats()` gives the figures, to send elsewhere.");
  return undefined;
}

const reports: Resource<Map<Store, StoreCollector>> = { create: () => new Map() };

/** A store is reported from its first use on, under the first name that it is used by. */
export function report({ host }: Call, reporting: Reporting, store: Store, name: string): void {
  const known = host.resources.get(reports);
  const before = known.get(store);
  if (before) return void (before.reporting = reporting);
  const registry = host.resources.get(metricRegistry);
  // A reload may have given the name to another store.
  for (const [other, each] of known) {
    if (each.name !== name) continue;
    each.collect();
    known.delete(other);
    registry.collectors.delete(each);
  }
  const added = new StoreCollector(registry, store, name, reporting);
  known.set(store, added);
  registry.collectors.add(added);
}

class StoreCollector implements Collector {
  private readonly labels: Labels;
  /** What the counters have been given so far. Other documents of the process may have used the store before. */
  private readonly recorded: Record<string, number>;
  /** The store's latest answer. */
  private answer: Counts = {};
  private askedAt = -Infinity;

  constructor(
    private readonly registry: MetricRegistry,
    private readonly store: Store,
    readonly name: string,
    public reporting: Reporting,
  ) {
    this.labels = new Map([["store", name]]);
    this.recorded = { ...store.ownCounts() };
  }

  collect(): void {
    const { registry, labels, recorded } = this;
    const counts = { ...this.answer, ...this.store.ownCounts() };
    for (const name of COUNTERS) {
      const count = counts[name];
      if (count === undefined) continue;
      registry.recordIfFree("counter", `cache_${name}_total`, labels, Math.max(0, count - (recorded[name] ?? 0)));
      recorded[name] = count;
    }
    const figures = withFigures(counts, this.reporting.figures);
    for (const name of ["entries", ...this.reporting.figures]) {
      const value = figures[name];
      const metric = name === "memory_usage" ? "cache_memory_usage_bytes" : `cache_${name}`;
      if (value !== undefined) registry.recordIfFree("gauge", metric, labels, value);
    }
  }

  /** A store that is down keeps its last figures, and its count of errors goes up. */
  async refresh(): Promise<void> {
    if (Date.now() - this.askedAt < this.reporting.interval * 1000) return;
    this.askedAt = Date.now();
    this.answer = await this.store.stats(ANSWER_SECONDS).catch(() => this.answer);
  }
}
