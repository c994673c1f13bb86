import fc from "fast-check";
import { expect, test } from "vitest";
import { toPlain } from "../../src/evaluate/values/plain.js";
import { loadStringSync } from "../../src/index.js";
import { writeTsk } from "../../src/output/tsk.js";
import { print } from "../../src/output/writer.js";
import { DEFAULT_LIMITS } from "../../src/source/limits.js";
import { Source } from "../../src/source/source.js";
import { SOURCE_FORMATS, type SourceFormat } from "../../src/tooling/convert/formats.js";
import { readCommented, readForeign } from "../../src/tooling/convert/index.js";
import { formatText } from "../../src/tooling/format/index.js";

function converted(text: string, format: SourceFormat): string {
  const { data, remarks } = readCommented(new Source("input", text), format, DEFAULT_LIMITS);
  return print(data, (value, out) => writeTsk(value, out, remarks), DEFAULT_LIMITS).bytes.toString();
}

test.each<[SourceFormat, string, string]>([
  ["yaml", "# only", "# only\n"],
  ["yaml", "# head\n\n\n# a\na: 1 # one\n\nb: 2\n\n# end", "# head\n\n# a\na: 1 # one\n\nb: 2\n\n# end\n"],
  ["yaml", "a: # x\n  b: 1\n  # in\n# out\nc: {}\n  # d: 1", "a: { # x\n  b: 1\n  # in\n}\n# out\nc: {\n  # d: 1\n}\n"],
  ["yaml", "l:\n# first\n- a: 1 # x\n- 2 # y", "l: [\n  # first\n  {\n    a: 1 # x\n  },\n  2, # y\n]\n"],
  ["yaml", "l: [1, 2] # x\nt: | # y\n  # text\n# z\nn: # w", 'l: [1, 2] # x\nt: "# text\\n" # y\n# z\nn: null # w\n'],
  ["yaml", "a: &a\n  x: 1 # once\nb: *a", "a: {\n  x: 1 # once\n}\nb: {\n  x: 1\n}\n"],
  ["yaml", "# x\n1\n--- # y\n2", "documents: [\n  # x\n  1,\n  # y\n  2,\n]\n"],
  ["toml", "a = 1\n\n# t\n[t.u] # h\nb = 2 # x", "a: 1\n\nt: {\n  # t\n  u: { # h\n    b: 2 # x\n  }\n}\n"],
  ["toml", "l = [\n  1, # x\n  # y\n] # z", "l: [\n  1, # x\n  # y\n] # z\n"],
  ["ini", ";x\n[s] ; y\na = 1 ; z\n\nb = '2' # w", '# x\ns: { # y\n  a: "1" # z\n\n  b: "2" # w\n}\n'],
  ["env", "# x\nA=1 # y\n\n#B=2\nC='3\n4' # z", '# x\nA: "1" # y\n\n# B=2\nC: "3\\n4" # z\n'],
  ["properties", "a=1\n\n! x\nb.c=2 # text", 'a: "1"\n\nb: {\n  # x\n  c: "2 # text"\n}\n'],
  ["json", '/**\n * x\n * y\n */\n{"a": 1, // z\n"b": [/* w */]}', "# x\n# y\na: 1 # z\nb: [] # w\n"],
  ["yaml", "#cache {\na: 1 #tusk-ignore near-miss", "# cache {\na: 1 # `tusk-ignore` near-miss\n"],
])("%s: %j", (format, text, expected) => {
  expect(converted(text, format)).toBe(expected);
});

/** `^` is where lines of comments may stand, and `~` where one may end a line. */
const TEMPLATES: Record<SourceFormat, string> = {
  yaml: "^a: &a~\n^  b: 1~\n^  c: []~\n^l:~\n^- x: 1~\n^  y: [~\n^    1,~\n^    {}~\n    ]~\n^-~\n^  - 2~\n^m:~\n^  <<: *a~\n^k:~\n^  v~\n^n: *a~\n^",
  toml: "^a.b = 1~\n^l = [~\n^1,~\n^{ x = 1 },~\n^]~\n^[t.u]~\n^2 = 1~\n^1 = 1~\n^[[i]]~\n^[t]~\n^[[i]]~\n^x = []~\n^",
  json: '^{~\n^"a":~\n^1,~\n^"l": [~\n^1,~\n^{~\n^}~\n^],~\n^"a": {"b": 2}~\n^}~\n^',
  ini: "^a = 1~\n^[s.t]~\n^l[] = 1~\n^l[] = '2'~\n^[u]~\n^[s.t]~\n^b = 1~\n^b = 2~\n^",
  env: '^A=1~\n^B="2\n3"~\n^A=4~\n^',
  properties: "^a.b=1\n^c=2\\\n  3\n^a.d=4\n^c.e=5\n^a.b=6\n^",
};
const MARKERS: Record<SourceFormat, string> = { yaml: "#", toml: "#", json: "//", ini: ";", env: "#", properties: "!" };
const PIECES = [
  "cache {",
  "cache 5m",
  "if x {",
  "}",
  "{",
  "#",
  "/*",
  "*/",
  "//",
  " ",
  "\t",
  "\\",
  '"',
  "'",
  "${a}",
  "é",
];
const body = fc
  .array(fc.constantFrom(...PIECES, "tusk-ignore near-miss ", "!", "a: 1", "@env(", "\u00a0"), { maxLength: 4 })
  .map((pieces) => pieces.join(""));
const slot = fc.record({ bodies: fc.array(body, { maxLength: 2 }), indent: fc.nat(5), isParted: fc.boolean() });

test.each(SOURCE_FORMATS)("no comment of %s is lost or takes effect, and the result is formatted", (format) => {
  const template = TEMPLATES[format];
  const plain = new Source("input", template.replace(/[~^]/g, ""));
  const value = toPlain(readForeign(plain, format, DEFAULT_LIMITS).data);
  fc.assert(
    fc.property(fc.infiniteStream(slot), (slots) => {
      let count = 0;
      const comment = (text: string): string => `${MARKERS[format]}${text}<${count++}>${text}`;
      const text = template.replace(/[~^]/g, (kind) => {
        const { bodies, indent, isParted } = slots.next().value;
        if (kind === "~") return bodies[0] === undefined ? "" : ` ${comment(bodies[0])}`;
        return bodies.map((each: string) => `${" ".repeat(indent)}${comment(each)}\n${isParted ? "\n" : ""}`).join("");
      });
      const result = converted(text, format);
      const kept = [...result.matchAll(/<(\d+)>/g)].map(([, number]) => Number(number));
      expect(kept.sort((a, b) => a - b)).toEqual([...Array(count).keys()]);
      expect(loadStringSync(result, { env: {}, onWarning: ({ message }) => expect.fail(message) })).toEqual(value);
      expect(result).not.toMatch(/tusk-ignore\s/);
      expect(formatText(result)).toBe(result);
    }),
    { seed: 15, numRuns: 100 },
  );
});
