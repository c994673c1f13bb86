import { execFileSync } from "node:child_process";
import path from "node:path";
import { race, report } from "./measure.js";

const here = (name) => path.join(import.meta.dirname, name);

// An empty environment, because a variable such as NODE_EXTRA_CA_CERTS slows both, and so flatters the ratio.
const node = (...args) => execFileSync(process.execPath, args, { env: {} });

export function startUp() {
  const contenders = {
    "tusk parse": () => node(here("../../bin/tusk.js"), "parse", here("small.tsk")),
    node: () => node(here("empty.cjs")),
  };
  report("Start-up on a small file, beside an empty script, median of 41", race(contenders, { rounds: 41, warmUp: 3 }));
}
