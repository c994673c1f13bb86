import { expect, test } from "vitest";
import { loadString } from "../../src/index.js";
import { errorsOf } from "../evaluate/support.js";
import { folderWith } from "../support/folder.js";

function load(content: string) {
  return loadString('a: @env("A")', { baseDir: folderWith({ ".env": content }), dotenv: ".env", env: {} });
}

test.each([
  ["# comment\n\nexport A = b c  # note", "b c"],
  ["\ufeffA=b\r\nB=c\r\n", "b"],
  ["A=b#c=d", "b#c=d"],
  ["A= # note", null],
  ["A=1\nA=2", "2"],
  ["B=1\nA=$B ${B}", "$B ${B}"],
  ['A="b\\n\\"c\\" \\d # e" # note', 'b\n"c" \\d # e'],
  ["A='b\\n\nc'", "b\\n\nc"],
  ["A='it'\\''s'", "it's"],
  ["A=`b'\"`", "b'\""],
])("%j", async (content, a) => {
  expect(await load(content)).toEqual({ a });
});

test.each(["hunter2", 'B="hunter2', 'B="hunter2" more', "B: hunter2"])(
  "%j is an error that does not quote it",
  async (line) => {
    const loading = load(`A=1\n${line}\n`);
    expect(await errorsOf(loading)).toMatchObject([{ code: "syntax", file: ".env", line: 2 }]);
    await expect(loading).rejects.not.toThrow("hunter2");
  },
);

test("long files and values", async () => {
  const { a } = (await load(`${"#\n".repeat(3_000_000)}A="${"\\n".repeat(100_000)}"`)) as { a: string };
  expect(a).toHaveLength(100_000);
}, 60_000);
