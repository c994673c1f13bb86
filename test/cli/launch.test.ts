import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { expect, test, vi } from "vitest";
import { folderWith, ROOT } from "../support/folder.js";

vi.setConfig({ testTimeout: 60_000 });

/** A copy of the built command, with no packages installed. */
function copy() {
  const cwd = folderWith({
    "a.tsk": 'a: @env("A", 1) + 1',
    "spy.cjs": `
      const vm = require("node:vm");
      const scripts = [];
      vm.Script = class extends vm.Script {
        constructor(...args) { super(...args); scripts.push(this.cachedDataRejected === false); }
      };
      process.on("exit", () => require("node:fs").writeSync(2, JSON.stringify({
        cached: scripts,
        files: Object.keys(require.cache).filter((file) => file.includes("dist")).map((file) => require("node:path").basename(file)),
        builtIn: process.moduleLoadList.filter((name) => /^NativeModule (child_process|crypto|net|stream|tty)$/.test(name)),
      })));`,
  });
  for (const name of ["bin", "dist"]) fs.cpSync(path.join(ROOT, name), path.join(cwd, name), { recursive: true });
  const edit = (ending: string, change: (bytes: Buffer) => Buffer | string) => {
    for (const name of fs.readdirSync(path.join(cwd, "dist")).filter((file) => file.endsWith(ending))) {
      fs.writeFileSync(path.join(cwd, "dist", name), change(fs.readFileSync(path.join(cwd, "dist", name))));
    }
  };
  const run = (...args: string[]) => {
    const { stdout, stderr } = spawnSync(process.execPath, ["-r", "./spy.cjs", "bin/tusk.js", ...args], {
      cwd,
      env: {},
    });
    return { stdout: String(stdout), ...JSON.parse(String(stderr)) };
  };
  return { edit, run };
}

test("a plain run loads the core and the command line from stored code, and nothing else", () => {
  const { stdout, cached, files, builtIn } = copy().run("get", "a.tsk", "a");
  expect({ stdout, builtIn }).toEqual({ stdout: "2\n", builtIn: [] });
  expect(files).toEqual(["launch.cjs", "cli.cjs", "core.cjs"]);
  expect(cached).toEqual(files.slice(1).map(() => true));
});

test("stored code that is cut short is not used", () => {
  const { edit, run } = copy();
  edit(".v8", (bytes) => bytes.subarray(0, -1000));
  const { stdout, cached } = run("get", "a.tsk", "a");
  expect(stdout).toBe("2\n");
  expect(new Set(cached)).toEqual(new Set([false]));
});

test("a patch to a bundle takes effect, also when it keeps the length", () => {
  const { edit, run } = copy();
  edit("cli.cjs", (bytes) => String(bytes).replace("Print one value", "PRINT ONE VALUE"));
  expect(run("--help").stdout).toContain("PRINT ONE VALUE");
});
