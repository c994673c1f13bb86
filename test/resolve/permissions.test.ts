import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { loadFile } from "../../src/index.js";
import { errorsOf } from "../evaluate/support.js";
import { folderWith } from "../support/folder.js";

/** `app/` holds the file, and links that lead to `app-other/` beside it. */
function project(text: string) {
  const root = folderWith({ "app/main.tsk": text, "app/own.tsk": "x: 1", "app-other/far.tsk": "x: 2" });
  const at = (name: string) => path.join(root, name);
  fs.symlinkSync("own.tsk", at("app/near.tsk"));
  fs.symlinkSync("../app-other/far.tsk", at("app/far.tsk"));
  fs.symlinkSync("../app-other", at("app/folder"));
  fs.symlinkSync("../app-other/new", at("app/dangling"));
  fs.symlinkSync("loop", at("app/loop"));
  return { main: at("app/main.tsk"), at };
}

const REFUSED = [{ code: "permission" }];

test.each([
  '@file("../app-other/far.tsk")',
  '@file("far.tsk")',
  '@file.size("folder/far.tsk")',
  '@file.exists("dangling")',
  '@import("far.tsk")',
  '@import("folder/none.tsk", optional: true)',
  '@far.tsk.get("x")',
])("%s needs a grant for where it leads", async (call) => {
  const { main, at } = project(`a: ${call}`);
  expect(await errorsOf(loadFile(main))).toMatchObject([
    { code: "permission", hint: expect.stringContaining(`--allow-read=${at("app-other")}`) },
  ]);
  for (const sandbox of [false, true]) {
    expect(await loadFile(main, { sandbox, allow: { read: [at("app-other")] } })).toHaveProperty("a");
  }
});

test("a link that never ends is refused", async () => {
  expect(await errorsOf(loadFile(project('a: @file("loop")').main))).toMatchObject(REFUSED);
});

test.each(["dangling", "folder/new"])("a write to %s does not leave the granted folder", async (name) => {
  const { main, at } = project(`@file.write("${name}", "x")`);
  expect(await errorsOf(loadFile(main, { allow: { write: [at("app")] } }))).toMatchObject(REFUSED);
  expect(fs.existsSync(at("app-other/new"))).toBe(false);
});

test("a sandboxed file imports from its own folder, and reads nothing else there", async () => {
  expect(await loadFile(project('@import("near.tsk")').main, { sandbox: true })).toEqual({ x: 1 });
  expect(await errorsOf(loadFile(project('a: @file("own.tsk")').main, { sandbox: true }))).toMatchObject(REFUSED);
});

test.each(['@env("B")', "@env.B", "@B", '@B ?? ""', '@env.secure("B", "")', '@validate.required(["B"])'])(
  "the sandbox refuses %s, whether or not it is set",
  async (call) => {
    const { main } = project(`a: ${call}`);
    for (const env of [{ B: "b" }, {}]) {
      expect(await errorsOf(loadFile(main, { sandbox: true, env, allow: { env: ["A"] } }))).toMatchObject(REFUSED);
    }
    expect(await loadFile(main, { sandbox: true, env: { B: "b" }, allow: { env: ["B"] } })).toHaveProperty("a");
  },
);
