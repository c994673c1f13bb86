/** What the cases in spec-fixtures/operators.cases cannot say: host options, and properties. */
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { defineOperator, loadString, loadStringSync } from "../../src/index.js";
import { stopClock } from "../support/clock.js";

const evaluate = (expression, context = {}, options = {}) =>
  loadStringSync(`result: ${expression}`, { env: {}, context, ...options }).result;
const holds = (...property) => fc.assert(fc.property(...property), { seed: 1, numRuns: 100 });
const overLimit = (name) => expect.objectContaining({ code: "limit", message: expect.stringContaining(name) });
const anyText = fc.string({ unit: "binary" });

describe("text", () => {
  test("is cut and counted by code points", () => {
    const position = fc.integer({ min: -12, max: 12 });
    holds(anyText, position, position, (s, from, to) => {
      expect(evaluate("[@len(@s), @s.length, @s.substring(@from, @to)]", { s, from, to })).toEqual([
        Array.from(s).length,
        Array.from(s).length,
        Array.from(s).slice(from, to).join(""),
      ]);
    });
  });

  test("comes back from each encoding", () => {
    const both = "[@base64.decode(@base64.encode(@s)), @url.decode(@url.encode(@s)), @split(@s, 'a').join('a')]";
    holds(anyText, (s) => {
      expect(evaluate(both, { s })).toEqual([s, s, s]);
    });
  });
});

test("json.stringify agrees with JSON.stringify", () => {
  holds(fc.jsonValue(), fc.nat(3), (v, n) => {
    expect(evaluate("@json.stringify(@v, @n)", { v, n })).toBe(JSON.stringify(v, null, n));
  });
});

test("includes agrees with ==", () => {
  const leaf = fc.constantFrom(0, 1, "1", "", null, false);
  const small = fc.oneof(leaf, fc.array(leaf, { maxLength: 1 }), fc.dictionary(fc.constantFrom("0", "a"), leaf));
  holds(fc.array(small), small, (xs, x) => {
    expect(evaluate("@includes(@xs, @x) == @any(@xs, item == @x)", { xs, x })).toBe(true);
  });
});

test("round agrees with Intl", () => {
  holds(fc.integer(), fc.nat(3), (thousandths, digits) => {
    const n = thousandths / 1000;
    const expected = Number(n.toLocaleString("en-US", { maximumFractionDigits: digits, useGrouping: false })) + 0;
    expect(evaluate("@round(@n, @digits)", { n, digits })).toBe(expected);
  });
});

describe("dates", () => {
  test("the timezone option holds for formats, parts and text without an offset", () => {
    const options = { now: new Date("2026-01-01T02:00:00Z"), timezone: "America/New_York" };
    expect(evaluate('[@date("c"), @date.year(), @date.now(), @date.add(0, "2026-07-01")]', {}, options)).toEqual([
      "2025-12-31T21:00:00-05:00",
      2025,
      "2026-01-01T02:00:00.000Z",
      "2026-07-01T04:00:00.000Z",
    ]);
  });

  test.each([
    ["a day of 23 hours", "America/New_York", "2026-03-08T05:00:00Z", 23],
    ["a day of 25 hours", "America/New_York", "2026-11-01T04:00:00Z", 25],
    ["a midnight that is skipped", "America/Sao_Paulo", "2018-11-04T02:00:00Z", 1],
  ])("seconds_until_midnight over %s", (_, timezone, now, hours) => {
    expect(evaluate("@seconds_until_midnight()", {}, { timezone, now: new Date(now) })).toBe(hours * 3600);
  });

  test("the clock of a zone agrees with Intl, and reads back", () => {
    const zones = fc.constantFrom("Europe/Dublin", "Australia/Lord_Howe", "America/St_Johns", "Pacific/Apia");
    holds(fc.integer({ min: 0, max: 2 ** 31 }), zones, (t, timeZone) => {
      const clock = new Date(t * 1000).toLocaleString("sv-SE", { timeZone });
      const both = '[@t, @clock].map(@date.format(item, "Y-m-d H:i:s", @timeZone))';
      expect(evaluate(both, { t, clock, timeZone })).toEqual([clock, clock]);
    });
  });

  test("one load sees one instant", async () => {
    const pass = stopClock();
    const options = { operators: [defineOperator({ name: "pass", run: async () => pass(5) })] };
    const [before, , after] = (await loadString("a: [@now(), @pass(), @now()]", options)).a;
    expect(after).toBe(before);
    expect(evaluate("@now()")).not.toBe(before);
  });
});

test("a change to any part of an encrypted value is noticed", () => {
  const sealed = evaluate('@encrypt("hunter2", key: "k")');
  for (const at of [10, 35, 50, sealed.length - 2]) {
    const changed = sealed.slice(0, at) + (sealed[at] === "A" ? "B" : "A") + sealed.slice(at + 1);
    expect(() => evaluate('@decrypt(@changed, key: "k")', { changed })).toThrow("cannot be decrypted");
  }
});

describe("limits", () => {
  test("a pattern that backtracks is stopped, and patterns work afterwards", () => {
    const search = "@regex.match(@s, '^(?=a)(a+)+$')";
    expect(() => evaluate(search, { s: `${"a".repeat(60)}!` }, { limits: { callTime: 0.05 } })).toThrow(
      overLimit("callTime"),
    );
    expect(evaluate(search, { s: "aaa" })).toBe(true);
  });

  test("a long search on the linear engine is stopped too", () => {
    const context = { s: "a".repeat(1_000_000) };
    expect(() => evaluate("@regex.extract(@s, 'a.*b|a')", context, { limits: { callTime: 0.05 } })).toThrow(
      overLimit("callTime"),
    );
  });

  test.each([
    "@array.sort(@xs)",
    "@array.unique(@xs)",
    "@array.reverse(@xs)",
    "@array.flatten(@xs)",
    "@includes(@xs, -1)",
    "@sum(@xs)",
    "@join(@xs)",
    "@json.stringify(@xs)",
    "@upper(@s)",
    "@hash(@s)",
  ])("%s counts its work", (expression) => {
    const context = { xs: Array.from({ length: 2000 }, (_, i) => i), s: "a".repeat(100_000) };
    expect(() => evaluate(expression, context, { limits: { steps: 1000 } })).toThrow(overLimit("steps"));
  });

  test("flattening a list that doubles meets the limit", () => {
    const doubled = "@array.flatten(@reduce(@range(1, 60), (x, _) => [x, x], [1]))";
    expect(() => evaluate(doubled, {}, { limits: { listItems: 1000 } })).toThrow(overLimit("listItems"));
  });

  test.each(["@json.stringify(X)", "@array.flatten(X)", "@array.unique(X)"])("%s refuses a deep value", (call) => {
    const deep = "@reduce(@range(1, 50000), (x, _) => [x], [])";
    expect(() => evaluate(call.replace("X", deep))).toThrow(overLimit("nesting"));
  });
});

describe("output", () => {
  test("each level goes to the logger, and text cannot forge a line", () => {
    const lines = [];
    const level = (name) => (line) => lines.push(`${name}: ${line}`);
    const logger = { info: level("info"), warn: level("warn"), error: level("error") };
    const text = '@log("a", 1, null)\n@log.info([1])\n@log.warn("b\\nc\\u001b[2J")\n@log.error("x" + @secret("y"))';
    expect(loadStringSync(text, { logger })).toEqual({});
    expect(lines).toEqual(["info: a 1 null", "info: [1]", "warn: b\\nc\\u001b[2J", "error: [secret]"]);
  });

  test("a synchronous load cannot sleep", () => {
    expect(() => evaluate("@sleep(0)")).toThrow(expect.objectContaining({ code: "async" }));
  });

  test("a sleep ends at the deadline of the load", async () => {
    await expect(loadString('@sleep("100w")', { limits: { loadTime: 0.05 } })).rejects.toEqual(overLimit("loadTime"));
  });

  test("documents do not share metrics", () => {
    expect([evaluate('@metrics.increment("n")'), evaluate('@metrics.increment("n")')]).toEqual([1, 1]);
  });
});
