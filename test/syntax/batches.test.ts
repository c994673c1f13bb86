import { expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../src/source/limits.js";
import { Source } from "../../src/source/source.js";
import { parseSource, tokensOf } from "../../src/syntax/parse.js";
import { Batch } from "../../src/syntax/tokens.js";
import { FIXTURES } from "./fixtures.js";

/** Expects what a parse with no batches gives, and returns that. */
function parseInBatches(text: string, sizes: number[], nesting = DEFAULT_LIMITS.nesting) {
  const parse = (size: number) => parseSource(new Source("a.tsk", text), { ...DEFAULT_LIMITS, nesting }, size);
  const whole = parse(Infinity);
  for (const size of sizes) expect(parse(size), `${text}\nin batches of ${size}`).toEqual(whole);
  return whole;
}

test("every fixture gives the same tree and diagnostics with batches and without", () => {
  expect(FIXTURES.length).toBeGreaterThan(1000);
  for (const text of FIXTURES) parseInBatches(text, [2, 7]);
});

test.each([
  ["two commas at the edge of a batch", "a: [1, 2,, 3]", "Nothing stands between these commas"],
  ["an error inside a member that has failed already", "a: @f 1 {\n  b: 1\n  c: @x +\n}", "Did not expect this value"],
  ["an error of the lexer inside a member that fails later", 'a: {\n  b: @x &\n  c: 1\n} "d"', "Did not expect `&`"],
  ["an operator below unquoted text", "a: 1\nb: word\n+ 1", "Unquoted text cannot go on"],
])("%s is reported once", (_, text, message) => {
  const { diagnostics } = parseInBatches(text, [2, 3, 4, 5]);
  expect(diagnostics.map((each) => each.message)).toEqual([expect.stringContaining(message)]);
});

test("the limit on nesting counts the functions around a batch", () => {
  const text = "f: a => b => c => {\n  x = 1\n  y = d => e => 1\n  z = 2\n}";
  expect(parseInBatches(text, [2, 3], 6).diagnostics).toEqual([]);
  expect(parseInBatches(text, [2, 3], 5).diagnostics).toMatchObject([{ code: "limit", line: 3, column: 17 }]);
});

test("a section keeps its members and its range across batches", () => {
  const text = "top: 0\n[a]\nx: 1\ny: 2,\n\n[b.c]\n[d]\nz: 3\n\n";
  const { members } = parseInBatches(text, [2, 3, 4, 5, 6, 9]).ast;
  expect(members.map(({ start, end }) => text.slice(start, end))).toEqual([
    "top: 0",
    "a]\nx: 1\ny: 2,",
    "b.c]",
    "d]\nz: 3",
  ]);
});

test("the formatter gets every token of a long file", () => {
  const tokens = tokensOf(new Source("a.tsk", "a: 1\n".repeat(1000)));
  expect(tokens).toHaveLength(2999);
  expect(tokens.some(({ tokenType }) => tokenType === Batch)).toBe(false);
});
