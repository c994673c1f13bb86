import { execFileSync } from "node:child_process";
import path from "node:path";
import * as yaml from "js-yaml";
import { blocks, layer, overrides, plain, records, templates, withFiles } from "./inputs.js";
import { median } from "./measure.js";

const MB = 1024 * 1024;

/** The medians of three new processes. */
function measure(...args) {
  const runs = Array.from({ length: 3 }, () =>
    JSON.parse(execFileSync(process.execPath, [path.join(import.meta.dirname, "once.js"), ...args], { env: {} })),
  );
  return Object.fromEntries(Object.keys(runs[0]).map((key) => [key, median(runs.map((run) => run[key]))]));
}

export function scaling() {
  console.log("\nTen times the input: the time of the work, and the peak memory that it adds to its process");
  withFiles((write) => {
    const referring = (scale) => write("a.tsk", blocks(5000 * scale).tsk);
    const WORK = {
      plain: (scale) => ["load", write("a.tsk", plain(MB * scale).tsk)],
      references: (scale) => ["load", referring(scale)],
      layers: (scale) => ["load", ...Array.from({ length: 200 * scale }, (_, n) => write(`${n}.tsk`, layer(n)))],
      templates: (scale) => ["load", write("a.tsk", templates(1000 * scale))],
      overrides: (scale) => ["load", write("a.tsk", overrides(1000 * scale))],
      records: (scale) => ["load", write("a.tsk", records(1000 * scale))],
      check: (scale) => ["check", referring(scale)],
      fmt: (scale) => ["fmt", referring(scale)],
    };
    for (const [name, argumentsAt] of Object.entries(WORK)) {
      const [small, large] = [1, 10].map((scale) => measure(...argumentsAt(scale)));
      const growth = (key, unit) =>
        `${(large[key] / small[key]).toFixed(1)}x (${small[key].toFixed(0)} to ${large[key].toFixed(0)} ${unit})`.padEnd(
          28,
        );
      console.log(`  ${name.padEnd(12)}${growth("time", "ms")}${growth("added", "MB")}`.trimEnd());
    }
  });
}

export function peakMemory() {
  console.log("\nThe peak memory of a process that loads 10 MB of plain data");
  withFiles((write) => {
    const { data, tsk } = plain(10 * MB);
    const ours = measure("load", write("a.tsk", tsk)).peak;
    const theirs = measure("yaml", write("a.yaml", yaml.dump(data))).peak;
    console.log(
      `  tusk        ${ours.toFixed(0)} MB\n  js-yaml     ${theirs.toFixed(0)} MB   tusk takes ${(ours / theirs).toFixed(2)}x as much`,
    );
  });
}
