import { execFileSync } from "node:child_process";
import path from "node:path";
import { EMPTY_PROGRAM, INSTALLED_TUSK, installedProject } from "./installed.js";
import { race, report } from "./measure.js";

const USUAL = Array.from(
  { length: 12 },
  (_, n) => `[service${n}]
host: @env("HOST_${n}", "localhost")
port: @validate.port(@env("PORT_${n}", ${8000 + n}))
url: "http://\${host}:\${port}/v1"
retries: 3
tags: ["web", "internal"]
`,
).join("\n");

const APPLICATION = {
  "usual.tsk": USUAL,
  "require.cjs": 'require("tusk-config").loadFileSync("usual.tsk");',
  "import.mjs": 'import { loadFile } from "tusk-config";\nawait loadFile("usual.tsk");',
};

/** Measures the package as a project installs it. */
export function startUp() {
  const cwd = installedProject(APPLICATION);
  const runs = {
    "tusk parse": [INSTALLED_TUSK, "parse", path.join(import.meta.dirname, "small.tsk")],
    require: ["require.cjs"],
    import: ["import.mjs"],
  };
  // A bare environment, because a variable such as NODE_EXTRA_CA_CERTS slows both, and so flatters the ratio.
  for (const [state, env] of [
    ["with the code cache", { TMPDIR: cwd }],
    ["without it", { NODE_DISABLE_COMPILE_CACHE: "1" }],
  ]) {
    const node = (args) => () => execFileSync(process.execPath, args, { cwd, env });
    for (const [name, args] of Object.entries(runs)) {
      const times = race({ [name]: node(args), node: node([EMPTY_PROGRAM]) }, { rounds: 41, warmUp: 3 });
      report(`Start-up on a ${args.length > 1 ? "small" : "usual"} file, ${state}, median of 41`, times);
    }
  }
}
