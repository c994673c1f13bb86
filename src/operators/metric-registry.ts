/**
 * A document's metrics. They are counted here and written out by prom-client, whose own counters cannot be read
 * without waiting, need their labels in advance, and mix up label values that hold `,` and `:`.
 */
import type { Resource } from "../evaluate/host/resources.js";
import { lazyPackage } from "../source/dependency.js";

const promClient = lazyPackage("prom-client");

export type MetricKind = "counter" | "gauge" | "histogram";
export type Labels = ReadonlyMap<string, string>;
export type MetricReading = number | { count: number; sum: number; min: number; max: number };

/** Labels may come from users, so the series that they make are bounded. */
export const MOST_SERIES = 10_000;
/** Prometheus's usual bounds, which suit durations in seconds. */
const BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, Infinity];

interface Series {
  readonly labels: Labels;
  readonly reading: MetricReading;
  /** For a histogram: how many values were at most each bound. */
  readonly buckets: readonly number[];
}

interface Metric {
  readonly kind: MetricKind;
  readonly series: Map<string, Series>;
}

/** Something that keeps figures of its own, and records them only when they are asked for. */
export interface Collector {
  /** Records what it knows without waiting. */
  collect(): void;
  /** Fetches the figures that need waiting, before the metrics are served. It never rejects. */
  refresh(): Promise<void>;
}

export class MetricRegistry {
  /** Some route gives them to Prometheus. */
  isServed = false;
  readonly collectors = new Set<Collector>();
  private readonly metrics = new Map<string, Metric>();
  /** The metric that each name in the Prometheus text belongs to. */
  private readonly owners = new Map<string, string>();
  private size = 0;

  kindOf(name: string): MetricKind | undefined {
    return this.metrics.get(name)?.kind;
  }

  /** Another metric that Prometheus could not tell from this one. */
  rivalOf(kind: MetricKind, name: string): string | undefined {
    if (this.metrics.has(name)) return undefined;
    return namesTaken(kind, name)
      .map((taken) => this.owners.get(taken))
      .find((owner) => owner !== undefined);
  }

  /** Adds to a counter, sets a gauge, or observes a value for a histogram. False when there is no room for the series. */
  record(kind: MetricKind, name: string, labels: Labels, value: number): boolean {
    const key = seriesKey(labels);
    let metric = this.metrics.get(name);
    const before = metric?.series.get(key);
    if (!before && this.size >= MOST_SERIES) return false;
    if (!before) this.size++;
    if (!metric) {
      this.metrics.set(name, (metric = { kind, series: new Map() }));
      for (const taken of namesTaken(kind, name)) this.owners.set(taken, name);
    }
    const bounds = kind === "histogram" ? BUCKETS : [];
    const buckets = bounds.map((bound, at) => (before?.buckets[at] ?? 0) + (value <= bound ? 1 : 0));
    metric.series.set(key, { labels, reading: updated(kind, before?.reading, value), buckets });
    return true;
  }

  /** For Tusk's own metrics, which give way to a file's metric of the same name. */
  recordIfFree(kind: MetricKind, name: string, labels: Labels, value: number): void {
    if ((this.kindOf(name) ?? kind) === kind && this.rivalOf(kind, name) === undefined)
      this.record(kind, name, labels, value);
  }

  read(name: string, labels: Labels): MetricReading | undefined {
    for (const collector of this.collectors) collector.collect();
    return this.metrics.get(name)?.series.get(seriesKey(labels))?.reading;
  }

  /** Every metric in Prometheus's text format, and the `Content-Type` to serve it with. */
  async prometheus(): Promise<{ contentType: string; text: string }> {
    await Promise.all([...this.collectors].map((collector) => collector.refresh()));
    for (const collector of this.collectors) collector.collect();
    const registry = new (promClient().Registry)();
    const texts = [...this.metrics].map(([written, { kind, series }]) => {
      const name = prometheusName(written);
      const values = [...series.values()].flatMap((one) => samplesOf(name, one));
      const metric = { get: () => ({ name, help: written, type: kind, values }) };
      return (registry as unknown as Formatter).getMetricsAsString(metric);
    });
    return { contentType: registry.contentType, text: (await Promise.all(texts)).map((text) => `${text}\n`).join("") };
  }
}

/**
 * The method of prom-client's registry that formats one metric. It is called directly, since registering a metric fails
 * for a name such as `constructor`.
 */
interface Formatter {
  getMetricsAsString(metric: { get(): object }): Promise<string>;
}

/** The name of a metric or a label as Prometheus accepts it. */
export function prometheusName(name: string): string {
  return name.replace(/\W/g, "_").replace(/^(?=\d|$)/, "_");
}

function namesTaken(kind: MetricKind, name: string): string[] {
  return (kind === "histogram" ? ["", "_bucket", "_sum", "_count"] : [""]).map((end) => prometheusName(name) + end);
}

function samplesOf(name: string, { labels: written, reading, buckets }: Series): object[] {
  const labels = Object.fromEntries([...written].map(([label, value]) => [prometheusName(label), value]));
  if (typeof reading === "number") return [{ labels, value: reading }];
  return [
    ...BUCKETS.map((bound, at) => ({
      metricName: `${name}_bucket`,
      labels: { ...labels, le: bound === Infinity ? "+Inf" : bound },
      value: buckets[at],
    })),
    { metricName: `${name}_sum`, labels, value: reading.sum },
    { metricName: `${name}_count`, labels, value: reading.count },
  ];
}

function updated(kind: MetricKind, before: MetricReading | undefined, value: number): MetricReading {
  if (kind !== "histogram") return kind === "counter" && typeof before === "number" ? before + value : value;
  const { count, sum, min, max } = typeof before === "object" ? before : { count: 0, sum: 0, min: value, max: value };
  return { count: count + 1, sum: sum + value, min: Math.min(min, value), max: Math.max(max, value) };
}

/** To Prometheus, an empty label is no label. */
function seriesKey(labels: Labels): string {
  const pairs = [...labels].flatMap(([label, value]) =>
    value ? [JSON.stringify([prometheusName(label), value])] : [],
  );
  return pairs.sort().join();
}

export const metricRegistry: Resource<MetricRegistry> = { create: () => new MetricRegistry() };
