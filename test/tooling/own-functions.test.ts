import { expect, test } from "vitest";
import { analyze } from "../../src/tooling/analysis/index.js";
import type { AnalysisOptions } from "../../src/tooling/analysis/types.js";
import { folderWith } from "../support/folder.js";

function messagesOf(text: string, options: AnalysisOptions = {}): string[] {
  const baseDir = folderWith({ "main.tsk": text });
  return analyze([{ path: "main.tsk" }], { ...options, baseDir }).diagnostics.map(({ message }) => message);
}

test("a function of the host's context takes the place of an operator, as in a load", () => {
  const text = "a: @round(1, 2, 3, 4)";
  expect(messagesOf(text)).toEqual(["`@round` is given too many arguments"]);
  expect(messagesOf(text, { context: { round: () => 1 } })).toEqual([]);
});

test("`self` in the host's context wins over the nearest block, as in a load", () => {
  const text = "a { b: @self.id }";
  expect(messagesOf(text)).toEqual(["`@self` has no key `id`"]);
  expect(messagesOf(text, { context: { self: { id: 1 } } })).toEqual([]);
});

test("thousands of calls of one function leave the others checked", () => {
  const calls = Array.from({ length: 3000 }, (_, at) => `a${at}: $many(${at})`);
  const many = `$many: n => "${"x".repeat(200)}\${n}"`;
  const text = [many, ...calls, "$last: s => [s.prot]", "z: $last({ port: 1 })"].join("\n");
  expect(messagesOf(text)).toEqual(["`s` has no key `prot`"]);
});
