import { expect, test } from "vitest";
import { check, type Diagnostic, format } from "../../src/index.js";
import { folderWith } from "../support/folder.js";
import { tusk } from "../support/tusk.js";

function checked(files: Record<string, string>, ...args: string[]) {
  const { status, stdout } = tusk(["check", "--diagnostics", "json", ...args], { cwd: folderWith(files) });
  return [status, ...JSON.parse(stdout).map(({ file, line, code }: Diagnostic) => `${file}:${line} ${code}`)];
}

test("a fragment is checked within its importers, and reported once", () => {
  const importer = 'name: "x"\n@import("parts/b.tsk")';
  const files = { "a.tsk": importer, "parts/b.tsk": "b: @name\nc: @nope", "z.tsk": importer };
  expect(checked(files)).toEqual([1, "parts/b.tsk:2 unknown-name"]);
  expect(checked(files, "parts", "./z.tsk")).toEqual([1, "parts/b.tsk:2 unknown-name"]);
});

test("files that only import each other are reported", () => {
  expect(checked({ "a.tsk": '@import("b.tsk")', "b.tsk": '@import("a.tsk")' })).toEqual([1, "b.tsk:1 import"]);
});

test("a missing path does not hide the others, nor a broken fragment repeat", () => {
  const files = { "a.tsk": '@import("b.tsk")', "b.tsk": "a: [" };
  expect(checked(files, "no.tsk", ".")).toEqual([1, "no.tsk:1 file", "b.tsk:1 syntax"]);
});

test("--strict and --eval", () => {
  const files = { "a.tsk": 'a: 1\na: 2\nb: @env.required("B")' };
  expect(checked(files)).toEqual([0, "a.tsk:2 duplicate-key"]);
  expect(checked(files, "--strict")).toEqual([1, "a.tsk:2 duplicate-key"]);
  expect(checked(files, "--eval")).toEqual([1, "a.tsk:3 env", "a.tsk:2 duplicate-key"]);
});

test("--schema judges known values, and with --eval all", () => {
  const files = { "a.tsk": 'a: @env("A")\nb: 1', "s.json": '{"additionalProperties": {"minimum": 2}}' };
  expect(checked(files, "--schema", "s.json")).toEqual([1, "a.tsk:2 validation"]);
  expect(checked({ ...files, "a.tsk": 'a: @env("A", 1) + 0' }, "--schema", "s.json", "--eval")).toEqual([
    1,
    "a.tsk:1 validation",
  ]);
  expect(checked(files, "--schema", "no.json")).toEqual([1, "no.json:1 file"]);
});

test("--plugin makes names known", () => {
  const files = { "a.tsk": "a: @region", "p.mjs": 'export default { context: { region: "eu" } };' };
  expect(checked(files)).toEqual([1, "a.tsk:1 unknown-name"]);
  expect(checked(files, "--plugin", "p.mjs")).toEqual([0]);
});

test("--list-env shows no default", () => {
  const cwd = folderWith({ "a.tsk": 'a: @env.required("B")\nb: @env.secure("A", "hunter2")' });
  expect(tusk(["check", "--list-env"], { cwd }).stdout).toMatch(
    /^A  optional  secret  a.tsk:2:\d+\nB  required  plain   a.tsk:1:\d+\n$/,
  );
});

test("annotations and SARIF escape names and messages, for other commands too", () => {
  const cwd = folderWith({ "a,b 100%.tsk": '@import("50%\\n::error::x")' });
  const { stdout } = tusk(["check", "--diagnostics", "github"], { cwd });
  expect(stdout).toMatch(/^::error file=a%2Cb 100%25.tsk,line=1,.*title=import::.*50%25\\n.*%0A.*\n$/);
  expect(tusk(["parse", "a,b 100%.tsk", "--diagnostics", "github"], { cwd }).stderr).toMatch(/^::error file=a%2Cb/);
  const location = { artifactLocation: { uri: "a%2Cb%20100%25.tsk" }, region: { startLine: 1 } };
  expect(JSON.parse(tusk(["check", "--diagnostics", "sarif"], { cwd }).stdout)).toMatchObject({
    version: "2.1.0",
    runs: [{ results: [{ ruleId: "import", level: "error", locations: [{ physicalLocation: location }] }] }],
  });
  expect(JSON.parse(tusk(["check", "-", "--diagnostics", "sarif"], { input: "a: 1" }).stdout).runs[0].results).toEqual(
    [],
  );
});

test("the library's check and format", async () => {
  const baseDir = folderWith({ "a.tsk": "a: @nope" });
  expect(await check("*.tsk", { baseDir })).toMatchObject([{ code: "unknown-name", line: 1 }]);
  expect(await check("no.tsk", { baseDir })).toMatchObject([{ code: "file" }]);
  const misspelt = check(baseDir, { sandbx: true } as never);
  await expect(misspelt).rejects.toThrow(TypeError);
  await expect(misspelt).rejects.toThrow("no option `sandbx`");
  expect(format("a:1")).toBe("a: 1\n");
});
