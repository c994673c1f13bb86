/** The rules of the language that need a host's options. */
import { expect, test } from "vitest";
import { defineOperator, loadString } from "../../src/index.js";
import { errorsOf } from "./support.js";

test("the context comes after locals and before entries, and a dollar skips it", async () => {
  const text = '$who: "file"\n$f: who => @who\na: [@who, $who, @f("local")]';
  expect(await loadString(text, { context: { who: "host" } })).toEqual({ a: ["host", "file", "local"] });
});

test("a key that only the hidden block has offers the dollar form", async () => {
  const errors = await errorsOf(loadString("auth { x: 1 }\na: @auth.x", { context: { auth: {} } }));
  expect(errors).toMatchObject([{ code: "unknown-key", hint: expect.stringContaining("$auth.x") }]);
});

test("a call is the file's function, then the host's operator, then the built-in one", async () => {
  const operators = ["upper", "lower"].map((name) =>
    defineOperator({ name, params: { text: "string" }, run: () => "host" }),
  );
  const text = '$upper: s => "file"\na: [@upper("x"), @lower("x"), @trim(" x")]';
  expect(await loadString(text, { operators })).toEqual({ a: ["file", "host", "x"] });
});

test("values are the last layer, and conditions and references see them", async () => {
  const text = 'n: 1 / 0\nif (@n == 2) { s: "n=$n", m: 1 }';
  expect(await loadString(text, { values: { n: 2, m: "@n" } })).toEqual({ n: 2, s: "n=2", m: "@n" });
});

test("the tunables option wins over the environment", async () => {
  const options = { tunables: { size: 3 }, env: { TUSK_TUNABLE_SIZE: "2" } };
  expect(await loadString('a: @learn("size", 1)', options)).toEqual({ a: 3 });
});

test("a function reaches the host as an async one, and gives it real secrets", async () => {
  const { f } = (await loadString('f: (a, b = "!") => @secret(a) + b')) as { f: (a: string) => Promise<string> };
  await expect(f("x")).resolves.toBe("x!");
});
