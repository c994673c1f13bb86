import { type Call, operator, type Operator } from "../evaluate/host/operator.js";
import { holdsSecret } from "../evaluate/values/secrets.js";
import { dict, type Dict, isNumeric, type Value } from "../evaluate/values/value.js";
import { type Labels, type MetricKind, metricRegistry, MOST_SERIES, prometheusName } from "./metric-registry.js";
import { requireText } from "./text.js";

/** Keeps every total finite, however many values are added. */
const LARGEST_VALUE = 1e290;
const LONGEST_TEXT = 1000;

/** Checks what names a series. */
function labelsOf(call: Call, name: string, labels: Dict = new Map()): Labels {
  if (call.secret || holdsSecret(labels)) {
    throw call.fail("argument", "A metric is shown to people, so it cannot hold a secret", {
      hint: "If it may be shown, pass it through `@reveal(…)`.",
    });
  }
  const pairs = Array.from(labels, ([label, value]): [string, string] => [label, requireText(call, value, "labels")]);
  if (pairs.flat().reduce((length, text) => length + text.length, name.length) <= LONGEST_TEXT) return new Map(pairs);
  throw call.fail("argument", `A metric's name and labels may have at most ${LONGEST_TEXT} characters in all`);
}

function checkLabelNames(call: Call, kind: MetricKind, labels: Labels): void {
  const taken = new Set(kind === "histogram" ? ["le"] : []);
  for (const label of labels.keys()) {
    const name = prometheusName(label);
    if (taken.has(name) || name.startsWith("__")) {
      throw call.fail("argument", `In Prometheus, the label ${call.show(label)} is reserved or the same as another`, {
        at: "labels",
        hint: "Rename it.",
      });
    }
    taken.add(name);
  }
}

function record(call: Call, kind: MetricKind, name: string, value: number | bigint, labels?: Dict): void {
  const registry = call.host.resources.get(metricRegistry);
  const series = labelsOf(call, name, labels);
  const known = registry.kindOf(name) ?? kind;
  if (known !== kind) {
    throw call.fail("argument", `The metric ${call.show(name)} is a ${known}, not a ${kind}`, { at: "name" });
  }
  const rival = registry.rivalOf(kind, name);
  if (rival !== undefined) {
    throw call.fail("argument", `Prometheus could not tell ${call.show(name)} from the metric ${call.show(rival)}`, {
      at: "name",
      hint: "Rename one of them.",
    });
  }
  checkLabelNames(call, kind, series);
  if (Math.abs(Number(value)) > LARGEST_VALUE) throw call.fail("argument", "The number is too large for a metric");
  if (registry.record(kind, name, series, Number(value))) return;
  throw call.fail("limit", `There are more than ${MOST_SERIES} metrics, counting each set of labels as one`, {
    hint: "Keep ids, and other values without bound, out of names and labels.",
  });
}

function read(call: Call, name: string, labels?: Dict): Value {
  const reading = call.host.resources.get(metricRegistry).read(name, labelsOf(call, name, labels));
  return typeof reading === "object" ? dict(reading) : (reading ?? null);
}

function recorder(kind: "gauge" | "histogram", help: string, example: string): Operator {
  return operator({
    name: `metrics.${kind}`,
    help,
    example,
    params: { name: "string", value: "numeric", labels: "object?" },
    volatile: true,
    run({ name, value, labels }, call) {
      record(call, kind, name, value, labels);
      return value;
    },
  });
}

export const metricOperators: readonly Operator[] = [
  operator({
    name: "metrics",
    help: "Gives `value`, and sets a gauge to it if it is a number; without `value`, reads the metric (null if there is none).",
    example: 'workers: @metrics("workers", 4)\nread_back: @metrics("workers")',
    params: { name: "string", value: "any?", labels: "object?" },
    volatile: true,
    secrets: "carries",
    run({ name, value, labels }, call) {
      if (value === undefined) return read(call, name, labels);
      if (isNumeric(value)) record(call, "gauge", name, value, labels);
      return value;
    },
  }),
  operator({
    name: "metrics.increment",
    help: "Adds 1, or `by`, to a counter, and gives its total.",
    example: 'loads: @metrics.increment("loads", labels: { region: "eu" })',
    params: { name: "string", by: "numeric?", labels: "object?" },
    volatile: true,
    run({ name, by = 1, labels }, call) {
      if (by < 0) {
        throw call.fail("argument", "A counter only goes up", { at: "by", hint: "Use `@metrics.gauge` instead." });
      }
      record(call, "counter", name, by, labels);
      return read(call, name, labels);
    },
  }),
  recorder("gauge", "Sets a gauge, and gives the value.", 'pool: @metrics.gauge("pool_size", 10)'),
  recorder(
    "histogram",
    "Adds a value to a histogram, which `@metrics(name)` reads as `{count, sum, min, max}`, and gives the value.",
    '@metrics.histogram("latency", 0.25)\nlatency: @metrics("latency")',
  ),
];
