import fc from "fast-check";
import type { Value } from "../../src/evaluate/values/value.js";
import { type FormatName, FORMATS } from "../../src/output/index.js";
import { print } from "../../src/output/writer.js";
import { DEFAULT_LIMITS } from "../../src/source/limits.js";
import { exactInteger } from "../../src/syntax/numbers.js";

export const RUNS = { seed: 20260304, numRuns: 400 };

const TRAPS = [
  ...String.raw`$x $ ${"${"} ${"${x}"} #{ #{x} } { [ ] # #api @ @x @env("A") @env('A') @nope(1) \ \\ \n \u0041 C: C:\ ' " """ ''' . ... ,
    ; : = - --- ? * & ! % | > < << ~ // /* <<<A if else for in return try catch default __proto__ constructor true NULL
    nil yes No on OFF y n 0 1 10 007 0o7 0x1F 1_000 1e3 e3 1.10 .inf .NaN 12:30 2024-01-15 8000-9000 version a b é 日本 😀 “ $(x)`.split(
    /\s+/,
  ),
  ...`\`| |\t|\n|\r|\r\n|\x1b|\x7f|\x85|\xa0|\u2028|\ufeff|\ufffd|\uffff`.split("|"),
];

/** Strings made of what some format gives a meaning. */
export function texts(...more: string[]) {
  return fc.oneof(
    { weight: 4, arbitrary: fc.string({ unit: fc.constantFrom(...TRAPS, ...more), maxLength: 4 }) },
    { weight: 1, arbitrary: fc.string({ unit: "grapheme", maxLength: 6 }) },
  );
}

export function objects(text = texts("\0"), extra: fc.Arbitrary<Value> = fc.constant(null), key = text) {
  const scalar = fc.oneof(
    { weight: 4, arbitrary: text },
    fc.boolean(),
    fc.integer(),
    fc.double({ noNaN: true, noDefaultInfinity: true }).map((number) => number + 0),
    fc.constantFrom(1e20, 1e21, -1e-7, 2 ** 53),
    fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(exactInteger),
    extra,
  );
  return fc.letrec<{ value: Value; object: Map<string, Value> }>((tie) => ({
    value: fc.oneof({ maxDepth: 4 }, scalar, fc.array(tie("value"), { maxLength: 3 }), tie("object")),
    object: fc.array(fc.tuple(key, tie("value")), { maxLength: 4 }).map((entries) => new Map(entries)),
  })).object;
}

export function printed(value: Value, format: FormatName, limits = {}, reveal = false): string {
  return print(value, FORMATS[format], { ...DEFAULT_LIMITS, ...limits }, reveal).bytes.toString();
}

/** Data from any reader in one comparable form, with keys in order or sorted. */
export function comparable(data: unknown, sort = false): unknown {
  if (typeof data === "bigint") return exactInteger(data);
  if (typeof data !== "object" || data === null) return data;
  if (Array.isArray(data)) return data.map((item) => comparable(item, sort));
  const entries: [string, unknown][] = data instanceof Map ? [...data] : Object.entries(data);
  if (sort) entries.sort(([a], [b]) => (a < b ? -1 : 1));
  return { entries: entries.map(([key, item]) => [key, comparable(item, sort)]) };
}
