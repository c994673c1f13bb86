import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { check, type Diagnostic, loadFile, loadFileSync, openFile, type Options } from "../../src/index.js";
import { createApp } from "../../src/server/index.js";
import { View } from "../../src/tooling/lsp/view.js";
import { folderWith, writeFiles } from "../support/folder.js";

function load(files: Record<string, string>, options: Options = {}): { value: unknown; warnings: string[] } {
  const warnings: string[] = [];
  const onWarning = ({ code, file }: Diagnostic): void => void warnings.push(`${code} ${file}`);
  return { value: loadFileSync("config", { baseDir: folderWith(files), env: {}, onWarning, ...options }), warnings };
}

const STAGES = Object.fromEntries(
  ["a", "b", "c", "development"].map((name) => [`config/${name}.tsk`, `is: "${name}"`]),
);

describe("loading a folder", () => {
  test.each<[Options, string]>([
    [{ stage: "a", env: { TUSK_STAGE: "b", NODE_ENV: "c" } }, "a"],
    [{ env: { TUSK_STAGE: "b", NODE_ENV: "c" } }, "b"],
    [{ env: { TUSK_STAGE: "", NODE_ENV: "c" } }, "c"],
    [{}, "development"],
  ])("%j chooses %s", (options, is) => {
    expect(load(STAGES, options)).toEqual({ value: { is }, warnings: [] });
  });

  test(".env may choose the stage", () => {
    expect(load({ ...STAGES, ".env": "NODE_ENV=b" }).value).toEqual({ is: "b" });
  });

  test("later .env files win, then those that are named, then the environment", () => {
    const names = ["A", "B", "C", "D", "E", "F"];
    const from = (at: number): string =>
      names
        .slice(at)
        .map((name) => `${name}=${at}\n`)
        .join("");
    const files = {
      "config/default.tsk": `all: "${names.map((name) => `\${@env("${name}")}`).join("")}"`,
      ".env": from(0),
      ".env.local": from(1),
      ".env.live": from(2),
      ".env.live.local": from(3),
      ".env.other": from(0),
      named: from(4),
    };
    expect(load(files, { stage: "live", dotenv: "named", env: { F: "5" } }).value).toEqual({ all: "012345" });
  });

  test("a file reads no .env, nor does the sandbox, and a folder named .env is passed over", () => {
    const files = { "config/default.tsk": 'a: @env("A")', ".env": "A=1" };
    expect(loadFileSync("config/default.tsk", { baseDir: folderWith(files), env: {} })).toEqual({ a: null });
    expect(load(files, { sandbox: true, allow: { env: ["A"] } }).value).toEqual({ a: null });
    expect(load({ "config/default.tsk": "a: 1", ".env/bin/python": "" }).value).toEqual({ a: 1 });
  });

  test.each(["../outside", "/outside", "..", "a/b", "a\\b", "a\0", "production "])("%j is no stage", (stage) => {
    const files = { "config/default.tsk": "a: 1", "outside.tsk": "a: 2" };
    expect(() => load(files, { stage })).toThrow("is not the name of a stage");
    expect(() => load(files, { env: { NODE_ENV: stage } })).toThrow("NODE_ENV is not the name of a stage");
  });

  test("in the sandbox, a layer is no link out of the folder", async () => {
    const root = folderWith({ "outside.tsk": "a: 2", "config/default.tsk": "a: 1" });
    fs.symlinkSync("../outside.tsk", path.join(root, "config/local.tsk"));
    await expect(loadFile(path.join(root, "config"), { sandbox: true })).rejects.toThrow("leads out of the folder");
  });

  test("a folder with no layer is an error that lists its stages", () => {
    expect(() => load({ "config/live.tsk": "a: 1" })).toThrow(/no layer for the stage `development`[^]*stages live/);
  });

  test.each([
    ["prod", "production"],
    ["production", "prod"],
    ["Production", "production"],
    ["stage", "staging"],
    ["tset", "local-test"],
  ])("the stage %s is a near miss of %s", (stage, name) => {
    const { warnings } = load({ "config/default.tsk": "a: 1", [`config/${name}.tsk`]: "a: 2" }, { stage });
    expect(warnings).toEqual([`near-miss config/${name}.tsk`]);
  });

  test("a stage with no file of its own is quiet, and a misspelt default is not", () => {
    expect(load({ "config/default.tsk": "a: 1", "config/production.tsk": "a: 2" }).warnings).toEqual([]);
    expect(load({ "config/defaults.tsk": "a: 1", "config/local.tsk": "a: 2" }).warnings).toEqual([
      "near-miss config/defaults.tsk",
    ]);
  });

  test("what only node-config reads is reported", () => {
    const unread = ["default.js", `${os.hostname()}.json`, "default-2.json"].map((name) => `config/${name}`);
    const files = { "config/default.json": "{}", ...Object.fromEntries(unread.map((name) => [name, "{}"])) };
    const env = { NODE_APP_INSTANCE: "2", NODE_CONFIG: '{"a":1}', NODE_CONFIG_ENV: "qa" };
    expect(load(files, { env }).warnings).toEqual([...unread, "config", "config"].map((name) => `no-effect ${name}`));
  });

  test.each(["{,}", '{"a": [,]}', '{"a": 1,,}', '{"a": 1} /* open', '{"a": word}', '{"a": 01}'])(
    "%s is refused",
    (text) => {
      expect(() => load({ "config/default.json": `// first\n${text}` })).toThrow("default.json:2:");
    },
  );

  test("a watcher sees layers and .env files that appear", async () => {
    const baseDir = folderWith({ "config/default.tsk": 'a: 1\nb: @env("B")' });
    const document = await openFile("config", { baseDir, env: {} });
    onTestFinished(() => document.close());
    document.watch(() => {});
    writeFiles(baseDir, { "config/local.yaml": "a: 2\n" });
    await vi.waitFor(() => expect(document.value).toEqual({ a: 2, b: null }), 10_000);
    writeFiles(baseDir, { ".env.development": "B=set\n" });
    await vi.waitFor(() => expect(document.value).toEqual({ a: 2, b: "set" }), 10_000);
  });

  test("createApp serves a folder", async () => {
    const baseDir = folderWith({
      "config/default.tsk": 'name: "default"\n#api /name { return { name: @name } }',
      "config/live.yaml": "name: live",
    });
    const app = await createApp("config", { baseDir, stage: "live", env: {} });
    onTestFinished(() => app.close());
    expect(await (await app.fetch(new Request("http://localhost/name"))).json()).toEqual({ name: "live" });
  });
});

describe("checking a folder", () => {
  async function found(files: Record<string, string>): Promise<string[]> {
    const baseDir = folderWith(files);
    return (await check("config", { baseDir, env: {} })).map(({ file, code }) => `${path.basename(file)} ${code}`);
  }

  test("unrelated files are checked one by one", async () => {
    expect(await found({ "config/a.tsk": "a: 1", "config/production.tsk": "b: @a" })).toEqual([
      expect.stringContaining("production.tsk"),
    ]);
  });

  test("a mistake in the defaults is reported once", async () => {
    const files = { "config/default.tsk": "a: @nope", "config/test.tsk": "b: 1", "config/live.yaml": "b: 1" };
    expect(await found(files)).toHaveLength(1);
  });

  test("a folder of data files is checked", async () => {
    expect(await found({ "config/default.json": "{}", "config/eu.yaml": "a: [" })).toEqual(["eu.yaml import"]);
  });

  test("fragments and lists are no stages", async () => {
    const files = {
      "config/default.tsk": 'a: 1\ndb { size: 2\n@import("pool.tsk") }',
      "config/pool.tsk": "pool: @size * 2",
      "config/countries.json": '["fr"]',
      "config/dev.tsk": "b: @a",
    };
    expect(await found(files)).toEqual([]);
  });

  test("files that import the defaults stay one document each", async () => {
    expect(await found({ "config/default.tsk": "a: @b", "config/app.tsk": 'b: 1\n@import("default.tsk")' })).toEqual(
      [],
    );
  });

  test("the editor sees a stage's file over the defaults", () => {
    const root = folderWith({ "default.json": "{ db: { pool: 5 } }", "production.tsk": "a: @db.pool\nb: @db.pol" });
    const { analysis } = new View(path.join(root, "production.tsk"), root, new Map(), new Map(), {});
    expect(analysis.diagnostics.map(({ file, line }) => `${file}:${line}`)).toEqual(["production.tsk:2"]);
  });
});
