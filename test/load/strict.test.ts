import { join } from "node:path";
import { expect, test } from "vitest";
import { check, type Diagnostic, loadString, loadStringSync, openFile } from "../../src/index.js";
import { createApp } from "../../src/server/index.js";
import { folderWith, writeFiles } from "../support/folder.js";

const strict = true;

test("a warning fails a load, and the error holds them all", async () => {
  const text = "tag: 1.10\ntag: 2";
  const diagnostics = [{ code: "lossy-number" }, { code: "duplicate-key" }];
  await expect(loadString(text, { strict })).rejects.toMatchObject({ name: "TuskError", diagnostics });
  expect(() => loadStringSync(text, { strict })).toThrow(/lossy-number/);
});

test("beside an error, warnings are reported as usual", async () => {
  const warnings: Diagnostic[] = [];
  const loading = loadString("tag: 1.10\na: @b", { strict, onWarning: (warning) => warnings.push(warning) });
  await expect(loading).rejects.toMatchObject({ code: "unknown-name" });
  expect(warnings).toMatchObject([{ code: "lossy-number" }]);
});

test("a refresh with a warning keeps the last good value, each time", async () => {
  const folder = folderWith({ "a.tsk": "tag: 1" });
  const document = await openFile(join(folder, "a.tsk"), { strict });
  writeFiles(folder, { "a.tsk": "tag: 1.10" });
  await expect(document.refresh()).rejects.toMatchObject({ code: "lossy-number" });
  await expect(document.refresh()).rejects.toMatchObject({ code: "lossy-number" });
  expect(document.value).toEqual({ tag: 1 });
  await document.close();
});

test("a warning of a later call does not fail it", async () => {
  const folder = folderWith({ "a.tsk": 'f: () => @other.tsk.set("a", 1)' });
  const document = await openFile(join(folder, "a.tsk"), { strict, onWarning: () => {} });
  expect(await document.call("f")).toBe(1);
  expect(document.warnings).toMatchObject([{ code: "ignored-setting" }]);
  await document.close();
});

test("a setting that has no effect fails an application, and is an error for `check`", async () => {
  const file = join(folderWith({ "a.tsk": "#web { prot: 8080 }" }), "a.tsk");
  await expect(createApp(file, { strict })).rejects.toMatchObject({ code: "ignored-setting" });
  expect(await check(file, { strict })).toMatchObject([{ code: "ignored-setting", severity: "error" }]);
});

test("a schema's message does not show a password", async () => {
  const validate = () => ({ issues: [{ message: 'Got "hunter2"', path: ["db", "password"] }] });
  const schema = { "~standard": { version: 1, vendor: "test", validate } } as const;
  const error = await loadString("db { password: hunter2 }", { schema }).catch((thrown: unknown) => thrown);
  expect(String(error)).toContain('Got "[secret]"');
  expect(String(error)).not.toContain("hunter2");
});
