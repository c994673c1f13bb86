import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { folderWith, writeFiles } from "../support/folder.js";
import { tusk } from "../support/tusk.js";

const MANIFEST = '{\r\n\t"name": "shop",\r\n\t"scripts": {\r\n\t\t"test": "x"\r\n\t}\r\n}\r\n';

function project(files) {
  const cwd = folderWith(files);
  const read = (name) => fs.readFileSync(path.join(cwd, name), "utf8");
  const run = (...args) => tusk(args, { cwd });
  const script = (name) =>
    JSON.parse(read("package.json"))
      .scripts[name].split(" && ")
      .map((command) => run(...command.split(" ").slice(1)));
  return { cwd, read, run, script };
}

test("a .env file becomes a typed folder that is checked without it, and none of its text is copied", () => {
  const { cwd, read, run, script } = project({
    "package.json": MANIFEST,
    ".env": [
      "# OLD_PASSWORD=hunter1",
      "PORT=8443\nDEBUG=true\nRATIO=0.25\nZIP=90210\nHOST=hunter2\nEMPTY=\nIF=7\na.b=1\nMode=x\nMODE=y",
      "DB_PASSWORD=987654\nUPSTREAM=https://u:hunter3@x.test\nSTRIPE=hunter4aaaaaaaaaaaaaaaaaaa\nODD=hunter5$HOME",
    ].join("\n"),
    ".env.production": "RATIO=1\nWORKERS=4\nAPI_TOKEN=hunter6",
  });
  const { status, stdout, stderr } = run("init");
  expect(status).toBe(0);
  expect(stderr).toContain("The `$` in ODD stays text");
  const written = ["config/default.tsk", "config/types.d.ts", "package.json"].map(read);
  expect([stdout, stderr, ...written].join()).not.toMatch(/hunter|987654|8443/);
  expect(JSON.parse(run("parse", "config").stdout)).toEqual({
    port: 8443,
    debug: true,
    ratio: 0.25,
    zip: "90210",
    host: "hunter2",
    empty: null,
    if: 7,
    "a.b": 1,
    Mode: "x",
    MODE: "y",
    db_password: "[secret]",
    upstream: "[secret]",
    stripe: "[secret]",
    odd: "hunter5$HOME",
    workers: null,
    api_token: null,
  });
  expect(written[1]).toMatch(/port: number;[^]*debug: boolean;[^]*workers: number \| null;/);
  expect(written[2].replace(/,\r\n\t\t"config:.*"/g, "")).toBe(MANIFEST);

  for (const name of [".env", ".env.production"]) fs.rmSync(path.join(cwd, name));
  writeFiles(cwd, { "config/types.d.ts": written[1].replaceAll('"', "'").replaceAll(";\n", "\r\n") });
  expect(script("config:check")).toEqual(Array(2).fill({ status: 0, stdout: "", stderr: "" }));
  fs.appendFileSync(path.join(cwd, "config/default.tsk"), "added: 1\n");
  expect(script("config:check")[1]).toMatchObject({ status: 1, stderr: expect.stringContaining("out of date") });
  script("config:types");
  expect(script("config:check")[1].status).toBe(0);
});

test("node-config's files, and whatever else is there, stay as they are", () => {
  const files = {
    "package.json": '{ "scripts": { "config:check": "mine" }, "n": 1.0 }',
    ".env": "A=1",
    "config/default.json": '{ "db": { "port": 5432, "password": "hunter2" } }',
    "config/local.json": '{ "mine": 1 }',
    "config/.gitignore": "mine",
  };
  const { cwd, read, run } = project(files);
  expect(run("init").stdout).toContain('Add this script to package.json yourself: "config:types"');
  const types = read("config/types.d.ts");
  expect(types).toBe("export interface Config {\n  db: {\n    port: number;\n    password: string;\n  };\n}\n");
  writeFiles(cwd, { "config/types.d.ts": "edited", "package.json": '{"scripts":{"config:check":"mine"}}' });
  expect(run("init").stdout).toMatch(
    /Kept config.types.d.ts\nKept the script config:check\nAdded the script config:types/,
  );
  expect(read("config/types.d.ts")).toBe("edited");
  for (const [name, text] of Object.entries(files).slice(1)) expect(read(name)).toBe(text);
  expect(fs.readdirSync(path.join(cwd, "config"))).toHaveLength(4);
});

test.each([
  [{ ".env": "A=1\nhunter2" }, ".env:2:1: error[syntax]"],
  [{ "config/default.js": "module.exports = {}" }, "Tusk cannot read this file as a layer"],
  [{ config: "a file" }, "Cannot make config"],
])("%j is refused, and nothing is made", (files, message) => {
  const { cwd, run } = project(files);
  const before = fs.readdirSync(cwd, { recursive: true });
  const { status, stderr } = run("init");
  expect([status, stderr.includes("hunter2")]).toEqual([1, false]);
  expect(stderr).toContain(message);
  expect(fs.readdirSync(cwd, { recursive: true })).toEqual(before);
});

test("an empty project gets a folder that loads", () => {
  const { run } = project({});
  expect(run("init", "./settings/").status).toBe(0);
  expect(run("get", "settings", "port").stdout).toBe("3000\n");
});
