import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { loadString, loadStringSync, TuskError } from "../../../src/index.js";
import { validationOperators } from "../../../src/operators/validate/index.js";

vi.setConfig({ testTimeout: 60_000 });

/** Every error and warning of a load. */
function diagnosticsOf(text, options = {}) {
  const warnings = [];
  try {
    loadStringSync(text, { env: {}, onWarning: (warning) => warnings.push(warning), ...options });
    return warnings;
  } catch (thrown) {
    if (thrown instanceof TuskError) return [...thrown.diagnostics, ...warnings];
    throw thrown;
  }
}

test("a failure stands at the rule, and points at the value", () => {
  expect(diagnosticsOf('db { port: 0 }\ncheck: @validate.port("db.port")')).toMatchObject([
    { code: "validation", line: 2, column: 8, path: "db.port", related: [{ line: 1 }] },
  ]);
});

test("an own rule holds for the host's values", () => {
  const text = 'port: @validate.port("port")';
  expect(loadStringSync(text, { values: { port: 80 } })).toEqual({ port: 80 });
  expect(diagnosticsOf(text, { values: { port: 0 } })).toMatchObject([{ code: "validation", line: 1, path: "port" }]);
});

test("a rule checks the arguments of a function that the host calls", async () => {
  const { invite } = await loadString('invite: user => @validate.schema(user, { mail: "required|email" })');
  await expect(invite({ mail: "a@example.com" })).resolves.toEqual({ mail: "a@example.com" });
  await expect(invite({ mail: "a" })).rejects.toMatchObject({ code: "validation" });
});

test("a sandboxed file cannot probe the environment", () => {
  for (const text of ['@validate.required(["TOKEN"])', 'a: @validate.string("TOKEN")']) {
    expect(diagnosticsOf(text, { sandbox: true, env: { TOKEN: "t" } })).toMatchObject([{ code: "permission" }]);
  }
});

describe("no diagnostic shows a secret", () => {
  test.each([
    ...["number", "email", "url", "ip", "port", "uuid", "cron", "object", "password"].map((name) => `${name}($s)`),
    'length("key", 20)',
    'enum($s, ["other"])',
    "enum(1, [$s])",
    'pattern("a b", $s)',
    'pattern("a b", "(" + $s)',
    "type(1, $s)",
    "range(1, @secret(7777777))",
    "range(1, @secret(7777777), 0)",
    'port(0, "not ${$s}")',
    'custom($s, v => "bad ${v}")',
    "string([$s])",
    'url("https://example.com", { allowed_protocols: [$s] })',
    'password("my hunter2 word", { forbidden_words: [$s] })',
    'schema({ a: $s }, { a: "email" })',
    'schema(@secret({ a: "hunter2" }), { a: "email" })',
    "schema({ a: 1 }, { a: $s })",
    'schema(@secret({ a: ["hunter2"] }), { properties: { a: { items: { type: "null" } } } })',
    "schema(@secret({ hunter2: 1 }), { additionalProperties: false })",
    "schema(1, { enum: [$s] })",
    'schema(1, { type: "string", format: $s })',
    'conditional(1, { condition: true, rule: "enum", options: { list: [$s] } })',
    "conditional(1, { condition: true, rule: $s })",
  ])("%s", (call) => {
    const diagnostics = diagnosticsOf(`$s: @env.secure("S")\nkey: $s\nx: @validate.${call}`, { env: { S: "hunter2" } });
    expect(diagnostics.map(({ code }) => code).join()).toMatch(/validation|argument/);
    expect(JSON.stringify(diagnostics)).not.toMatch(/hunter[23]|7777777/);
  });
});

describe("work is bounded", () => {
  test("a pattern in a JSON Schema does not backtrack", () => {
    const text = `@validate.schema("${"a".repeat(200)}!", { type: "string", pattern: '^(a+)+$' })`;
    expect(diagnosticsOf(text)).toMatchObject([{ code: expect.stringMatching(/validation|limit/) }]);
  });

  test("references that double reach the step limit", () => {
    const $defs = { d0: { type: "integer" } };
    for (let level = 1; level < 60; level++) {
      const below = { $ref: `#/$defs/d${level - 1}` };
      $defs[`d${level}`] = { allOf: [below, below] };
    }
    const context = { schema: { $defs, $ref: "#/$defs/d59" } };
    expect(diagnosticsOf("@validate.schema(1, @schema)", { context })).toMatchObject([{ code: "limit" }]);
  });
});

test("whatever it is given, a rule returns its subject or fails with a diagnostic", () => {
  const names = validationOperators.map(({ name }) => name);
  const word = fc.constantFrom("type", "rule", "condition", "options", "required", "min", "items", "string", "message");
  const { value } = fc.letrec((again) => ({
    value: fc.oneof(
      { maxDepth: 2 },
      fc.oneof(word, fc.string(), fc.integer({ min: -2, max: 9 }), fc.boolean(), fc.constant(null)),
      fc.array(again("value"), { maxLength: 3 }),
      fc.dictionary(word, again("value"), { maxKeys: 3, noNullPrototype: true }),
    ),
  }));
  fc.assert(
    fc.property(fc.constantFrom(...names), fc.array(value, { minLength: 1, maxLength: 3 }), (name, args) => {
      const text = `x: @${name}(${args.map((_, index) => `@args[${index}]`).join(", ")})`;
      try {
        expect(loadStringSync(text, { context: { args }, onWarning() {} })).toEqual({ x: args[0] });
      } catch (thrown) {
        if (!(thrown instanceof TuskError)) throw thrown;
        expect(thrown.code).toMatch(/^(validation|argument|async)$/);
        expect(thrown.message).not.toMatch(/undefined|not a function|Cannot read/);
      }
    }),
    { seed: 2, numRuns: 1500 },
  );
});
