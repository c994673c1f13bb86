import { spawnSync } from "node:child_process";
import path from "node:path";
import { expect, test, vi } from "vitest";
import { check, defineOperator, loadFile, loadString } from "../../src/index.js";
import { printTypes } from "../../src/tooling/types/index.js";
import { folderWith } from "../support/folder.js";
import { errorsOf, lines } from "./support.js";

vi.setConfig({ testTimeout: 60_000 });

const past = (name: string) => [{ code: "limit", message: expect.stringContaining(`\`${name}\``) }];

test.each([
  ["sourceSize", 4, "a: 12345"],
  ["nesting", 3, "a: [[[[[1]]]]]"],
  ["callDepth", 5, "$f: n => n == 0 ? 0 : f(n - 1)\na: @f(5)"],
  ["steps", 100, "a: @map(@range(1, 100), item + 1)"],
  ["stringSize", 5, 'a: "abc" + "def"'],
  ["stringSize", 5, '$s: "abc"\na: "$s$s"'],
  ["listItems", 3, "a: @len([1, 2] + [3, 4])"],
  ["listItems", 3, "a: @len([...[1, 2], 3, 4])"],
  ["listItems", 3, "$f: l => { @push(l, 4) }\na: @f([1, 2, 3])"],
  ["rows", 1, 'a: @query.rows("SELECT 1 UNION SELECT 2")'],
])("%s of %d refuses %j, which otherwise loads", async (name, value, text) => {
  const file = path.join(folderWith({ "main.tsk": text }), "main.tsk");
  expect(await errorsOf(loadFile(file, { limits: { [name]: value } }))).toMatchObject(past(name));
  expect(await loadFile(file)).toHaveProperty("a");
});

test("importDepth", async () => {
  const files = Array.from({ length: 70 }, (_, i) => [`${i}.tsk`, i < 69 ? `@import("${i + 1}.tsk")` : "a: 1"]);
  const file = path.join(folderWith(Object.fromEntries(files)), "0.tsk");
  expect(await errorsOf(loadFile(file))).toMatchObject(past("importDepth"));
  expect(await loadFile(file, { limits: { importDepth: 70 } })).toEqual({ a: 1 });
});

test("imports that double the document end at steps, with one error", async () => {
  const both = (i: number) => `a { @import("${i}.tsk") }\nb { @import("${i}.tsk") }`;
  const files = Array.from({ length: 40 }, (_, i) => [`${i}.tsk`, i < 39 ? both(i + 1) : "x: 1"]);
  const folder = folderWith(Object.fromEntries(files));
  const limits = { steps: 200_000 };
  expect(await errorsOf(loadFile(path.join(folder, "0.tsk"), { limits }))).toMatchObject(past("steps"));
  expect(await check(path.join(folder, "0.tsk"), { limits })).toMatchObject(past("steps"));
  expect(await loadFile(path.join(folder, "34.tsk"), { limits })).toHaveProperty("b.a.b.a.b.x", 1);
});

test.each([
  ["outputSize", 80, "{ x: $, y: $ }"],
  ["nesting", 2000, "{ x: $ }"],
])("%s stops a type that grows %d times by %s", (name, count, next) => {
  const text = `$a0: @env("A")\n${lines(count, (i) => `$a${i + 1}: ${next.replaceAll("$", `$a${i}`)}`)}r: $a${count}`;
  const printed = printTypes([{ path: path.join(folderWith({ "main.tsk": text }), "main.tsk") }], "ts");
  expect(printed).toMatchObject({ text: undefined, diagnostics: past(name) });
});

test.each([
  ["calls", "$f: n => n\na: @map(@range(1, 100), @f(1))", 30],
  ["operators", "a: @map(@range(1, 100), @abs(1))", 20],
  ["errors that are caught", "a: @map(@range(1, 100), @try(1 / 0))", 120],
])("%s count against steps", async (_, text, each) => {
  expect(await errorsOf(loadString(text, { limits: { steps: each * 70 } }))).toMatchObject(past("steps"));
  expect(await loadString(text, { limits: { steps: each * 150 } })).toHaveProperty("a.length", 100);
});

test.each([
  ["large values", '$s: @string.repeat("x", 4e6)\nr: @map(@range(1, 1000), @upper(@s))', ":2:\\d+", "evaluation"],
  ["the items of a list", `a: [${"1,".repeat(5e6)}]`, ":1:\\d+", "file"],
  ["keys", "a: 1\n".repeat(3e6), ":\\d+:1", "file"],
  ["comments", "# c\n".repeat(6e6), ":\\d+:1", "file"],
  ["interpolations", `a: "${"${b}".repeat(5e6)}"`, ":1:\\d+", "file"],
])("%s that fill the heap together are an error", (_, text, place, what) => {
  const tusk = path.join(import.meta.dirname, "../../bin/tusk.js");
  const heap = ["--max-old-space-size=256", "--max-semi-space-size=4"];
  const { status, stderr } = spawnSync(process.execPath, [...heap, tusk, "parse", "-"], {
    input: text,
    encoding: "utf8",
  });
  expect(stderr).toMatch(new RegExp(`${place}: error\\[limit\\]: The ${what} needs more memory`));
  expect(status).toBe(1);
});

test("loadTime ends a wait that never would, with one error", async () => {
  const operators = [defineOperator({ name: "never", run: () => new Promise(() => {}) })];
  const loading = loadString("a: @never()\nb: @never()", { operators, limits: { loadTime: "50ms" } });
  expect(await errorsOf(loading)).toMatchObject(past("loadTime"));
});

test("a raised callDepth does not overflow the stack", async () => {
  const text = "$f: n => n == 0 ? 0 : 1 + f(n - 1)\na: @f(20000)";
  expect(await loadString(text, { limits: { callDepth: 30_000 } })).toEqual({ a: 20_000 });
});

test.each([
  ["steps", "$f: n => n == 0 ? 1 : f(n - 1) + f(n - 1)\na: @f(100)"],
  ["callDepth", "$f: n => [f(n), f(n)]\na: @f(1)"],
  ["callDepth", "$f: n => { return { a: f(n), b: f(n) } }\na: @f(1)"],
])("recursion that branches ends at %s", async (name, text) => {
  expect(await errorsOf(loadString(text, { limits: { steps: 200_000 } }))).toMatchObject(past(name));
});

test.each([
  ["stringSize", '"x"', "$ + $"],
  ["listItems", "[1]", "$ + $"],
  ["listItems", "[1]", "[...$, ...$]"],
  ["listItems", "[1]", "[$, $]"],
  ["listItems", "{}", "{ x: $, y: $ }"],
])("%s stops %s from doubling by %s", async (name, first, next) => {
  const text = `$a0: ${first}\n${lines(80, (i) => `$a${i + 1}: ${next.replaceAll("$", `@a${i}`)}`)}r: $a80`;
  expect(await errorsOf(loadString(text, { limits: { listItems: 100_000 } }))).toMatchObject(past(name));
});

test("blocks that each copy the one before count against steps", async () => {
  const text = `a { x: 0 }\n${lines(2000, (i) => `a { ...@a, x${i}: @x + 1 }`)}`;
  expect(await errorsOf(loadString(text, { limits: { steps: 1e6 }, onWarning() {} }))).toMatchObject(past("steps"));
});

test("values that double can be compared", async () => {
  const doubled = (name: string) =>
    `$${name}0: [1]\n${lines(80, (i) => `$${name}${i + 1}: [@${name}${i}, @${name}${i}]`)}`;
  expect(await loadString(`${doubled("a")}${doubled("b")}r: $a80 == $b80`)).toEqual({ r: true });
});

test("references cannot nest a value without end", async () => {
  const text = `$a0: []\n${lines(20_000, (i) => `$a${i + 1}: [$a${i}]`)}r: $a20000`;
  expect(await errorsOf(loadString(text))).toMatchObject(past("nesting"));
});

test.each([
  ["brackets", "[".repeat(50_000) + "]".repeat(50_000)],
  ["dashes", `${"- ".repeat(50_000)}1`],
  ["indentation", lines(2000, (i) => `${" ".repeat(i)}a:`)],
])("YAML that is nested deeply by %s is a located error", async (_, yaml) => {
  const folder = folderWith({ "main.tsk": 'a: @import("deep.yaml")', "deep.yaml": yaml });
  const [error, ...others] = await errorsOf(loadFile(path.join(folder, "main.tsk")));
  expect(others).toEqual([]);
  expect(error).toMatchObject({ ...past("nesting")[0], file: path.join(folder, "deep.yaml") });
  expect(error!.line + error!.column).toBeGreaterThan(128);
});
