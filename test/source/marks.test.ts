import { expect, test } from "vitest";
import { loadStringSync, parse, type TuskError } from "../../src/index.js";
import { markOf, restated } from "../../src/source/diagnostic.js";

test.each(["a: [1", "a: 1\n}", 'a: "x', 'a: "${x', 'a: """\nx', "a: <<<END\nx", "/* x"])(
  "%j is marked as unbalanced",
  (text) => expect(parse(text).diagnostics.map(markOf)).toContain("unbalanced"),
);

test("a mark comes from what failed and not from its words, and survives restating", () => {
  const marksOf = (text: string) => {
    try {
      return loadStringSync(text);
    } catch (thrown) {
      return (thrown as TuskError).diagnostics.map((each) => markOf(restated(each, { severity: "warning" })));
    }
  };
  expect(marksOf('a: int = "x"')).toEqual(["declared-type"]);
  expect(marksOf('a: @error("`a` is declared `int`, and never closed")')).toEqual([undefined]);
});
