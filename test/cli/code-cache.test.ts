import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { folderWith, ROOT } from "../support/folder.js";

const COMMAND = ["bin/tusk.js", "get", "a.tsk", "a"];

/** A copy of the built package, with no other package installed, and temporary files of its own. */
function copy() {
  const cwd = folderWith({
    "a.tsk": 'a: @env("A", 1) + 1',
    "library.cjs": `console.log(require("./dist/index.cjs").loadStringSync('a: @validate.port(@env("A", 2))').a)`,
    "tmp/.keep": "",
    "spy.cjs": `
      const vm = require("node:vm");
      const cached = {};
      vm.Script = class extends vm.Script {
        constructor(text, options) {
          super(text, options);
          cached[require("node:path").basename(options.filename)] = this.cachedDataRejected === false;
        }
      };
      process.on("exit", () => require("node:fs").writeSync(2, JSON.stringify({
        cached,
        builtIn: process.moduleLoadList.filter((name) => /^NativeModule (child_process|crypto|net|stream|tty)$/.test(name)),
      })));`,
  });
  for (const name of ["bin", "dist"]) {
    fs.cpSync(path.join(ROOT, name), path.join(cwd, name), {
      recursive: true,
      filter: (file) => !/tusk-assets|[\\/](esm|types)$/.test(file),
    });
  }
  const folder = path.join(cwd, "tmp", `tusk-code-cache-${process.geteuid!()}`);
  const entries = () => fs.readdirSync(folder).map((name) => path.join(folder, name));
  const run = (args = COMMAND, env = {}) => {
    const all = { cwd, env: { TMPDIR: path.join(cwd, "tmp"), ...env } };
    const { stdout, stderr } = spawnSync(process.execPath, ["-r", "./spy.cjs", ...args], all);
    return { stdout: String(stdout), ...JSON.parse(String(stderr)) };
  };
  return { cwd, folder, entries, run };
}

test("a second run takes the command line and the library from the cache, and loads nothing heavy", () => {
  const { run } = copy();
  expect(run()).toMatchObject({ stdout: "2\n", cached: { "cli.cjs": false, "library.cjs": false } });
  const { stdout, cached, builtIn } = run();
  expect({ stdout, builtIn }).toEqual({ stdout: "2\n", builtIn: [] });
  expect(cached).toMatchObject({ "cli.cjs": true, "library.cjs": true });
  expect(Object.keys(cached).filter((name) => /^(operators|adapters|vendor)-/.test(name))).toEqual([]);
});

test("a program that validates a port uses the cache too, and needs no zod", () => {
  const { run } = copy();
  run(["library.cjs"]);
  expect(run(["library.cjs"])).toMatchObject({
    stdout: "2\n",
    cached: { "library.cjs": true, "operators-validate.cjs": true },
  });
});

test("runs with other flags of V8 keep their own entries", () => {
  const { run } = copy();
  const flagged = { NODE_OPTIONS: "--max-old-space-size=500" };
  run();
  run(COMMAND, flagged);
  expect([run().cached["cli.cjs"], run(COMMAND, flagged).cached["cli.cjs"]]).toEqual([true, true]);
});

test("a patch to a file takes effect, also when it keeps the length", () => {
  const { cwd, run } = copy();
  run();
  const file = path.join(cwd, "dist/cli.cjs");
  fs.writeFileSync(file, fs.readFileSync(file, "utf8").replace("Print one value", "PRINT ONE VALUE"));
  expect(run(["bin/tusk.js", "--help"]).stdout).toContain("PRINT ONE VALUE");
});

test.each([
  [
    "is cut short",
    (entry: string) => (fs.truncateSync(entry, fs.statSync(entry).size - 100), fs.utimesSync(entry, 0, 0)),
  ],
  ["something else has written", (entry: string) => fs.writeFileSync(entry, fs.readFileSync(entry))],
])("an entry that %s is not used, and is replaced", (_, damage) => {
  const { entries, run } = copy();
  run();
  entries().forEach(damage);
  expect(run()).toMatchObject({ stdout: "2\n", cached: { "cli.cjs": false, "library.cjs": false } });
  expect(run().cached["cli.cjs"]).toBe(true);
});

test("there is no cache in a folder that others can write to, without a folder, or when it is switched off", () => {
  const { folder, entries, run } = copy();
  const uncached = { stdout: "2\n", cached: {}, builtIn: [] };
  expect(run(COMMAND, { NODE_DISABLE_COMPILE_CACHE: "1" })).toEqual(uncached);
  expect(run(COMMAND, { TMPDIR: path.join(folder, "absent") })).toEqual(uncached);
  fs.mkdirSync(folder);
  fs.chmodSync(folder, 0o777);
  expect(run()).toEqual(uncached);
  expect(entries()).toEqual([]);
});
