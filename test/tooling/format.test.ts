import fs from "node:fs";
import path from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Source } from "../../src/source/source.js";
import { TuskError } from "../../src/source/tusk-error.js";
import { parseSource } from "../../src/syntax/parse.js";
import { formatText } from "../../src/tooling/format/index.js";
import { isSameFile } from "../../src/tooling/format/same.js";
import { readCases } from "../support/cases.js";
import { folderWith, ROOT } from "../support/folder.js";
import { readBlocks } from "../support/markdown.js";
import { tusk } from "../support/tusk.js";

const parse = (text) => parseSource(new Source("main.tsk", text));
const isValid = (text) => typeof text === "string" && parse(text).diagnostics.every((d) => d.severity !== "error");
const textsIn = (folder, suffix) =>
  fs
    .readdirSync(path.join(ROOT, folder))
    .filter((name) => name.endsWith(suffix))
    .map((name) => fs.readFileSync(path.join(ROOT, folder, name), "utf8"));
const SAMPLES = [
  ...textsIn("spec-fixtures", ".cases")
    .flatMap(readCases)
    .map(({ files }) => files["main.tsk"]),
  ...textsIn("docs", ".md")
    .flatMap(readBlocks)
    .map(({ text }) => text),
].filter(isValid) as string[];

function expectSafe(text) {
  let formatted = "";
  expect(() => (formatted = formatText(text)), JSON.stringify(text)).not.toThrow();
  expect(formatted.replace(/\s/g, "")).toBe(text.replace(/\s/g, ""));
  expect(isSameFile(parse(text).ast, parse(formatted).ast)).toBe(true);
  expect(formatText(formatted), JSON.stringify(text)).toBe(formatted);
}

describe("formatText", () => {
  test.each([
    ["entries", "a:1\n   b   :   [ 1,2 ]\nc=0x1F\nd:int  =  1_000", "a: 1\nb: [1, 2]\nc = 0x1F\nd: int = 1_000\n"],
    [
      "record types",
      "type   Db{\nhost:string\n    kind :'a  b'\n *:( int|string )[]\nm:\"a | b\"|'c='   =  1\npool{max:int =5}\n}",
      "type Db {\n  host: string\n  kind: 'a  b'\n  *: (int | string)[]\n  m: \"a | b\" | 'c=' = 1\n  pool { max: int = 5 }\n}\n",
    ],
    [
      "unions",
      "a {\ntype L=\n# tcp\n|A   # b|c  \n\n      // d\n      |B|C # e\ntype M=A|\nB\n}",
      "a {\n  type L =\n    # tcp\n    | A # b|c\n    // d\n    | B | C # e\n  type M = A |\n    B\n}\n",
    ],
    [
      "amendments",
      'override   a[b=="]"].d[ -1 ] :1\ndelete  a[ (b||c) ]\noverride a:\n      b: 1\noverride t: |\n     x',
      'override a[b == "]"].d[-1]: 1\ndelete a[(b || c)]\noverride a:\n  b: 1\noverride t: |\n  x\n',
    ],
    [
      "generators",
      "a{...for(k,v in b){c:v}}\nd:[\n...if(e)[\n1\n]\nelse[2]\n]",
      "a { ...for (k, v in b) { c: v } }\nd: [\n  ...if (e) [\n    1\n  ]\n  else [2]\n]\n",
    ],
    ["blank lines", "\n\na {\n\n\tb: 1\n\n\n\tc: 2\n\n}\n\n\n", "a {\n  b: 1\n\n  c: 2\n}\n"],
    ["block styles", "[ s.t ]\n a>\n b:\n      c: 1\n <\n d{e:1}", "[s.t]\na >\n  b:\n    c: 1\n<\nd { e: 1 }\n"],
    ["dashes", "a:\n-   b: 1\n    c: 2\n-  - 1\n   - 2\n", "a:\n  - b: 1\n    c: 2\n  - - 1\n    - 2\n"],
    ["expressions", "f: (a,b)=>@g( a+b ,! a )?@x|1:[ ...b ]", "f: (a, b) => @g(a + b, !a) ? @x|1 : [...b]\n"],
    ["continued lines", "a: @b\n? 1\n: 2\nc: @f({\nd: 1\n})", "a: @b\n  ? 1\n  : 2\nc: @f({\n  d: 1\n})\n"],
    ["branches", "if(@a){\nb:1\n}else{\nb:2\n}", "if (@a) {\n  b: 1\n} else {\n  b: 2\n}\n"],
    ["directives", "#api   /a/{id}  method=GET {\nreturn  1\n}", "#api /a/{id} method=GET {\n  return 1\n}\n"],
    ["comments", "a:\n    b: 1   # x  \n    # y\n# z\nc {\n// w\n}", "a:\n  b: 1 # x\n  # y\n# z\nc {\n  // w\n}\n"],
    [
      "tusk-ignore",
      "a {\n# tusk-ignore ambiguous-word\nb: 1-2\n}",
      "a {\n  # tusk-ignore ambiguous-word\n  b: 1-2\n}\n",
    ],
    ["a | block", "a {\nb: | # c\n x\n\n   y \n}", "a {\n  b: | # c\n    x\n\n      y \n}\n"],
    ["long strings", 'a {\nb:"""\n x  \n\n\n """\n}', 'a {\n  b: """\n x  \n\n\n """\n}\n'],
    ["text that a space would make a comment", "a:#fff\nb:1", "a:#fff\nb: 1\n"],
    ["line ends and the mark", "\ufeffa:1\r\nb:2\nc:3", "\ufeffa: 1\r\nb: 2\nc: 3\r\n"],
    ["a comment before the first key", "\n/**/ a:\n 1", "/**/ a:\n       1\n"],
    ["an empty file", " \n\n", ""],
  ])("%s", (_, text, formatted) => {
    expect(formatText(text)).toBe(formatted);
    expectSafe(text);
  });

  test("throws for text with errors", () => {
    expect(() => formatText("a: [1", "x.tsk")).toThrow(TuskError);
    expect(() => formatText("a: [1", "x.tsk")).toThrow("x.tsk:1");
  });

  test.each([
    ["a: 1", "a: '1'"],
    ["a { b: 1 }", "a.b: 1"],
    ["start: 1", "start: 2"],
    ["a: 1 # b", "a: 1"],
  ])("the verification tells %s from %s", (a, b) => {
    expect(isSameFile(parse(a).ast, parse(b).ast)).toBe(false);
  });

  test("keeps every case and example, and is idempotent", () => {
    expect(SAMPLES.length).toBeGreaterThan(300);
    for (const text of SAMPLES) expectSafe(text);
  });

  test("also with white space and comments in odd places", () => {
    const filler = fc.constantFrom(" ", "\t", "\n", "\n\n  ", "\r\n", " # c\n", " /* c */ ", "\n     // c\n");
    const edits = fc.array(fc.tuple(fc.nat(), filler), { maxLength: 3 });
    const short = SAMPLES.filter((text) => text.length < 600);
    let edited = 0;
    fc.assert(
      fc.property(fc.nat(), edits, (pick, inserts) => {
        const words = short[pick % short.length]!.split(/\b|(?=[\s\])}])/);
        for (const [at, text] of inserts) words.splice(at % words.length, 0, text);
        if (!isValid(words.join(""))) return;
        expectSafe(words.join(""));
        if (inserts.length > 0) edited++;
      }),
      { seed: 4, numRuns: 3000 },
    );
    expect(edited).toBeGreaterThan(500);
  });
});

describe("tusk fmt", () => {
  const read = (cwd, name) => fs.readFileSync(path.join(cwd, name));

  test("rewrites only what changes, and goes on past a file with errors", () => {
    const cwd = folderWith({ "a.tsk": "a:[", "b/c.tsk": "a:1", "d.tsk": "a: 1\n" });
    const { ino } = fs.statSync(path.join(cwd, "d.tsk"));
    expect(tusk(["fmt"], { cwd })).toEqual({
      status: 1,
      stdout: "b/c.tsk\n",
      stderr: expect.stringContaining("a.tsk:1"),
    });
    expect([read(cwd, "a.tsk"), read(cwd, "b/c.tsk")].map(String)).toEqual(["a:[", "a: 1\n"]);
    expect(fs.statSync(path.join(cwd, "d.tsk")).ino).toBe(ino);
  });

  test("--check writes nothing", () => {
    const cwd = folderWith({ "a.tsk": "a:1" });
    expect(tusk(["fmt", "--check"], { cwd })).toEqual({ status: 1, stdout: "a.tsk\n", stderr: "" });
    expect(String(read(cwd, "a.tsk"))).toBe("a:1");
  });

  test("keeps encodings", () => {
    const saved = (text) => ({
      "bom.tsk": Buffer.from(`\ufeff${text}`),
      "le.tsk": Buffer.from(`\ufeff${text}`, "utf16le"),
      "be.tsk": Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
    });
    const cwd = folderWith(saved("a:'é😀'\r\n"));
    expect(tusk(["fmt"], { cwd }).status).toBe(0);
    for (const [name, bytes] of Object.entries(saved("a: 'é😀'\r\n"))) expect(read(cwd, name)).toEqual(bytes);
  });

  test("formats standard input", () => {
    expect(tusk(["fmt", "-"], { input: "a:1" })).toEqual({ status: 0, stdout: "a: 1\n", stderr: "" });
    expect(tusk(["fmt", "-"], { input: "a:[" })).toMatchObject({ status: 1, stdout: "" });
    expect(tusk(["fmt", "-", "a.tsk"], { input: "" })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("along with files"),
    });
  });
});
