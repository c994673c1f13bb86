import fs from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import type { Diagnostic } from "../../dist/index.mjs";
import { type Case, readCases, type Section } from "./cases.js";
import { ROOT } from "./folder.js";

const FIXTURES = path.join(ROOT, "spec-fixtures");

/** A test for each chosen case of each file of fixtures. */
export function testCases(isChosen: (one: Case) => boolean, run: (one: Case) => unknown) {
  for (const file of fs.readdirSync(FIXTURES).filter((name) => name.endsWith(".cases"))) {
    const cases = readCases(fs.readFileSync(path.join(FIXTURES, file), "utf8")).filter(isChosen);
    if (cases.length === 0) continue;
    describe(file, () => {
      for (const one of cases) test(one.name, () => run(one));
    });
  }
}

/** Each line of the section is `code line`, then text that the message or the hint contains. */
export function expectDiagnostics(actual: Diagnostic[], section: Section | undefined) {
  const expected = (section?.lines ?? []).map((text) => {
    const [code, line, ...words] = text.split(" ");
    return { code, line: Number(line), says: expect.stringContaining(words.join(" ")) };
  });
  expect(actual.map(({ code, line, message, hint = "" }) => ({ code, line, says: `${message} ${hint}` }))).toEqual(
    expected,
  );
}
