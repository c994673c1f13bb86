import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { fromPlain } from "../../src/evaluate/values/plain.js";
import type { Value } from "../../src/evaluate/values/value.js";
import { loadStringSync } from "../../src/index.js";
import { printTsk } from "../../src/output/tsk.js";
import { comparable, objects, RUNS, texts } from "./data.js";

vi.setConfig({ testTimeout: 60_000 });

function expectRoundTrip(value: Value) {
  const warnings: unknown[] = [];
  const text = Buffer.from(printTsk(value)).toString();
  const loaded = loadStringSync(text, { env: { A: "set" }, onWarning: (warning) => warnings.push(warning) });
  expect(comparable(loaded, true)).toEqual(comparable(value, true));
  expect(warnings).toEqual([]);
}

test("any data loads back the same, with no warning", () => {
  const values = objects(texts("\0", "\ud800"), fc.constantFrom(null, 10n ** 30n));
  fc.assert(fc.property(values, expectRoundTrip), { ...RUNS, numRuns: 2000 });
});

test("keys and text that look like code stay data", () => {
  const words = [
    "if",
    "else",
    "return",
    "for",
    "try",
    "$v",
    "#api",
    "#database",
    "a.b",
    "",
    "@env('A')",
    "C:\n",
    "${a}",
  ];
  for (const word of words) {
    for (const item of [word, [word], { [word]: word }]) expectRoundTrip(fromPlain({ a: 1, [word]: item }));
  }
});

test("nesting is printed as far as it loads", () => {
  const nested = (depth: number, wrap: (inner: Value) => Value): Value => (depth ? wrap(nested(depth - 1, wrap)) : 1);
  for (const wrap of [(inner: Value) => [inner], (inner: Value) => new Map([["a", inner]])]) {
    expectRoundTrip(new Map([["a", nested(128, wrap)]]));
    expect(() => printTsk(new Map([["a", nested(129, wrap)]]))).toThrow(/`nesting` limit/);
  }
});

test("only an object is a file", () => {
  expect(() => printTsk([1])).toThrow(TypeError);
});
