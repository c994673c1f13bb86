/** What the cases in spec-fixtures/command-line.cases cannot express. These run the built command. */
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import path from "node:path";
import { describe, expect, test, vi } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { folderWith, ROOT } from "../support/folder.js";
import { TUSK, tusk } from "../support/tusk.js";

vi.setConfig({ testTimeout: 60_000 });

const LARGE = "a: @range(1, 200000)";

test("--version and --help succeed, and no command is wrong usage", () => {
  expect(tusk(["--version"])).toEqual({ status: 0, stdout: `${manifest.version}\n`, stderr: "" });
  expect(tusk(["parse", "--help"])).toMatchObject({ status: 0, stdout: expect.stringContaining("--format") });
  expect(tusk([])).toMatchObject({ status: 2, stdout: "", stderr: expect.stringContaining("Usage") });
});

describe("standard input", () => {
  test("is a layer, in any encoding, with paths from the working folder", () => {
    const cwd = folderWith({ "a.tsk": "a: 1\nb: 1", "c.tsk": "c: 3" });
    const input = Buffer.from('\ufeffb: 2\n@import("c.tsk")', "utf16le");
    expect(JSON.parse(tusk(["parse", "a.tsk", "-"], { cwd, input }).stdout)).toEqual({ a: 1, b: 2, c: 3 });
  });

  test("is read once", () => {
    expect(tusk(["parse", "-", "-"], { input: "" }).status).toBe(2);
  });

  test("stops at the size limit", () => {
    const endless = fs.openSync("/dev/zero", "r");
    const result = tusk(["parse", "-", "--limit", "sourceSize=1MB"], { stdio: [endless, "pipe", "pipe"] });
    fs.closeSync(endless);
    expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining("sourceSize") });
  });
});

describe("standard output", () => {
  test("gets all of a large result", () => {
    expect(JSON.parse(tusk(["parse", "-"], { input: LARGE }).stdout).a).toHaveLength(200_000);
  });

  test.each([[[]], [["--output", "/dev/stdout"]]])("may be closed early %j", async (flags) => {
    const child = spawn(process.execPath, [TUSK, "parse", "-", ...flags], { env: {} });
    child.stdin.end(LARGE);
    child.stdout.once("data", () => child.stdout.destroy());
    const [[status], errors] = await Promise.all([once(child, "close"), child.stderr.toArray()]);
    expect([status, errors.join("")]).toEqual([0, ""]);
  });

  test.skipIf(!fs.existsSync("/dev/full"))("that is full is an error", () => {
    const full = fs.openSync("/dev/full", "w");
    const result = tusk(["parse", "-"], { input: "a: 1", stdio: ["pipe", full, "pipe"] });
    fs.closeSync(full);
    expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining("the disk is full") });
  });
});

describe("--output", () => {
  function attempt(input: string, ...flags: string[]) {
    const cwd = folderWith({ out: "old" });
    const result = tusk(["parse", "-", "--output", "out", ...flags], { cwd, input });
    expect(fs.readdirSync(cwd)).toEqual(["out"]);
    return { ...result, out: fs.readFileSync(path.join(cwd, "out"), "utf8") };
  }

  test("replaces the file, and prints nothing", () => {
    const result = attempt('a: @secret("x")', "--format", "toml", "--reveal");
    expect(result).toEqual({ status: 0, stdout: "", stderr: "", out: 'a = "x"\n' });
  });

  test.each(["a: @nope", "a: null", 'a: @secret("x")'])("leaves the old file after %s", (input) => {
    expect(attempt(input, "--format", "toml")).toMatchObject({ status: 1, out: "old" });
  });

  test("leaves the old file when the write fails half way", () => {
    const cwd = folderWith({ out: "old" });
    const args = ["-c", 'ulimit -f 8; exec "$@"', "sh", process.execPath, TUSK, "parse", "-", "--output", "out"];
    const { status, stderr } = spawnSync("sh", args, { cwd, input: LARGE, encoding: "utf8" });
    expect([status, stderr]).toEqual([1, expect.stringContaining("out:1:1: error[file]: Cannot write")]);
    expect([fs.readdirSync(cwd), fs.readFileSync(path.join(cwd, "out"), "utf8")]).toEqual([["out"], "old"]);
  });
});

describe("diagnostics", () => {
  const asJson = (input: string) => JSON.parse(tusk(["parse", "-", "--diagnostics", "json"], { input }).stderr);

  test("as JSON are one list, errors first, each once", () => {
    expect(asJson("a: 1\na: 2\nb: @nope")).toMatchObject([
      { severity: "error", code: "unknown-name", file: "<stdin>", line: 3, column: 4 },
      { severity: "warning", code: "duplicate-key", line: 2 },
    ]);
  });

  test("as JSON include the note about secrets", () => {
    expect(asJson('a: @secret("x")')).toMatchObject([{ severity: "warning", path: "a" }]);
  });

  test("have no colour in a pipe", () => {
    expect(tusk(["parse", "-"], { input: "a: @nope", env: { CI: "true" } }).stderr).not.toContain("\x1b");
  });

  const hasScript = spawnSync("script", ["--version"]).status === 0;
  test.skipIf(!hasScript)("have colour on a terminal, unless NO_COLOR is set", () => {
    const cwd = folderWith({ "a.tsk": "a: @nope" });
    const onTerminal = (env: object) =>
      spawnSync("script", ["-qc", '"$NODE" "$TUSK" parse a.tsk', "/dev/null"], {
        cwd,
        env: { PATH: process.env.PATH, TERM: "xterm", NODE: process.execPath, TUSK, ...env },
        encoding: "utf8",
      }).stdout;
    expect(onTerminal({})).toContain("\x1b[31merror[unknown-name]");
    expect(onTerminal({ NO_COLOR: "1" })).toContain("a.tsk:1:4: error[unknown-name]");
  });
});

describe("--plugin", () => {
  function withPlugins(files: Record<string, string>, input: string, ...flags: string[]) {
    const cwd = folderWith(files);
    fs.mkdirSync(path.join(cwd, "node_modules"), { recursive: true });
    fs.symlinkSync(ROOT, path.join(cwd, "node_modules/tusk-config"));
    return tusk(["parse", "-", ...flags], { cwd, input });
  }

  test("adds operators, which handle secrets as the command does", () => {
    const plugin = `
      import { defineOperator } from "tusk-config";
      await null;
      const shout = defineOperator({ name: "shout", params: { text: "string" }, run: ({ text }) => text + "!" });
      export default { operators: [shout] };`;
    const { stdout } = withPlugins({ "p.mjs": plugin }, 'a: @shout("x")\nb: @shout(@secret("y"))', "--plugin", "p.mjs");
    expect(JSON.parse(stdout)).toEqual({ a: "x!", b: "[secret]" });
  });

  test("may be a package, adds up with others and yields to flags", () => {
    const files = {
      "node_modules/base/index.js": "module.exports = { values: { a: 1, b: 1, c: 1 } };",
      "p.mjs": "export default { values: { b: 2, c: 2 } };",
    };
    const { stdout } = withPlugins(files, "", "--plugin", "base", "--plugin", "p.mjs", "--set", "c=3");
    expect(JSON.parse(stdout)).toEqual({ a: 1, b: 2, c: 3 });
  });

  test("cannot keep the command alive", () => {
    const files = { "p.mjs": "setInterval(() => {}, 100); export default {};" };
    expect(withPlugins(files, "", "--plugin", "p.mjs")).toEqual({ status: 0, stdout: "{}\n", stderr: "" });
  });

  test.each([
    [{}, "Cannot find module"],
    [{ "p.mjs": "throw new Error('broken');" }, "broken"],
    [{ "p.mjs": "export const operators = [];" }, "default export"],
  ])("that does not load is an error (%#)", (files, says) => {
    const { status, stderr } = withPlugins(files, "", "--plugin", "p.mjs");
    expect([status, stderr]).toEqual([1, expect.stringMatching(`^p.mjs:1:1: error\\[import\\].*${says}`)]);
  });
});
