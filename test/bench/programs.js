import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import path from "node:path";
import { CHECKOUT } from "./checkout.js";
import { withFiles } from "./inputs.js";
import { race, report } from "./measure.js";

const ROUNDS = 5;
const OPTIONS = { env: { PATH: process.env.PATH }, maxBuffer: Infinity };

/** Times a whole process on one of `PROGRAM_SHAPES`, and gives the medians. Pkl and Jsonnet must be on the PATH to take part. */
export function measureProgram({ title, make }) {
  return withFiles((write) => {
    const texts = make();
    const commands = {
      tusk: [process.execPath, path.join(CHECKOUT, "bin/tusk.js"), "parse", write("a.tsk", texts.tsk)],
      pkl: ["pkl", "eval", "--format", "json", write("a.pkl", texts.pkl)],
      jsonnet: ["jsonnet", write("a.jsonnet", texts.jsonnet)],
    };
    const contenders = {};
    for (const [name, [program, ...args]] of Object.entries(commands)) {
      if (spawnSync(program, ["--version"], OPTIONS).error) console.log(`\nSkipped: ${name} is not installed.`);
      else contenders[name] = () => execFileSync(program, args, OPTIONS);
    }
    const [ours, ...others] = Object.values(contenders).map((run) => JSON.parse(run()));
    for (const other of others) assert.deepEqual(ours, other);
    const medians = race(contenders, { rounds: ROUNDS, warmUp: 0 });
    report(`${title}, whole process, median of ${ROUNDS}`, medians);
    return medians;
  });
}
