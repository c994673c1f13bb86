import { spawnSync } from "node:child_process";
import path from "node:path";
import { expect, test } from "vitest";
import { folderWith, ROOT } from "../support/folder.js";

/** Notes each process that is started: `early` if the query operators have not been loaded yet. */
const SPY = `
  const processes = require("node:child_process");
  const { spawn } = processes;
  const starts = [];
  processes.spawn = (...args) => {
    starts.push(Object.keys(require.cache).some((file) => file.endsWith("operators-query.cjs")) ? "late" : "early");
    return spawn(...args);
  };
  process.on("exit", () => require("node:fs").writeFileSync(3, JSON.stringify(starts)));`;
const DATABASE = '#database { url: "sqlite::memory:" }\n';

function tuskOn(text: string) {
  const cwd = folderWith({ "a.tsk": text, "spy.cjs": SPY });
  return (...args: string[]) => {
    const { status, stdout, output } = spawnSync(
      process.execPath,
      ["-r", "./spy.cjs", path.join(ROOT, "bin/tusk.js"), ...args],
      { cwd, env: { TMPDIR: cwd }, stdio: ["ignore", "pipe", "pipe", "pipe"], encoding: "utf8" },
    );
    return { status, stdout, starts: JSON.parse(output[3]!) };
  };
}

test("the process that starts early is the one that answers", () => {
  const tusk = tuskOn(`${DATABASE}a: @query("SELECT 6 * 7")`);
  expect(tusk("parse", "a.tsk")).toEqual({ status: 0, stdout: expect.stringContaining('"a": 42'), starts: ["early"] });
});

test("a load ends as usual when it never uses the process", () => {
  const tusk = tuskOn(`${DATABASE}a: false ? @query("SELECT 1") : 2`);
  expect(tusk("parse", "a.tsk")).toEqual({ status: 0, stdout: expect.stringContaining('"a": 2'), starts: ["early"] });
});

test("the sandbox, a check and a key that needs no query start no process", () => {
  const tusk = tuskOn(`${DATABASE}a: @query("SELECT 1")\nb: 2`);
  expect(tusk("parse", "a.tsk", "--sandbox")).toMatchObject({ status: 1, starts: [] });
  expect(tusk("check", "a.tsk")).toMatchObject({ status: 0, starts: [] });
  expect(tusk("get", "a.tsk", "b")).toEqual({ status: 0, stdout: "2\n", starts: [] });
});

test("a hit in a disk cache starts no process", () => {
  const tusk = tuskOn(`#cache { type: "disk", path: "entries" }\n${DATABASE}a: @cache("1h", @query("SELECT 1"))`);
  expect(tusk("parse", "a.tsk")).toMatchObject({ status: 0, starts: ["late"] });
  expect(tusk("parse", "a.tsk")).toMatchObject({ status: 0, starts: [] });
});
