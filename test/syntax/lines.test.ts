import fc from "fast-check";
import { expect, test } from "vitest";
import { parse } from "../../src/index.js";
import { DEFAULT_LIMITS } from "../../src/source/limits.js";
import { Source } from "../../src/source/source.js";
import { parseSource } from "../../src/syntax/parse.js";

const key = fc.constantFrom(
  "a",
  "b-c",
  "_",
  "1",
  "version",
  "port",
  "if",
  "return",
  "else",
  "try",
  '"k y"',
  '""',
  "a.b",
  "$v",
);
// prettier-ignore
const scalar = fc.constantFrom(
  "1", "-0", "1.10", "007", "1e999", "0xFF", "9007199254740993", "1-2", "TRUE", "nil", "a", "a.b", "-x", "5m", "12:30", "a:",
  "https://x.test/a", '""', '"x, y]"', '"@env(1)"', '"$a"', '"\\n"', "'x'", "@a", "two words",
  "@a.b.0", "@if", "@true", "@a.", '"x${a.b}${@c} y"', '"${true}"', '"${a"', '"${a} $b"',
);
const list = fc
  .tuple(fc.array(scalar, { maxLength: 3 }), fc.constantFrom(",", ", "))
  .map(([xs, by]) => `[${xs.join(by)}]`);
// prettier-ignore
const operand = fc.constantFrom("@a", "$b.c", "d", "1", "1.10", "01", "1-2", "true", "nullable", "in", '"x"', '"${a}"', "@a.b(1)");
const operator = fc.constantFrom(..."+ - * / % < > <= == != === && || ?? ? ? : : in = |".split(" "));
const formula = fc.oneof(
  fc.tuple(operand, fc.array(fc.tuple(operator, operand), { maxLength: 3 })).map((parts) => parts.flat(2).join(" ")),
  fc.tuple(operand, operand, operand).map(([test, value, otherwise]) => `${test} ? ${value} : ${otherwise}`),
);
const entry = fc
  .tuple(key, fc.constantFrom(": ", " = ", ":  "), fc.oneof(scalar, list, formula), fc.constantFrom("", "", ","))
  .map((parts) => parts.join(""));
// prettier-ignore
const other = fc.constantFrom(
  "", "[s]", "b {", "}", "c:", "d >", "<", "- e: 1", "- 1", "l: [", "]", "+ 1", ".trim()", "# note", "#cron \"x\" {", "f: () => {", "else {", "oops",
);
const block = fc
  .tuple(key, fc.constantFrom(" {", ": {"), fc.array(entry, { maxLength: 2 }), fc.constantFrom("}", "  },"))
  .map(([name, opening, entries, closing]) =>
    [name + opening, ...entries.map((text) => ` ${text}`), closing].join("\n"),
  );
const line = fc
  .tuple(
    fc.constantFrom("", "", "", "  ", "  ", "\t"),
    fc.oneof({ arbitrary: entry, weight: 3 }, { arbitrary: other, weight: 1 }, { arbitrary: block, weight: 1 }),
  )
  .map((parts) => parts.join(""));

test("a space and a tab at the end of a line read alike, in batches or not", () => {
  const read = (lines: string[], ending: string, batchSize: number) => {
    const source = new Source("a.tsk", [...lines, ""].join("\n").replaceAll("\n", ending));
    const { ast, diagnostics } = parseSource(source, DEFAULT_LIMITS, batchSize);
    const comments = ast.comments.map(({ start }) => start);
    return { members: ast.members, comments, errors: diagnostics.map((d) => [d.code, d.line, d.column, d.message]) };
  };
  fc.assert(
    fc.property(fc.array(line, { maxLength: 10 }), fc.constantFrom("\n", "\r\n"), (lines, end) => {
      expect(read(lines, ` ${end}`, 2)).toEqual(read(lines, `\t${end}`, Infinity));
    }),
    { seed: 1, numRuns: Number(process.env.RUNS ?? 2000) },
  );
});

test("a space after a reference in a string changes nothing", () => {
  const word = fc.constantFrom("a", "_b1", "0", "1e5", "true", "NIL", "nullable", "in", "if", "else", "lambda", "a-b");
  const reference = fc.tuple(fc.constantFrom("", "@"), fc.array(word, { minLength: 1, maxLength: 3 }));
  const read = (text: string) => {
    const { ast, diagnostics } = parse(text);
    const [{ value }] = ast.members as any[];
    return diagnostics.length > 0 ? diagnostics.map(({ code }) => code) : value.parts;
  };
  fc.assert(
    fc.property(reference, ([sigil, words]) => {
      const written = sigil + words.join(".");
      expect(read(`a: "x\${${written}}"`)).toEqual(read(`a: "x\${${written} }"`));
    }),
    { seed: 1, numRuns: 500 },
  );
});
