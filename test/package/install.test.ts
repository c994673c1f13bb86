/** Installs the package as its users do, with each package manager, and runs it on each runtime. */
import fs from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, inject, test } from "vitest";
import { folderWith, writeFiles } from "../support/folder.js";
import { APPLICATION, attempt, COMPILED, PURE, run, tool } from "./support.js";

const { archive, installed, source } = inject("package");
const PACKAGE = path.join(installed, "node_modules/tusk-config");
const EVERYTHING = { ...PURE, ...COMPILED };
const NODE = process.execPath;

/** What is exported can never be withdrawn. */
const EXPORTS = [
  "TuskError",
  "check",
  "defineDirective",
  "defineOperator",
  "format",
  "loadFile",
  "loadFileSync",
  "loadString",
  "loadStringSync",
  "openFile",
  "parse",
  "stringify",
];

const json = async (cwd: string, ...command: string[]) => JSON.parse(await run(cwd, ...command));
const filesIn = (folder: string) => fs.readdirSync(folder, { recursive: true }) as string[];

function application() {
  const folder = folderWith();
  fs.cpSync(APPLICATION, folder, { recursive: true });
  return folder;
}

async function expectToWork(folder: string, runtime: string[], tusk: string[]) {
  for (const main of ["main.cjs", "main.mjs"]) expect(await json(folder, ...runtime, main)).toEqual(EVERYTHING);
  expect(await json(folder, ...tusk, "parse", "config/app.tsk")).toEqual(PURE.plain);
}

describe("npm", () => {
  test("from the archive", () => expectToWork(installed, [NODE], [path.join(installed, "node_modules/.bin/tusk")]));

  test("from a git URL", async () => {
    const folder = application();
    await run(folder, "npm", "install", "--no-audit", "--no-fund", `git+${pathToFileURL(source).href}`);
    await expectToWork(folder, [NODE], [path.join(folder, "node_modules/.bin/tusk")]);
  });

  test("`import` and `require` give the same names, and the same classes", async () => {
    const program = `
      import { createRequire } from "node:module";
      import * as imported from "tusk-config";
      import * as server from "tusk-config/server";
      const required = createRequire(import.meta.url)("tusk-config");
      console.log(JSON.stringify([...[imported, required, server].map((one) => Object.keys(one).sort()), imported.TuskError === required.TuskError]));`;
    expect(await json(installed, NODE, "--input-type=module", "--eval", program)).toEqual([
      EXPORTS,
      EXPORTS,
      ["createApp"],
      true,
    ]);
  });

  test("at most 45 MB in 40 packages, with no install script", () => {
    const { packages } = JSON.parse(fs.readFileSync(path.join(installed, "package-lock.json"), "utf8"));
    const names = Object.keys(packages).filter(Boolean);
    expect(names.length).toBeLessThanOrEqual(40);
    expect(names.filter((name) => packages[name].hasInstallScript)).toEqual([]);
    const folder = path.join(installed, "node_modules");
    const blocks = filesIn(folder).map((file) => Math.ceil(fs.lstatSync(path.join(folder, file)).size / 4096));
    expect(blocks.reduce((sum, count) => sum + count) * 4096).toBeLessThanOrEqual(45_000_000);
  });

  test("the package holds its manual, the licences of what is bundled, and no V8 cache", () => {
    const files = filesIn(PACKAGE);
    expect(files.filter((file) => file.endsWith(".v8"))).toEqual([]);
    for (const page of files.filter((file) => /^(README|docs.*)\.md$/.test(file))) {
      for (const [, link] of fs.readFileSync(path.join(PACKAGE, page), "utf8").matchAll(/\]\(([\w./-]+)[#)]/g)) {
        expect(files, `${page} links to it`).toContain(path.join(page, "..", link).replace(/\/$/, ""));
      }
    }
    const notices = fs.readFileSync(path.join(PACKAGE, "dist/THIRD-PARTY-NOTICES.txt"), "utf8");
    for (const name of [
      "chevrotain",
      "commander",
      "yaml",
      "swagger-ui-dist",
      "@photostructure/sqlite",
      "@jitl/quickjs-wasmfile-release-sync",
    ]) {
      expect(notices).toContain(`\n${name} `);
    }
  });
});

test("pnpm", async () => {
  const folder = application();
  await run(folder, tool("pnpm"), "add", archive);
  await expectToWork(folder, [NODE], [tool("pnpm"), "exec", "tusk"]);
});

test("Yarn Plug'n'Play", async () => {
  const folder = application();
  const registry = (await run(folder, "npm", "config", "get", "registry")).trim();
  writeFiles(folder, {
    "yarn.lock": "",
    ".yarnrc.yml": `nodeLinker: pnp\nnpmRegistryServer: ${registry}\nenableImmutableInstalls: false\n`,
  });
  await run(folder, tool("yarn"), "add", `tusk-config@file:${archive}`);
  expect(fs.existsSync(path.join(folder, "node_modules/tusk-config"))).toBe(false);
  await expectToWork(folder, [tool("yarn"), "node"], [tool("yarn"), "tusk"]);
});

test("Bun", async () => {
  const folder = application();
  await run(folder, tool("bun"), "add", archive);
  await expectToWork(folder, [tool("bun"), "--no-install"], [tool("bun"), "--bun", "tusk"]);
});

test("Deno", () => {
  const deno = [tool("deno"), "run", "--allow-all", "--no-lock"];
  return expectToWork(installed, deno, [...deno, "node_modules/tusk-config/bin/tusk.js"]);
});

test("Jest, whose tests run in a context of their own", async () => {
  writeFiles(installed, {
    "tusk.test.js": `
      const tusk = require("tusk-config");
      test("features", async () => {
        expect(await require("./features.cjs")(tusk, require("tusk-config/server"))).toEqual(${JSON.stringify(EVERYTHING)});
      }, 200_000);
      test("missing files", async () => {
        await expect(tusk.loadFile("absent.tsk")).rejects.toMatchObject({ name: "TuskError", code: "file" });
        await expect(tusk.loadString('@import("absent.tsk")', { baseDir: "." })).rejects.toMatchObject({ code: "import" });
        expect(tusk.loadFileSync(require("node:url").pathToFileURL("config/app.tsk")).port).toBe(80);
      }, 200_000);`,
  });
  const { failed, stderr } = await attempt(installed, [tool("jest"), "--no-cache", "tusk.test.js"]);
  expect(failed, stderr).toBe(false);
});
