import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { check } from "../../src/index.js";
import { operatorFamilies } from "../../src/operators/index.js";
import { analyze } from "../../src/tooling/analysis/index.js";
import { directiveRules } from "../../src/tooling/rules/directive-rules.js";
import { readCases } from "../support/cases.js";
import { folderWith, ROOT } from "../support/folder.js";
import { readBlocks } from "../support/markdown.js";

const read = (file: string) => fs.readFileSync(path.join(ROOT, file), "utf8");
const filesIn = (folder: string, extension: string) =>
  fs.readdirSync(path.join(ROOT, folder)).flatMap((name) => (name.endsWith(extension) ? `${folder}/${name}` : []));

function errorsIn(label: string, files: Record<string, string | Uint8Array>, name = "main.tsk") {
  const baseDir = folderWith(files);
  const analysis = analyze([{ path: name }], { baseDir });
  analysis.apply(directiveRules);
  return analysis.diagnostics
    .filter(({ severity }) => severity === "error")
    .map(({ file, line, code, message }) => `${label}: ${file}:${line} ${code} ${message}`);
}

test.each(filesIn("spec-fixtures", ".cases"))("no error in the cases of %s that load", (file) => {
  const loading = readCases(read(file)).filter(({ sections }) => sections.value);
  expect(loading.flatMap(({ name, files }) => errorsIn(name, files))).toEqual([]);
});

test.each(["README.md", ...filesIn("docs", ".md")])("no error in the examples of %s that load", (page) => {
  const files: Record<string, string> = {};
  const blocks = readBlocks(read(page));
  const errors = blocks.flatMap(({ language, marks, text, line }, index) => {
    if (marks.file) files[marks.file] = text;
    const next = blocks[index + 1];
    const isLoaded = !marks.file || (next?.adjoins && next.language === "json" && !next.marks.file);
    if (language !== "tsk" || marks.error || marks.fragment !== undefined || !isLoaded) return [];
    const name = marks.file ?? "example.tsk";
    return errorsIn(`line ${line}`, { ...files, [name]: text }, name);
  });
  expect(errors).toEqual([]);
});

test("no error in the example files, or in those of the operators", () => {
  const examples = [
    ...filesIn("docs/examples", ".tsk").map((file) => [file, read(file)]),
    ...operatorFamilies.flatMap(({ operators }) => operators().map(({ name, example }) => [name, example])),
  ];
  expect(examples.flatMap(([name, text]) => errorsIn(name!, { "main.tsk": text! }))).toEqual([]);
});

test.each(["board", "kubernetes"])("no diagnostic in the example project %s", async (project) => {
  expect(await check(path.join(ROOT, "docs/examples", project))).toEqual([]);
});
