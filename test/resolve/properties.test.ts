import { expect, test } from "vitest";
import { toPlain } from "../../src/evaluate/values/plain.js";
import { loadFileSync } from "../../src/index.js";
import { DEFAULT_LIMITS } from "../../src/source/limits.js";
import { Source } from "../../src/source/source.js";
import { readForeign } from "../../src/tooling/convert/index.js";
import { folderWith } from "../support/folder.js";

test.each<[string, unknown, string[]]>([
  ["a=1\nb:2\nc 3\nd \t= = 4 \ne\n=5", { a: "1", b: "2", c: "3", d: "= 4 ", e: "", "": "5" }, []],
  ["a\\ b\\=c=\\t\\u00e9\\\\\\:\\ud83d\\ude00", { "a b=c": "\té\\:😀" }, []],
  ["a=1\\\r\n   #2\\\\\nk\\\n  ey=\\u00\\\n e9\nz=\\", { a: "1#2\\", key: "é", z: "" }, []],
  ["# no \\\na=1\\\n\nb=2", { a: "1", b: "2" }, []],
  ["a.b=1\na.c=2\na.b=3\n.d=4", { a: { b: "3", c: "2" }, ".d": "4" }, ["duplicate-key 3"]],
  ["x.a=1\nx.a.b.c=2", { x: { a: "1", "a.b.c": "2" } }, ["ambiguous-word 2"]],
  ["x.a.b.c=2\nx.a=1", { x: { a: "1", "a.b.c": "2" } }, ["ambiguous-word 1"]],
  [
    "a=C:\\tmp\nb=\\d+\nc=C\\:\\\\tmp",
    { a: "C:\tmp", b: "d+", c: "C:\\tmp" },
    ["suspicious-escape 1", "suspicious-escape 2"],
  ],
  ['a="1"\nb=\\"2"', { a: '"1"', b: '"2"' }, ["ambiguous-word 1"]],
  ["a=${b}", { a: "${b}" }, ["literal-dollar 1"]],
])("%j", (text, value, codes) => {
  const { data, warnings } = readForeign(new Source("input", text), "properties", DEFAULT_LIMITS);
  expect([toPlain(data), warnings.map(({ code, line }) => `${code} ${line}`)]).toEqual([value, codes]);
});

test.each<[string | Buffer, string, number]>([
  ["a=1\nb=C:\\users", "import", 2],
  [Buffer.from("a=1\nb=grüß", "latin1"), "encoding", 2],
  [`${"a.".repeat(500)}a=1`, "limit", 1],
])("refusal %#", (content, code, line) => {
  const folder = folderWith({ "a.properties": content });
  expect(() => loadFileSync(`${folder}/a.properties`)).toThrow(
    expect.objectContaining({ diagnostics: [expect.objectContaining({ code, line })] }),
  );
});
