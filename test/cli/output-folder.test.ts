import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import path from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { fromPlain } from "../../src/evaluate/values/plain.js";
import { filesOf } from "../../src/output/files.js";
import { print } from "../../src/output/writer.js";
import { DEFAULT_LIMITS } from "../../src/source/limits.js";
import { folderWith, writeFiles } from "../support/folder.js";
import { TUSK, tusk } from "../support/tusk.js";

vi.setConfig({ testTimeout: 60_000 });

const WRITE = ["parse", "a.tsk", "--output-dir", "out"];

function written(cwd: string): Record<string, string> {
  const entries = fs.readdirSync(path.join(cwd, "out"), { withFileTypes: true }).filter((entry) => entry.isFile());
  return Object.fromEntries(entries.map(({ name }) => [name, fs.readFileSync(path.join(cwd, "out", name), "utf8")]));
}

test("each key becomes a file", () => {
  const cwd = folderWith({ "a.tsk": 'a: { x: 1 }\n"b.toml": { x: 2 }\n"c.conf": "text"\n".env": { x: 3 }' });
  expect(tusk([...WRITE, "-f", "yaml"], { cwd })).toEqual({ status: 0, stdout: "", stderr: "" });
  expect(written(cwd)).toEqual({ "a.yaml": "x: 1\n", "b.toml": "x = 2\n", "c.conf": "text", ".env": "X=3\n" });
});

test.each([
  ...["", ".", "..", "../a", "/a", "a\\b", "a\0", "NUL.txt", ".git", "a".repeat(251)].map((key) => ({ [key]: 1 })),
  { a: 1, A: 2 },
  { a: 1, "a.json": 2 },
])("an unsafe or shared name is refused (%#)", (plain) => {
  const write = () => print(fromPlain(plain), (data, out) => void filesOf(data, "json", out), DEFAULT_LIMITS);
  expect(write).toThrow(/no safe name|the same file/);
});

test("a secret needs --reveal", () => {
  const options = { cwd: folderWith({ "a.tsk": 'a: 1\nb: @env.secure("S")' }), env: { S: "hunter2" } };
  expect(tusk(WRITE, options)).toMatchObject({ status: 1, stderr: expect.stringContaining("--reveal") });
  expect(fs.readdirSync(options.cwd)).toEqual(["a.tsk"]);
  tusk([...WRITE, "--reveal"], options);
  expect(written(options.cwd)).toEqual({ "a.json": "1\n", b: "hunter2" });
});

test("a file that cannot be written leaves the others as they were", () => {
  const cwd = folderWith({ "a.tsk": "a: 1\nb: 2", "out/a.json": "old", "out/b.json/inner": "" });
  expect(tusk(WRITE, { cwd })).toMatchObject({ status: 1, stderr: expect.stringContaining("b.json") });
  expect(written(cwd)).toEqual({ "a.json": "old" });
});

test("--watch follows the selected part, and evaluates no other", async () => {
  const source = (value: number) => ({ "a.tsk": `part: { a: ${value} }\nbroken: @env.required("ABSENT")` });
  const cwd = folderWith(source(1));
  const child = spawn(process.execPath, [TUSK, ...WRITE, "--select", "part", "--watch"], { cwd, env: {} });
  const ended = once(child, "exit");
  onTestFinished(async () => {
    child.kill();
    await ended;
  });
  await vi.waitFor(() => expect(written(cwd)).toEqual({ "a.json": "1\n" }), 20_000);
  writeFiles(cwd, source(22));
  await vi.waitFor(() => expect(written(cwd)).toEqual({ "a.json": "22\n" }), 20_000);
});
