import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import path from "node:path";
import { blocks, withFiles } from "./inputs.js";
import { race, report } from "./measure.js";

const TUSK = path.join(import.meta.dirname, "../../bin/tusk.js");

/** Jsonnet and Pkl take part if they are on the PATH. */
export function references() {
  withFiles((write) => {
    const texts = blocks(5000);
    const commands = {
      tusk: [process.execPath, TUSK, "parse", write("a.tsk", texts.tsk)],
      jsonnet: ["jsonnet", write("a.jsonnet", texts.jsonnet)],
      pkl: ["pkl", "eval", "--format", "json", write("a.pkl", texts.pkl)],
    };
    const options = { env: { PATH: process.env.PATH }, maxBuffer: Infinity };
    const contenders = {};
    for (const [name, [program, ...args]] of Object.entries(commands)) {
      if (spawnSync(program, ["--version"], options).error) console.log(`\nSkipped: ${name} is not installed.`);
      else contenders[name] = () => execFileSync(program, args, options);
    }
    const [ours, ...others] = Object.values(contenders).map((run) => JSON.parse(run()));
    for (const other of others) assert.deepEqual(other, ours);
    const title = "5,000 blocks with references, interpolation and a condition, whole process, median of 7";
    report(title, race(contenders, { rounds: 7, warmUp: 0 }));
  });
}
