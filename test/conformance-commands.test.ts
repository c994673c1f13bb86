/** Each of these cases starts a process, so they are not among the language's quick tests. */
import { expect } from "vitest";
import type { Case } from "./support/cases.js";
import { expectDiagnostics, testCases } from "./support/conformance.js";
import { folderWith } from "./support/folder.js";
import { tusk } from "./support/tusk.js";

testCases(({ sections }) => sections.run !== undefined, runCommand);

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
