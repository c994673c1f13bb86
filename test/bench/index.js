/**
 * `npm run bench [-- NAME…]` measures the built package. A name is that of a benchmark, or of one shape.
 * Compare ratios, not times from different runs.
 */
import os from "node:os";
import { measureQuery, QUERY_SHAPES } from "./cached-query.js";
import { DATA_SHAPES } from "./data-shapes.js";
import { measureData } from "./data.js";
import { limits } from "./limits.js";
import { lsp } from "./lsp.js";
import { PROGRAM_SHAPES } from "./program-shapes.js";
import { measureProgram } from "./programs.js";
import { peakMemory, scaling } from "./scaling.js";
import { memory, requests } from "./serve.js";
import { startUp } from "./start-up.js";
import { summarize } from "./summary.js";

const shapes = (group, list, measure) => list.map((shape) => ({ group, name: shape.name, run: () => measure(shape) }));

/** A shape belongs to a `group`, and its `run` gives the medians for the summary. */
const BENCHMARKS = [
  ...shapes("data", DATA_SHAPES, measureData),
  ...shapes("programs", PROGRAM_SHAPES, measureProgram),
  ...shapes("cached-query", QUERY_SHAPES, measureQuery),
  { name: "start-up", run: startUp },
  { name: "scaling", run: scaling },
  { name: "peak-memory", run: peakMemory },
  { name: "limits", run: limits },
  { name: "lsp", run: lsp },
  { name: "requests", run: requests },
  { name: "server-memory", run: memory },
];

const asked = process.argv.slice(2);
const known = new Set(BENCHMARKS.flatMap(({ group, name }) => (group ? [group, name] : [name])));
if (!asked.every((name) => known.has(name))) {
  console.error(`The benchmarks and shapes are ${[...known].join(", ")}.`);
  process.exit(2);
}
console.log(`Node ${process.version}, ${os.availableParallelism()} cores of ${os.cpus()[0]?.model}`);
const results = [];
for (const { group, name, run } of BENCHMARKS) {
  if (asked.length > 0 && !asked.includes(name) && !asked.includes(group)) continue;
  const medians = await run();
  if (group) results.push({ name, medians });
}
summarize(results);
