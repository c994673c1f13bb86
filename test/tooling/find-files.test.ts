import path from "node:path";
import { expect, test } from "vitest";
import { findFiles } from "../../src/tooling/find-files.js";
import { folderWith } from "../support/folder.js";

const NAMES = [
  "a.tsk",
  "[id].tsk",
  "x.conf",
  "sub/b.tsk",
  "sub/.c.tsk",
  ".git/d.tsk",
  ".git/e/f.tsk",
  "sub/node_modules/g.tsk",
];

function found(...paths: string[]) {
  const folder = folderWith(Object.fromEntries(NAMES.map((name) => [name, ""])));
  return findFiles(paths.map((each) => path.join(folder, each))).map((file) => path.relative(folder, file));
}

test.each([
  [["."], ["[id].tsk", "a.tsk", "sub/.c.tsk", "sub/b.tsk"]],
  [[".git"], [".git/d.tsk", ".git/e/f.tsk"]],
  [["**/*.tsk"], ["[id].tsk", "a.tsk", "sub/b.tsk"]],
  [
    ["[id].tsk", "*", "*.conf"],
    ["[id].tsk", "a.tsk", "x.conf"],
  ],
])("%j", (paths, files) => {
  expect(found(...paths)).toEqual(files);
});

test("each path that matches nothing is an error", () => {
  expect(() => found("no.tsk", "a.tsk", "*.no")).toThrow(/no\.tsk:1:1.*no such file[^]*\*\.no:1:1.*glob/);
});
