import { expect, test } from "vitest";
import { fromPlain } from "../../src/evaluate/values/plain.js";
import { Source } from "../../src/source/source.js";
import { KnownSchema } from "../../src/tooling/known-schema.js";

const site = { source: new Source("a", ""), span: { start: 0, end: 0 } };

/** The paths that fail in a document where `port` is 1 and `mode` is unknown. */
function failures(schema: object, open = false) {
  const keys = new Map([
    ["port", { site, value: 1 }],
    ["mode", { site, value: undefined }],
  ]);
  return new KnownSchema(fromPlain(schema), site)
    .problems({ site, value: undefined, keys, open })
    .map(({ path }) => path);
}

const high = { properties: { port: { minimum: 2 } } };
const live = { properties: { mode: { const: "live" } } };

test.each<[object, string[]]>([
  [high, ["port"]],
  [{ $defs: { high }, allOf: [{ $ref: "#/$defs/high" }] }, ["port"]],
  [{ properties: { port: { anyOf: [{ type: "string" }, { type: "null" }] } } }, ["port"]],
  [{ required: ["mode", "name"] }, ["name"]],
  [{ properties: { port: true }, additionalProperties: false }, ["mode"]],
  [{ properties: { mode: { type: "string", format: "email", required: ["x"], enum: ["a"] } } }, []],
  [{ if: live, else: high }, []],
  [{ $schema: "http://json-schema.org/draft-07/schema#", if: live, else: high }, []],
  [{ $defs: { high }, anyOf: [live, { $ref: "#/$defs/high" }] }, []],
  [{ not: { properties: { mode: { type: "object" } } } }, []],
  [{ oneOf: [live, { properties: { mode: { type: "string" } } }], unevaluatedProperties: false }, []],
])("%j", (schema, paths) => {
  expect(failures(schema)).toEqual(paths);
});

test("a key is not missing where keys are computed", () => {
  expect(failures({ required: ["name"] }, true)).toEqual([]);
});

test("a key that only a branch gives decides nothing", () => {
  const keys = new Map([["port", { site, value: 1, optional: true }]]);
  const schema = new KnownSchema(fromPlain({ dependentRequired: { port: ["host"] } }), site);
  expect(schema.problems({ site, value: fromPlain({ port: 1 }), keys })).toEqual([]);
  const certain = new Map([["port", { site, value: 1 }]]);
  expect(schema.problems({ site, value: fromPlain({ port: 1 }), keys: certain })).toHaveLength(1);
});

test("a known document meets the whole schema", () => {
  const schema = new KnownSchema(fromPlain({ if: live, else: high, properties: { mode: { format: "email" } } }), site);
  expect(schema.problems({ site, value: fromPlain({ port: 1, mode: "x" }) }).map(({ path }) => path)).toEqual([
    "port",
    "mode",
  ]);
});

test("formats are those of @validate.schema", () => {
  const schema = new KnownSchema(fromPlain({ properties: { home: { format: "url" } } }), site);
  expect(schema.warnings).toEqual([]);
  expect(schema.problems({ site, value: fromPlain({ home: "x" }) }).map(({ path }) => path)).toEqual(["home"]);
});

test("a faulty schema is an error, and a misspelt keyword a warning", () => {
  expect(() => failures({ type: "strin" })).toThrow(/cannot be used/);
  expect(new KnownSchema(fromPlain({ minimun: 1 }), site).warnings[0]?.message).toContain("minimun");
});
