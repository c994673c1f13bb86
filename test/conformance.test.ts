import path from "node:path";
import { expect } from "vitest";
import { type Diagnostic, loadFile, TuskError } from "../dist/index.mjs";
import type { Case } from "./support/cases.js";
import { expectDiagnostics, testCases } from "./support/conformance.js";
import { folderWith } from "./support/folder.js";
import { NOW } from "./support/tusk.js";

testCases(({ sections }) => !sections.run, runLibrary);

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
