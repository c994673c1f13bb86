import { describe, expect, test } from "vitest";
import { defineOperator, loadString, loadStringSync } from "../../src/index.js";
import { errorsOf, lines } from "./support.js";

/** Answers only when `count` calls are waiting together. */
function meeting(count: number) {
  const waiting: (() => void)[] = [];
  const run = () =>
    new Promise((resolve) => {
      if (waiting.push(() => resolve(1)) === count) for (const answer of waiting) answer();
    });
  return defineOperator({ name: "meet", run });
}

test.each([
  ["entries", lines(20, (i) => `a${i}: @meet()`)],
  ["sections", lines(20, (i) => `[s${i}]\na: @meet() + 1`)],
  ["list items", `a: [${lines(20, () => "@meet()")}]`],
  ["function calls", `$f: () => @meet()\n${lines(20, (i) => `a${i}: @f()`)}`],
  ["entries after an effect", `@assert(true)\n${lines(20, (i) => `a${i}: @meet()`)}`],
])("the waits of %s overlap", async (_, text) => {
  const value = await loadString(text, { operators: [meeting(20)] });
  expect(JSON.stringify(value).match(/[:,[][12]/g)).toHaveLength(20);
});

test("a write waits for the reads before it, and holds back those after it", async () => {
  const events: string[] = [];
  const run = async ({ label }: { label: string }) => {
    events.push(`+${label}`);
    await new Promise(setImmediate);
    events.push(`-${label}`);
  };
  const params = { label: "string" } as const;
  const operators = [
    defineOperator({ name: "get", params, run }),
    defineOperator({ name: "put", params, run, writes: true }),
  ];
  await loadString('a: @get("a")\nb { x: @get("b") }\nc { x: @put("c") }\nd: @get("d")\ne: @get("e")', { operators });
  expect(events.join(" ")).toBe("+a +b -a -b +c -c +d +e -d -e");
});

test("a signal cancels a wait", async () => {
  const controller = new AbortController();
  const operators = [defineOperator({ name: "stop", run: () => new Promise(() => controller.abort()) })];
  const errors = await errorsOf(loadString("a: @stop()", { operators, signal: controller.signal }));
  expect(errors).toMatchObject([{ code: "limit", message: expect.stringContaining("cancelled") }]);
});

describe("a synchronous load", () => {
  test("runs functions, effects and branches, and may skip a wait", () => {
    const text = '$f: x => x + 1\n@assert(true)\nif (true) { a: @f(1) }\nb: true ? 1 : @query("SELECT 1")';
    expect(loadStringSync(text)).toEqual({ a: 2, b: 1 });
  });

  test.each(['@query("SELECT 1")', "@sleep(1)", "@meet()"])("is an `async` error at %s", (call) => {
    const diagnostics = [expect.objectContaining({ code: "async", line: 2, column: 4 })];
    expect(() => loadStringSync(`a: @b\nb: ${call}`, { operators: [meeting(1)] })).toThrow(
      expect.objectContaining({ diagnostics }),
    );
  });
});
