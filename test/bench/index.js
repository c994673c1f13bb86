/** `npm run bench [-- NAME…]` measures the built package. Compare ratios, not times from different runs. */
import os from "node:os";
import { limits } from "./limits.js";
import { lsp } from "./lsp.js";
import { plainData } from "./plain-data.js";
import { references } from "./references.js";
import { peakMemory, scaling } from "./scaling.js";
import { memory, requests } from "./serve.js";
import { startUp } from "./start-up.js";

const BENCHMARKS = {
  "start-up": startUp,
  "plain-data": plainData,
  references,
  scaling,
  "peak-memory": peakMemory,
  limits,
  lsp,
  requests,
  "server-memory": memory,
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS);
if (!names.every((name) => Object.hasOwn(BENCHMARKS, name))) {
  console.error(`The benchmarks are ${Object.keys(BENCHMARKS).join(", ")}.`);
  process.exit(2);
}
console.log(`Node ${process.version}, ${os.availableParallelism()} cores of ${os.cpus()[0]?.model}`);
for (const name of names) await BENCHMARKS[name]();
