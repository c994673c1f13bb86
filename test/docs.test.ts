/**
 * Runs the manual's examples, each in a folder that holds the `file=NAME` blocks above it on its page.
 *
 * | Block            | Must                                                                       |
 * | ---------------- | -------------------------------------------------------------------------- |
 * | `tsk`            | load; and give the value of a `json` block directly after it               |
 * | `tsk error=CODE` | fail with that code                                                        |
 * | `tsk fragment`   | parse                                                                      |
 * | `js`             | run as an ES module against the built package                              |
 * | `console`        | show what its `$` lines print in a shell, standard error included          |
 * | other `fragment` | nothing                                                                    |
 */
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { describe, expect, test, vi } from "vitest";
import { loadFile, parse, TuskError } from "../src/index.js";
import { operatorFamilies } from "../src/operators/index.js";
import { folderWith, ROOT } from "./support/folder.js";
import { type Block, readBlocks } from "./support/markdown.js";
import { operatorsPage } from "./support/operators-page.js";
import { NOW, TUSK } from "./support/tusk.js";

vi.setConfig({ testTimeout: 60_000 });

const OPERATORS = "docs/operators.md";
const EXAMPLES = "docs/examples";
const SILENT = { info() {}, warn() {}, error() {} };

type Files = Record<string, string>;

for (const page of ["README.md", ...filesIn("docs", ".md")].filter((name) => name !== OPERATORS)) {
  const blocks = readBlocks(fs.readFileSync(path.join(ROOT, page), "utf8"));
  let above: Files = {};
  blocks.forEach((block, index) => {
    const files = (above = block.marks.file ? { ...above, [block.marks.file]: block.text } : above);
    const check = checkOf(block, blocks[index + 1]);
    if (check) test(`${page}:${block.line}`, () => check(files));
  });
}

test("every link between pages leads to a heading that exists", () => {
  const textOf = (page: string) => fs.readFileSync(page, "utf8").replace(/^( *)(`{3,})[^]*?^\1\2$/gm, "");
  const anchorsOf = (page: string) =>
    [...textOf(page).matchAll(/^#+ (.+)$/gm)].map(([, title]) =>
      title!
        .toLowerCase()
        .replace(/[^\p{L}\p{N} _-]/gu, "")
        .replaceAll(" ", "-"),
    );
  const links = ["README.md", ...filesIn("docs", ".md")].flatMap((page) =>
    [...textOf(path.join(ROOT, page)).matchAll(/\]\(([\w./-]*)#([^)]+)\)/g)].map(([, file, anchor]) => ({
      page,
      file,
      anchor,
    })),
  );
  const broken = links.filter(
    ({ page, file, anchor }) => !anchorsOf(path.join(ROOT, page, ...(file ? ["..", file] : []))).includes(anchor!),
  );
  expect(broken).toEqual([]);
  expect(links.length).toBeGreaterThan(100);
});

test.each(filesIn(EXAMPLES, ".tsk"))("%s loads with no warning", async (file) => {
  const onWarning = vi.fn();
  await load(path.join(ROOT, file), { onWarning });
  expect(onWarning).not.toHaveBeenCalled();
});

describe(OPERATORS, () => {
  test("is what the declarations say", async () => {
    await expect(operatorsPage(operatorFamilies)).toMatchFileSnapshot(path.join(ROOT, OPERATORS));
  });

  test.each(operatorFamilies.filter(({ heads }) => heads))("$title names its first words", ({ heads, operators }) => {
    const names = operators().flatMap(({ name, aliases = [] }) => [name, ...aliases]);
    expect(new Set(names.map((name) => name.split(".")[0]))).toEqual(new Set(heads?.split(" ")));
  });

  test.each(operatorFamilies.flatMap((family) => family.operators()))(
    "the example of $name loads",
    async (operator) => {
      const folder = folderWith({ "main.tsk": operator.example });
      await expect(load(path.join(folder, "main.tsk"))).resolves.toBeTypeOf("object");
    },
  );
});

function filesIn(folder: string, extension: string): string[] {
  const names = fs.readdirSync(path.join(ROOT, folder));
  return names.filter((name) => name.endsWith(extension)).map((name) => `${folder}/${name}`);
}

function load(file: string, options = {}) {
  return loadFile(file, { env: {}, now: NOW, logger: SILENT, onWarning() {}, ...options });
}

function checkOf(block: Block, next: Block | undefined): ((files: Files) => unknown) | undefined {
  const { language, marks, text } = block;
  const isRun = marks.file === undefined && marks.fragment === undefined;
  const expected = next?.adjoins && next.language === "json" && !next.marks.file ? next.text : undefined;
  if (language === "js" && isRun) return (files) => runScript(text, files);
  if (language === "console" && isRun) return (files) => runSession(text, files);
  if (language !== "tsk" || marks.file?.endsWith(".tsk") === false) return undefined;
  if (marks.fragment !== undefined || (!isRun && !expected && !marks.error)) {
    return () => expect(parse(text).diagnostics.filter(({ severity }) => severity === "error")).toEqual([]);
  }
  return async (files) => {
    const name = marks.file ?? "example.tsk";
    const loading = load(path.join(folderWith({ ...files, [name]: text }), name));
    if (marks.error) return expect(loading).rejects.toMatchObject({ name: TuskError.name, code: marks.error });
    const inexact = (_: string, item: unknown) => (typeof item === "bigint" ? Number(item) : item);
    const value = JSON.parse(JSON.stringify(await loading, inexact));
    if (expected) expect(value).toEqual(JSON.parse(expected));
  };
}

/** A folder from which the built package and the project's dependencies can be imported. */
function projectWith(files: Files): string {
  const outer = folderWith(Object.fromEntries(Object.entries(files).map(([name, text]) => [`app/${name}`, text])));
  const folder = path.join(outer, "app");
  fs.mkdirSync(path.join(folder, "node_modules/.bin"), { recursive: true });
  fs.symlinkSync(path.join(ROOT, "node_modules"), path.join(outer, "node_modules"));
  fs.symlinkSync(ROOT, path.join(folder, "node_modules/tusk-config"));
  fs.symlinkSync(TUSK, path.join(folder, "node_modules/.bin/tusk"));
  return folder;
}

function runScript(text: string, files: Files) {
  const cwd = projectWith({ ...files, "example.mjs": text });
  const { status, stderr } = spawnSync(process.execPath, ["example.mjs"], { cwd, env: {}, timeout: 30_000 });
  expect(status, String(stderr)).toBe(0);
}

function runSession(text: string, files: Files) {
  const cwd = projectWith(files);
  const PATH = [path.join(cwd, "node_modules/.bin"), path.dirname(process.execPath), "/usr/bin", "/bin"].join(":");
  const session = [...text.matchAll(/^\$ (.*)\n/gm)].map(([line, command]) => {
    const { stdout } = spawnSync("sh", ["-c", `exec 2>&1; ${command}`], { cwd, env: { PATH }, timeout: 30_000 });
    return line + String(stdout);
  });
  expect(session.join("")).toBe(text);
}
