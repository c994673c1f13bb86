/** Sizes at which recursion overflows the stack, and quadratic work runs into the `steps` or `loadTime` limit. */
import path from "node:path";
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { check, loadString } from "../../src/index.js";
import { folderWith } from "../support/folder.js";
import { errorsOf, lines } from "./support.js";

vi.setConfig({ testTimeout: 120_000 });

const LINKS = 100_000;
const MANY = 10_000;
const chain = lines(LINKS, (i) => `$a${i}: $a${i + 1}`);

describe("a chain of references", () => {
  test("resolves", async () => {
    expect(await loadString(`r: $a0\n${chain}$a${LINKS}: 1`)).toEqual({ r: 1 });
  });

  test("resolves from a condition", async () => {
    expect(await loadString(`if ($a0) { r: 1 }\n${chain}$a${LINKS}: true`)).toEqual({ r: 1 });
  });

  test("that closes is one error, which lists every link", async () => {
    const errors = await errorsOf(loadString(`${chain}$a${LINKS}: $a0`));
    expect(errors.map(({ code, line, related }) => [code, line, related?.length])).toEqual([["cycle", 1, LINKS + 1]]);
  });

  test("grows behind a wait", async () => {
    const links = lines(MANY, (i) => `$b${i + 1}: $c${i}\n$c${i}: $b${i}`);
    expect(await loadString(`$b0: @sleep(0.001) ?? 1\n${links}r: $b${MANY}`)).toEqual({ r: 1 });
  });

  test("passes through a condition at each link", async () => {
    const links = lines(MANY, (i) => `$s${i} { if ($s${i + 1}.x) { x: 1 } }`);
    expect(await loadString(`if ($s0.x) { r: 1 }\n${links}$s${MANY} { x: 1 }`)).toEqual({ r: 1 });
  });
});

describe("definitions that build on each other", () => {
  const limits = { steps: 30 * MANY };

  test.each([
    ["a: 0", "a: @a + 1", MANY],
    ["a: 0", "if (true) { a: @a + 1 }", MANY],
    ["a { n: 0 }", "a { n: @a.n + 1 }", { n: MANY }],
    ["a: []", "a: @a + [1]", Array(MANY).fill(1)],
    ["a: []", "a: [...@a, 1]", Array(MANY).fill(1)],
    ["a.l: []", "a.l: @a.l + [1]", { l: Array(MANY).fill(1) }],
  ])("%s, then %s", async (first, next, a) => {
    expect(await loadString(`${first}\n${lines(MANY, () => next)}`, { limits })).toEqual({ a });
  });

  test("blocks that each read the whole block before", async () => {
    const text = `o { n: 0 }\n${lines(MANY, () => "o { size: @len(@o) }")}`;
    expect(await loadString(text, { limits: { steps: 300 * MANY }, onWarning() {} })).toEqual({ o: { n: 0, size: 2 } });
  });

  test.each([
    [() => "o { ...@o, k: 1 }", { n: 0, k: 1 }],
    [() => "o: { ...@o, n: @n + 1 }", { n: MANY }],
    [
      (i: number) => `o { ...@o, k${i}: ${i} }`,
      { n: 0, ...Object.fromEntries(Array.from({ length: MANY }, (_, i) => [`k${i}`, i])) },
    ],
  ])("blocks that each spread the one before: %s", async (next, o) => {
    const text = `o { n: 1 - 1 }\n${lines(MANY, next)}`;
    expect(await loadString(text, { limits: { steps: 500 * MANY }, onWarning() {} })).toEqual({ o });
  });

  test("a chain of spreads can be checked", async () => {
    const text = `o { n: 0 }\n${lines(MANY, (i) => `o { ...@o, k${i}: 1 }`)}`;
    expect(await check(path.join(folderWith({ "main.tsk": text }), "main.tsk"))).toEqual([]);
  });

  test("a chain of spreads gives what it gives when every spread is copied", async () => {
    const usual = fc.constantFrom("a: #", "k#: #", "l: [#]", "b: @a + #", "a: @a + #", "d { k#: 1 }", "n: @len(@o)");
    const rare = fc.constantFrom(
      "$v: #",
      "c: $v",
      "o { z: # }",
      "if (# > 9) { a: # }",
      "...{ e: # }",
      "a: integer = #",
    );
    const members = fc.array(fc.oneof({ weight: 60, arbitrary: usual }, { weight: 1, arbitrary: rare }), {
      maxLength: 2,
    });
    const outcome = (parts: string[][], spread: string) => {
      const blocks = parts.map((each, i) => `o { ${[spread, ...each].join(", ").replaceAll("#", String(i))} }`);
      const loading = loadString(`$v: 0\no { a: 1, url: "x\${a}" }\n${blocks.join("\n")}`, { onWarning() {} });
      return loading.then(JSON.stringify, ({ diagnostics }) => diagnostics[0].code);
    };
    const property = fc.asyncProperty(fc.array(members, { minLength: 18, maxLength: 30 }), async (parts) => {
      expect(await outcome(parts, "...@o")).toEqual(await outcome(parts, "...(@o ?? null)"));
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });

  test("a key that is defined in and out of branches by turns", async () => {
    const text = `a: 0\n${lines(LINKS, (i) => `if (true) { a: ${i} }\na: @a + 1`)}`;
    expect(await loadString(text, { onWarning() {} })).toEqual({ a: LINKS });
  });

  test("a block far down a chain is what the blocks up to it merge into", async () => {
    const member = fc.constantFrom(
      "a: #",
      "b: #",
      "c: @a + #",
      "a: @a + #",
      "b: @self['b'] + #",
      "d { k#: 1 }",
      "d: #",
      "e#: 1",
      "if (# > 9) { a: # }",
      "...{ b: # }",
      "$v: #",
      "c: $v",
      "b: integer = #",
    );
    const parts = fc.array(fc.array(member, { minLength: 1, maxLength: 2 }), { minLength: 20, maxLength: 40 });
    const printed = async (text) => JSON.stringify((await loadString(text, { onWarning() {} })).o);
    const property = fc.asyncProperty(parts, async (bodies) => {
      const blocks = bodies.map((body, i) => `o {\n${body.join("\n").replaceAll("#", String(i))}\n}\n`);
      const text = `o { a: 0, b: 0, $v: 0 }\n${blocks.join("")}`;
      expect(await printed(`${text}o: @o`)).toBe(await printed(text));
    });
    await fc.assert(property, { seed: 1, numRuns: 150 });
  });

  test("branches that each read the one before can be checked", async () => {
    const text = `a: 0\n${lines(MANY, () => 'if (@env("X") == "y") { a: @a + 1 }')}`;
    expect(await check(path.join(folderWith({ "main.tsk": text }), "main.tsk"))).toEqual([]);
  });

  test("a sum of lists", async () => {
    const text = `$l: [1]\na: $l${" + $l".repeat(MANY)}\nb: $l`;
    expect(await loadString(text, { limits })).toEqual({ a: Array(MANY + 1).fill(1), b: [1] });
  });

  test("a sum of lists can be checked", async () => {
    const text = `a: [1]${" + [1]".repeat(LINKS)}`;
    expect(await check(path.join(folderWith({ "main.tsk": text }), "main.tsk"))).toEqual([]);
  });

  test("a local list that is read between appends", async () => {
    const text = `$f: () => {\nl: [0]\nfor (i in @range(1, ${MANY})) { @push(l, l[-1] + l.length) }\nreturn l[-1]\n}\nr: @f()`;
    expect(await loadString(text, { limits })).toEqual({ r: (MANY * (MANY + 1)) / 2 });
  });
});

describe("thousands of diagnostics", () => {
  const COUNT = 5000;

  test.each([
    ["unknown-name", (i: number) => `key${i}: @kye${i}`],
    ["unknown-operator", (i: number) => `key${i}: @kye${i}()`],
    ["unknown-key", (i: number) => `key${i}: @self.kye${i}`],
    ["type", (i: number) => `if (1 / 0) { a${i}: 1 }\nb${i}: @self.a${i}`],
  ])("%s", async (code, line) => {
    const errors = await errorsOf(loadString(lines(COUNT, line)));
    expect(errors.map((error) => error.code)).toEqual(Array(COUNT).fill(code));
  });

  test.each([
    ["literal-dollar", (i: number) => `key${i}: "$kye${i}"`],
    ["duplicate-key", (i: number) => `a: ${i}`],
  ])("%s", async (code, line) => {
    const codes: string[] = [];
    await loadString(`a: 0\n${lines(COUNT, line)}`, { onWarning: (warning) => codes.push(warning.code) });
    expect(codes).toEqual(Array(COUNT).fill(code));
  });
});
