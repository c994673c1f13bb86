import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { stringify as toYaml } from "yaml";
import { toPlain } from "../../src/evaluate/values/plain.js";
import { DataError, parseData } from "../../src/resolve/data-formats.js";
import { DEFAULT_LIMITS } from "../../src/source/limits.js";

const read = (format, text, limits = {}) => parseData(text, format, { ...DEFAULT_LIMITS, ...limits });
const plain = (format, text) => toPlain(read(format, text));

function failure(format, text, limits = {}) {
  try {
    read(format, text, limits);
  } catch (thrown) {
    expect(thrown).toBeInstanceOf(DataError);
    return thrown;
  }
  return expect.unreachable();
}

/** JSON text with big integers as floats, as `JSON.parse` reads them. */
const rounded = (value) => JSON.stringify(value, (_, item) => (typeof item === "bigint" ? Number(item) : item));

describe.each([
  ["json", '{"b": 9007199254740993, "__proto__": {"x": 1}, "a": -0}'],
  ["yaml", "b: 9007199254740993\n__proto__: {x: 1}\na: -0.0"],
  ["toml", "b = 9007199254740993\n__proto__ = {x = 1}\na = -0.0"],
])("%s", (format, text) => {
  test.each(["", "\ufeff"])("keeps order, big integers and __proto__", (mark) => {
    expect([...read(format, mark + text)]).toEqual([
      ["b", 9007199254740993n],
      ["__proto__", new Map([["x", 1]])],
      ["a", 0],
    ]);
  });

  test("counts nesting as the language does", () => {
    const nested = (levels) => {
      const lists = "[".repeat(levels - 1) + "]".repeat(levels - 1);
      return format === "toml" ? `a = ${lists}` : `{"a": ${lists}}`;
    };
    expect(read(format, nested(128)).size).toBe(1);
    expect(failure(format, nested(129)).limit).toBe("nesting");
    expect(failure(format, nested(20_000)).limit).toBe("nesting");
    expect(failure(format, nested(20_000), { nesting: Infinity }).message).toContain("400 levels");
    expect(read(format, nested(400), { nesting: Infinity }).size).toBe(1);
  });

  test("answers damaged text with data, or with an error that does not quote it", () => {
    const piece = fc.constantFrom("hunter2", "1", ..."{}[]:,=\"'\\&*!|>%@#-?.\n\t ");
    fc.assert(
      fc.property(fc.array(piece, { maxLength: 12 }), fc.nat(text.length), (pieces, at) => {
        const damaged = text.slice(0, at) + pieces.join("") + text.slice(at);
        try {
          read(format, damaged);
        } catch (thrown) {
          expect(thrown).toBeInstanceOf(DataError);
          expect(thrown.message).not.toMatch(/hunter|9007/);
          expect(thrown.offset).toBeLessThanOrEqual(damaged.length);
        }
      }),
      { seed: 1, numRuns: 1000 },
    );
  });
});

test.each([
  ["json", "", 0, "a value"],
  ["json", "[1,]", 3, "a value"],
  ["json", '{"a": [1, 2', 6, "never closed"],
  ["json", '["a', 1, "never closed"],
  ["json", '"\\x"', 1, "escape"],
  ["json", "01", 1, "nothing after"],
  ["json", "[1e999]", 1, "finite"],
  ["json", "1".repeat(10_001), 0, "digits"],
  ["yaml", "a: &a 1\n---\nb: *a", 15, "no anchor"],
  ["yaml", "a: .inf", 3, "finite"],
  ["yaml", "a: 1\na: 2", 5, "twice"],
  ["yaml", "a: !Ref b", 3, "tag"],
  ["yaml", "a: *b", 3, "no anchor"],
  ["yaml", "a: &b [*b]", 7, "its own anchor"],
  ["yaml", "[a]: 1", 0, "key must be text"],
  ["yaml", "<<: 1", 0, "takes an object"],
  ["toml", "a = 1\na = 2", 6, "redefine"],
  ["toml", "a = '2026-02-30'\nb = 2026-02-30", 21, "date"],
  ["toml", "a = nan", 4, "finite"],
])("%s error %#", (format, text, offset, says) => {
  expect(failure(format, text)).toMatchObject({ offset, message: expect.stringContaining(says) });
});

test("JSON agrees with JSON.parse", () => {
  fc.assert(
    fc.property(fc.jsonValue({ stringUnit: "binary" }), fc.nat(2), (value, indent) => {
      const text = JSON.stringify(value, null, indent);
      expect(rounded(plain("json", text))).toBe(JSON.stringify(JSON.parse(text)));
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("YAML reads what the yaml package writes", () => {
  fc.assert(
    fc.property(fc.jsonValue(), (value) => {
      expect(rounded(plain("yaml", toYaml(value)))).toBe(JSON.stringify(value));
    }),
    { seed: 1, numRuns: 200 },
  );
});

test("integer-like keys keep their place and their spelling", () => {
  expect([...read("json", '{"b": 1, "2": 1, "1": 1}').keys()]).toEqual(["b", "2", "1"]);
  expect([...read("yaml", "b: 1\n2: 1\n1.10: 1\nnull: 1").keys()]).toEqual(["b", "2", "1.10", "null"]);
});

test("dates become ISO text", () => {
  expect(
    plain("toml", "a = 2026-01-02T03:04:05+01:00\nb = 2026-01-02 03:04:05.5\nc = 2026-01-02\nd = 03:04:05"),
  ).toEqual({
    a: "2026-01-02T03:04:05+01:00",
    b: "2026-01-02T03:04:05.500",
    c: "2026-01-02",
    d: "03:04:05",
  });
  expect(plain("yaml", "[2026-01-02, !!timestamp 2026-01-02]")).toEqual(["2026-01-02", "2026-01-02T00:00:00.000Z"]);
});

test("a YAML merge never replaces a key of the object", () => {
  const text = "a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {x: 0, <<: [*a, *b], z: 0, '<<': 0}";
  expect(plain("yaml", text).c).toEqual({ x: 0, y: 1, z: 0, "<<": 0 });
});

test("YAML aliases may be many, but may not multiply or nest without bound", () => {
  const chain = (count, copies) =>
    Array.from({ length: count }, (_, i) => `k${i}: &k${i} [${Array(copies).fill(i ? `*k${i - 1}` : 1)}]`).join("\n");
  expect(read("yaml", chain(2, 500)).get("k1")).toHaveLength(500);
  expect(failure("yaml", chain(12, 9)).message).toContain("aliases");
  expect(failure("yaml", chain(200, 1)).limit).toBe("nesting");
});

test("an empty YAML or TOML text", () => {
  expect([plain("yaml", "# nothing"), plain("toml", "")]).toEqual([null, {}]);
});
