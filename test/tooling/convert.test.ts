import path from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { toPlain } from "../../src/evaluate/values/plain.js";
import { loadStringSync } from "../../src/index.js";
import { printTsk } from "../../src/output/tsk.js";
import { DEFAULT_LIMITS } from "../../src/source/limits.js";
import { Source } from "../../src/source/source.js";
import { formatOfFile, type SourceFormat } from "../../src/tooling/convert/formats.js";
import { readForeign } from "../../src/tooling/convert/index.js";
import { comparable, objects, printed, RUNS, texts } from "../output/data.js";
import { folderWith } from "../support/folder.js";
import { tusk } from "../support/tusk.js";

function converted(text: string, format: SourceFormat) {
  const name = format === "env" ? path.join(folderWith({ ".env": text }), ".env") : "input";
  const { data, warnings } = readForeign(new Source(name, text), format, DEFAULT_LIMITS);
  const value = loadStringSync(printTsk(data), { env: {}, onWarning: ({ message }) => expect.fail(message) });
  return { value, warnings: warnings.map(({ code, line }) => `${code} ${line}`) };
}

test.each(["json", "yaml", "toml"] as const)("generated %s loads back as the same data, with no warning", (format) => {
  fc.assert(
    fc.property(objects(texts("\0"), fc.constant(format === "toml" ? false : null)), (data) => {
      const { value, warnings } = converted(printed(data, format), format);
      // JSON spells a huge float as an integer.
      const inexact = (_: string, item: unknown) => (typeof item === "bigint" ? Number(item) : item);
      if (format === "json") expect(JSON.stringify(value, inexact)).toBe(JSON.stringify(toPlain(data), inexact));
      else expect(comparable(value, true)).toEqual(comparable(data, true));
      expect(warnings.filter((warning) => !warning.startsWith("lossy-number"))).toEqual([]);
    }),
    RUNS,
  );
});

test("generated variables and INI values load back as the same text", () => {
  const sample = fc.sample(texts(), RUNS).filter((text) => !text.includes("\r"));
  const variables = new Map(sample.map((text, index) => [`V${index}`, text]));
  expect(converted(printed(variables, "env"), "env")).toEqual({ value: Object.fromEntries(variables), warnings: [] });
  const lines = [...variables].filter(([, text]) => !/['\n]/.test(text));
  const ini = lines.map(([key, text]) => `${key} = '${text}'\n`).join("");
  expect(converted(ini, "ini")).toEqual({ value: Object.fromEntries(lines), warnings: [] });
});

test.each<[SourceFormat, string, unknown, string[]]>([
  ["json", '{"a": "//,]", /* x */\r\n"b": [9007199254740993,], // y\n}', { a: "//,]", b: [9007199254740993n] }, []],
  [
    "json",
    '{"a": {"a": 1},\n"a": 0.12345678901234567890123}',
    { a: 0.12345678901234568 },
    ["duplicate-key 2", "lossy-number 2"],
  ],
  ["yaml", "a: &a {x: 1}\nb: {<<: *a}\nc: |\n  # text\n# note", { a: { x: 1 }, b: { x: 1 }, c: "# text\n" }, []],
  ["yaml", "v: 1.10\non: no", { v: 1.1, on: "no" }, ["lossy-number 1", "ambiguous-word 2"]],
  ["yaml", "", {}, []],
  ["toml", 'a = "#"\nd = 2024-01-15 # x', { a: "#", d: "2024-01-15" }, []],
  [
    "ini",
    "[a.b]\nurl = http://h/?x=1#y\nl[] = 1\nl[] = 2\nquick\nc: #fff\nt =\n  x=1\n  y",
    { a: { b: { url: "http://h/?x=1#y", l: ["1", "2"], quick: true, c: "#fff", t: "x=1\ny" } } },
    [],
  ],
  ["ini", "; x\na = 1\na = 2 ; y", { a: "2" }, ["ambiguous-word 3", "duplicate-key 3"]],
  [
    "env",
    'export A="1\n#2"\nB=${A}\nC=1 # x\nC=2',
    { A: "1\n#2", B: "${A}", C: "2" },
    ["literal-dollar 3", "duplicate-key 5"],
  ],
])("%s: %j", (format, text, value, warnings) => {
  expect(converted(text, format)).toEqual({ value, warnings });
});

test.each<[SourceFormat, string, RegExp]>([
  ["json", "[1]", /top level must be an object, but is a list/],
  ["json", '{"a": [,]}', /Expected a value/],
  ["json", "{} /* x", /never closed/],
  ["yaml", "a: 1\n---\nb: 2", /more than one/],
  ["ini", "some words", /Expected `key = value`/],
  ["ini", "a = 1\n[a]", /name of a key/],
])("%s refuses %j", (format, text, message) => {
  expect(() => converted(text, format)).toThrow(message);
});

test("a name tells the format", () => {
  const names = ["a/.env.local", "live.env", ".env.json", "A.YML", "a.ini.example", "a.txt"];
  expect(names.map(formatOfFile)).toEqual(["env", "env", "json", "yaml", "ini", undefined]);
});

test("the command takes UTF-16, quotes no line, and asks for a format that it cannot tell", () => {
  const cwd = folderWith({ ".env.local": Buffer.from("\ufeffA=é\r\n", "utf16le"), "bad.json": '{"pw": hunter2}' });
  expect(tusk(["convert", ".env.local"], { cwd })).toEqual({ status: 0, stdout: 'A: "é"\n', stderr: "" });
  const { status, stderr } = tusk(["convert", "bad.json"], { cwd });
  expect([status, stderr.includes("bad.json:1:8"), stderr.includes("hunter2")]).toEqual([1, true, false]);
  expect(tusk(["convert", "-"], { input: "a=1" })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("--from"),
  });
  expect(tusk(["convert", "-", "--from", "toml"], { input: "a=1" }).stdout).toBe("a: 1\n");
});
