import fs from "node:fs";
import path from "node:path";
import { describe, expect, test, vi } from "vitest";
import { type Diagnostic, loadFile, TuskError } from "../dist/index.mjs";
import { type Case, readCases, type Section } from "./support/cases.js";
import { folderWith, ROOT } from "./support/folder.js";
import { NOW, tusk } from "./support/tusk.js";

vi.setConfig({ testTimeout: 60_000 });

const FIXTURES = path.join(ROOT, "spec-fixtures");

for (const file of fs.readdirSync(FIXTURES).filter((name) => name.endsWith(".cases"))) {
  describe(file, () => {
    for (const one of readCases(fs.readFileSync(path.join(FIXTURES, file), "utf8"))) {
      test(one.name, () => (one.sections.run ? runCommand(one) : runLibrary(one)));
    }
  });
}

async function runLibrary({ files, env, sections }: Case) {
  const warnings: Diagnostic[] = [];
  const loading = loadFile(path.join(folderWith(files), "main.tsk"), {
    env,
    now: NOW,
    onWarning: (warning) => warnings.push(warning),
  });
  if (sections.error) {
    const outcome = await loading.catch((thrown: unknown) => {
      if (thrown instanceof TuskError) return thrown;
      throw thrown;
    });
    expect(outcome).toBeInstanceOf(TuskError);
    const errors = (outcome as TuskError).diagnostics.filter(({ severity }) => severity === "error");
    expectDiagnostics(errors, sections.error);
  } else {
    expect(JSON.parse(JSON.stringify(await loading))).toEqual(JSON.parse(sections.value!.text));
    expectDiagnostics(
      warnings.sort((a, b) => a.line - b.line),
      sections.warnings,
    );
  }
}

function runCommand({ files, env, sections }: Case) {
  const { status, stdout, stderr } = tusk(sections.run!.words, { cwd: folderWith(files), env });
  const output = stdout + stderr;
  expect(status, output).toBe(Number(sections.exit?.words[0] ?? 0));
  expect(stderr).not.toMatch(/^\s+at .*:\d+:\d+\)?$/m);
  if (sections.stdout) expect(stdout.replace(/\s/g, "")).toBe(sections.stdout.text.replace(/\s/g, ""));
  if (sections.diagnostics) expectDiagnostics(JSON.parse(stdout), sections.diagnostics);
  for (const text of sections.shows?.lines ?? []) expect(output).toContain(text);
  for (const text of sections.hides?.lines ?? []) expect(output).not.toContain(text);
}

/** Each line of the section is `code line`, then text that the message or the hint contains. */
function expectDiagnostics(actual: Diagnostic[], section: Section | undefined) {
  const expected = (section?.lines ?? []).map((text) => {
    const [code, line, ...words] = text.split(" ");
    return { code, line: Number(line), says: expect.stringContaining(words.join(" ")) };
  });
  expect(actual.map(({ code, line, message, hint = "" }) => ({ code, line, says: `${message} ${hint}` }))).toEqual(
    expected,
  );
}
