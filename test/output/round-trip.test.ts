import { execFileSync } from "node:child_process";
import fc from "fast-check";
import * as toml from "smol-toml";
import { expect, test, vi } from "vitest";
import * as yaml from "yaml";
import { toPlain } from "../../src/evaluate/values/plain.js";
import { comparable, objects, printed, RUNS, texts } from "./data.js";

vi.setConfig({ testTimeout: 60_000 });

test("JSON reads back as the same data", () => {
  const inexact = (_: string, item: unknown) => (typeof item === "bigint" ? Number(item) : item);
  fc.assert(
    fc.property(objects(texts("\0", "\ud800")), (value) => {
      expect(JSON.stringify(JSON.parse(printed(value, "json")))).toBe(JSON.stringify(toPlain(value), inexact));
    }),
    RUNS,
  );
});

test.each(["1.1", "1.2"] as const)("YAML %s reads back as the same data, in order", (version) => {
  fc.assert(
    fc.property(objects(texts("\0", "long ".repeat(250))), (value) => {
      const read = yaml.parse(printed(value, "yaml"), { version, intAsBigInt: true, mapAsMap: true });
      expect(comparable(read)).toEqual(comparable(value));
    }),
    RUNS,
  );
});

test("TOML reads back as the same data", () => {
  fc.assert(
    fc.property(objects(texts("\0"), fc.constant([new Map([["row", new Map()]])])), (value) => {
      const read = toml.parse(printed(value, "toml"), { integersAsBigInt: true });
      expect(comparable(read, true)).toEqual(comparable(value, true));
    }),
    RUNS,
  );
});

test("a shell reads every variable back exactly", () => {
  const values = fc.sample(texts(), { ...RUNS, numRuns: 2000 });
  const show = values.map((_, index) => `printf '%s\\0' "$LIST_${index}"\n`).join("");
  const input = printed(new Map([["list", values]]), "env") + show;
  expect(execFileSync("sh", { input, encoding: "utf8" }).split("\0")).toEqual([...values, ""]);
});
