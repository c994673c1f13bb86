import { execFileSync } from "node:child_process";
import { parse } from "dotenv";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Unprintable } from "../../src/output/writer.js";
import { folderWith } from "../support/folder.js";
import { printed, RUNS, texts } from "./data.js";

function isHeld(text: string): boolean {
  try {
    return printed(new Map([["a", text]]), "dotenv") !== "";
  } catch (thrown) {
    if (thrown instanceof Unprintable && thrown.message.includes("`a`")) return false;
    throw thrown;
  }
}

test("dotenv and node --env-file read back exactly all that is not refused", () => {
  const dense = fc.string({ unit: fc.constantFrom(..."'\"`\\nr#= \n\t$a\u2028\u00a0"), maxLength: 7 });
  const samples = fc.sample(fc.oneof(texts("export ", "\nV1=x"), dense), { ...RUNS, numRuns: 5000 });
  const values = new Map(samples.filter(isHeld).map((text, index) => [`V${index}`, text]));
  expect(values.size).toBeGreaterThan(4500);
  const file = printed(values, "dotenv");
  const expected = Object.fromEntries(values);
  expect(parse(file)).toEqual(expected);
  const script = "console.log(JSON.stringify(process.env))";
  const options = { cwd: folderWith({ "a.env": file }), env: {}, encoding: "utf8" } as const;
  expect(JSON.parse(execFileSync(process.execPath, ["--env-file=a.env", "-e", script], options))).toMatchObject(
    expected,
  );
}, 60_000);

test.each(["", "it's", `{"a":"it's"}`, "a\nb", "a\\nb", "C:\\dir\\", "a'b\"c`d", " #"])("holds %j", (text) => {
  expect(parse(printed(new Map([["a", text]]), "dotenv"))).toEqual({ A: text });
});

test.each(["a\rb", "# \\", "'\"`", "\0"])("refuses %j", (text) => {
  expect(isHeld(text)).toBe(false);
});
