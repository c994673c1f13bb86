import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { fromPlain } from "../../src/evaluate/values/plain.js";
import { Callable, dict, Handle, Secret, type Value } from "../../src/evaluate/values/value.js";
import { type FormatName, FORMATS } from "../../src/output/index.js";
import { OverLimit, print, Unprintable } from "../../src/output/writer.js";
import { DEFAULT_LIMITS } from "../../src/source/limits.js";
import { objects, printed, RUNS, texts } from "./data.js";

vi.setConfig({ testTimeout: 60_000 });

class Stub extends Callable {
  call(): never {
    throw new Error("printing calls no function");
  }
}

class Store extends Handle {
  family = "store";
  toData = () => dict({ password: new Secret("hunter2") });
}

const SAMPLE = fromPlain({
  db: { host: "a b", ports: [1, 2] },
  country: "no",
  big: 9007199254740993n,
  tiny: 1e-7,
  users: [{ name: "it's $5" }, { name: "$x" }],
  empty: {},
});

test.each<[FormatName, string]>([
  [
    "yaml",
    `db:\n  host: a b\n  ports:\n    - 1\n    - 2\ncountry: "no"\nbig: 9007199254740993\ntiny: 1.0e-7\nusers:\n  - name: "it's $5"\n  - name: "$x"\nempty: {}\n`,
  ],
  [
    "toml",
    `db.host = "a b"\ndb.ports = [1, 2]\ncountry = "no"\nbig = 9007199254740993\ntiny = 1e-7\n\n[[users]]\nname = "it's $5"\n\n[[users]]\nname = "$x"\n\n[empty]\n`,
  ],
  [
    "env",
    `DB_HOST='a b'\nDB_PORTS_0='1'\nDB_PORTS_1='2'\nCOUNTRY='no'\nBIG='9007199254740993'\nTINY='1e-7'\nUSERS_0_NAME='it'\\''s $5'\nUSERS_1_NAME='$x'\nEMPTY=''\n`,
  ],
  [
    "tsk",
    `db: {\n  host: "a b"\n  ports: [1, 2]\n}\ncountry: "no"\nbig: 9007199254740993\ntiny: 1e-7\nusers: [\n  {\n    name: "it's \\$5"\n  },\n  {\n    name: '$x'\n  },\n]\nempty: {}\n`,
  ],
])("the layout of %s", (format, text) => {
  expect(printed(SAMPLE, format)).toBe(text);
});

test("JSON is laid out as JSON.stringify does it", () => {
  const plain = { a: [1, { b: [] }, {}], c: null };
  expect(printed(fromPlain(plain), "json")).toBe(`${JSON.stringify(plain, null, 2)}\n`);
});

// A stream is made from a list, and each of its documents is written as `yaml` is.
describe.each(Object.keys(FORMATS).filter((name) => name !== "yaml-stream") as FormatName[])("%s", (format) => {
  test("keeps the order of integer-like keys", () => {
    const inner = new Map(["9", "10", "2"].map((key) => [key, true]));
    expect(printed(dict({ a: inner }), format).match(/\d+/g)).toEqual(["9", "10", "2"]);
  });

  test("leaves functions out", () => {
    expect(printed(dict({ a: 1, f: new Stub() }), format)).toBe(printed(dict({ a: 1 }), format));
  });

  test("hides secrets unless asked, also in a handle", () => {
    const value = dict({ a: [new Store()], b: new Secret(dict({ hunter2: 1 })) });
    expect(printed(value, format)).toBe(printed(fromPlain({ a: [{ password: "[secret]" }], b: "[secret]" }), format));
    expect(print(value, FORMATS[format], DEFAULT_LIMITS).hidden).toEqual(["a", 0, "password"]);
    const revealed = fromPlain({ a: [{ password: "hunter2" }], b: { hunter2: 1 } });
    expect(printed(value, format, {}, true)).toBe(printed(revealed, format));
  });

  test("refuses a value that doubles, without spelling it out", () => {
    let value: Value = [];
    for (let times = 0; times < 100; times++) value = times % 2 ? dict({ a: value, b: value }) : [value, value];
    expect(() => printed(value, format, { outputSize: 2 ** 60 })).toThrow(OverLimit);
  });

  test("holds the size limit to the byte", () => {
    const keys = fc.constantFrom("a", "b", "long");
    fc.assert(
      fc.property(
        objects(format === "dotenv" ? fc.constantFrom("a", "é #") : texts(), fc.constant(""), keys),
        (value) => {
          const size = Buffer.byteLength(printed(value, format));
          expect(() => printed(value, format, { outputSize: size })).not.toThrow();
          expect(() => printed(value, format, { outputSize: size - 1 })).toThrow(OverLimit);
        },
      ),
      { ...RUNS, numRuns: 100 },
    );
  });

  test("refuses a value that is too deep for the stack", () => {
    let value: Value = 1;
    for (let depth = 0; depth < 100_000; depth++) value = dict({ a: value });
    expect(() => printed(value, format)).toThrow(/nested too deeply/);
  });
});

test("a function in a list keeps its place as null", () => {
  expect(JSON.parse(printed([new Stub(), 1], "json"))).toEqual([null, 1]);
});

test.each<[FormatName, unknown, RegExp]>([
  ["toml", { a: { b: [1, null] } }, /`a\.b\[1\]`: TOML has no null/],
  ["toml", { a: [{ "b c": 2n ** 63n }] }, /`a\[0\]\.b c`.*64 bits/],
  ["toml", { a: "\ud800" }, /`a`.*surrogate/],
  ["yaml", { a: ["\udc00"] }, /`a\[0\]`.*surrogate/],
  ["env", { a: "\ud800" }, /`a`.*surrogate/],
  ["env", { a: "\0" }, /`a`.*NUL/],
  ["env", { a: { b: 1 }, "a-b": 2 }, /`a-b`: `a\.b` is also A_B/],
  ["env", { a: [1], A_0: 2 }, /`A_0`: `a\[0\]` is also A_0/],
  ["env", { "1st": 1 }, /`1st`.*digit/],
  ["env", { a: { "x; y": 1 } }, /`a\.x; y`.*name/],
  ["env", { straße: 1 }, /`straße`.*ASCII/],
  ["env", { "a\n": 1 }, /name/],
  ["env", { "": 1 }, /name/],
])("%s names the key that it cannot hold (%#)", (format, plain, message) => {
  expect(() => printed(fromPlain(plain), format)).toThrow(Unprintable);
  expect(() => printed(fromPlain(plain), format)).toThrow(message);
});
