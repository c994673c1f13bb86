import type { Resource } from "../evaluate/resources.js";

export type MetricKind = "counter" | "gauge" | "histogram";
export type Labels = ReadonlyMap<string, string>;
export type Reading = number | { count: number; sum: number; min: number; max: number };

/** All that the operators ask of a store of metrics. */
export interface MetricRegistry {
  kindOf(name: string): MetricKind | undefined;
  /** Adds to a counter, sets a gauge, or observes a value for a histogram. False when there is no room for the series. */
  record(kind: MetricKind, name: string, labels: Labels, value: number): boolean;
  read(name: string, labels: Labels): Reading | undefined;
}

/** Labels may come from users, so the series that they make are bounded. */
export const MOST_SERIES = 10_000;

class MemoryRegistry implements MetricRegistry {
  private readonly kinds = new Map<string, MetricKind>();
  private readonly series = new Map<string, Reading>();

  kindOf(name: string): MetricKind | undefined {
    return this.kinds.get(name);
  }

  record(kind: MetricKind, name: string, labels: Labels, value: number): boolean {
    const key = seriesKey(name, labels);
    const before = this.series.get(key);
    if (before === undefined && this.series.size >= MOST_SERIES) return false;
    this.kinds.set(name, kind);
    this.series.set(key, updated(kind, before, value));
    return true;
  }

  read(name: string, labels: Labels): Reading | undefined {
    return this.series.get(seriesKey(name, labels));
  }
}

function updated(kind: MetricKind, before: Reading | undefined, value: number): Reading {
  if (kind !== "histogram") return kind === "counter" && typeof before === "number" ? before + value : value;
  const { count, sum, min, max } = typeof before === "object" ? before : { count: 0, sum: 0, min: value, max: value };
  return { count: count + 1, sum: sum + value, min: Math.min(min, value), max: Math.max(max, value) };
}

function seriesKey(name: string, labels: Labels): string {
  return JSON.stringify([name, [...labels].sort(([a], [b]) => (a < b ? -1 : 1))]);
}

export const metricRegistry: Resource<MetricRegistry> = { create: () => new MemoryRegistry() };
