import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { writeAtomically } from "../../src/source/files.js";
import { folderWith } from "../support/folder.js";

function inFolder(files = {}) {
  const folder = folderWith(files);
  const at = (name: string) => path.join(folder, name);
  return { at, read: (name: string) => fs.readFileSync(at(name), "utf8"), names: () => fs.readdirSync(folder).sort() };
}

test("creates a file, also one with the longest name", () => {
  const { at, read, names } = inFolder();
  const name = "n".repeat(255);
  writeAtomically(at(name), Buffer.from("é"));
  expect(read(name)).toBe("é");
  expect(names()).toEqual([name]);
});

test.each([0o600, 0o666, 0o755])("keeps the mode %d", (mode) => {
  const { at, read } = inFolder({ a: "old" });
  fs.chmodSync(at("a"), mode);
  writeAtomically(at("a"), "new");
  expect([read("a"), fs.statSync(at("a")).mode & 0o777]).toEqual(["new", mode]);
});

test("a reader of the old file still sees all of it", () => {
  const { at } = inFolder({ a: "old" });
  const reader = fs.openSync(at("a"), "r");
  writeAtomically(at("a"), "new");
  expect(fs.readFileSync(reader, "utf8")).toBe("old");
  fs.closeSync(reader);
});

test("a failed write leaves the old file and nothing else", () => {
  const { at, read, names } = inFolder({ a: "old" });
  expect(() => writeAtomically(at("a"), { length: 1 } as never)).toThrow(TypeError);
  expect([read("a"), names()]).toEqual(["old", ["a"]]);
});

test("follows links, also to a file that does not exist yet", () => {
  const { at, read } = inFolder({ "deep/real/keep": "" });
  fs.symlinkSync("deep/real", at("folder"));
  fs.symlinkSync("folder/../target", at("second"));
  fs.symlinkSync(at("second"), at("first"));
  for (const content of ["one", "two"]) {
    writeAtomically(at("first"), content);
    expect(read("deep/target")).toBe(content);
  }
  expect(fs.lstatSync(at("first")).isSymbolicLink()).toBe(true);
});

test("refuses a loop of links, a folder and a missing folder", () => {
  const { at, names } = inFolder({ "folder/keep": "" });
  fs.symlinkSync("loop", at("loop"));
  expect(() => writeAtomically(at("loop"), "")).toThrow(/ELOOP/);
  expect(() => writeAtomically(at("folder"), "")).toThrow(/EISDIR/);
  expect(() => writeAtomically(at("absent/"), "")).toThrow(/EISDIR|ENOENT/);
  expect(() => writeAtomically(at("absent/a"), "")).toThrow(/ENOENT/);
  expect(names()).toEqual(["folder", "loop"]);
});

test.skipIf(process.getuid?.() === 0)("refuses a read-only file", () => {
  const { at, read } = inFolder({ a: "old" });
  fs.chmodSync(at("a"), 0o444);
  expect(() => writeAtomically(at("a"), "new")).toThrow(/EACCES/);
  expect(read("a")).toBe("old");
});

test("writes through a descriptor, and does not replace the file behind it", () => {
  const { at, read } = inFolder({ log: "old " });
  const descriptor = fs.openSync(at("log"), "a");
  writeAtomically(`/dev/fd/${descriptor}`, "new");
  fs.closeSync(descriptor);
  expect(read("log")).toBe("old new");
});

test("writes into a named pipe", () => {
  const { at } = inFolder();
  execFileSync("mkfifo", [at("pipe")]);
  const reader = fs.openSync(at("pipe"), fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
  writeAtomically(at("pipe"), "text");
  expect(fs.readFileSync(reader, "utf8")).toBe("text");
  fs.closeSync(reader);
});
