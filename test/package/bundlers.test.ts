/** Bundles or traces an application, and runs it where there is no node_modules above it. */
import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { promisify } from "node:util";
import { describe, expect, inject, test } from "vitest";
import { folderWith } from "../support/folder.js";
import { APPLICATION, COMPILED, ownTool, PURE, run, tool, TOOLS } from "./support.js";

const { installed } = inject("package");
const fromTools = createRequire(path.join(TOOLS, "package.json"));
const DIST = "node_modules/tusk-config/dist";
const BANNER = 'import { createRequire } from "node:module"; const require = createRequire(import.meta.url);';
const MISSING = "TUSK_MISSING_PART";

function deployment() {
  const folder = folderWith();
  fs.cpSync(path.join(APPLICATION, "config"), path.join(folder, "config"), { recursive: true });
  return folder;
}

const resultsOf = async (folder: string, program: string) => JSON.parse(await run(folder, process.execPath, program));

const esbuild =
  (...flags: string[]) =>
  (entry: string, output: string) =>
    run(installed, ownTool("esbuild"), entry, "--bundle", "--platform=node", `--outfile=${output}`, ...flags);

const ncc = (entry: string, output: string) =>
  run(installed, tool("ncc"), "build", entry, "--no-cache", "--out", path.dirname(output));

async function webpack(entry: string, output: string) {
  const stats = await promisify(fromTools("webpack"))({
    mode: "production",
    target: "node",
    context: installed,
    entry: `./${entry}`,
    optimization: { minimize: false },
    output: { path: path.dirname(output), filename: path.basename(output) },
  });
  const { errors, warnings } = stats.toJson({ all: false, errors: true, warnings: true });
  expect(errors).toEqual([]);
  // Optional packages, and a search for templates by Liquid, which Tusk replaces with its own.
  const isHarmless = ({ message, moduleName }) =>
    /Can't resolve '(pg|mysql2|bullmq|nodemailer|openid-client|supports-color|picomatch)'/.test(message) ||
    moduleName.endsWith("vendor-liquidjs.cjs");
  expect(warnings.filter((warning) => !isHarmless(warning))).toEqual([]);
}

test.each([
  ["esbuild, as CommonJS", "main.cjs", "out.cjs", esbuild()],
  ["esbuild, minified with names kept", "main.mjs", "out.cjs", esbuild("--minify", "--keep-names")],
  ["esbuild, as an ES module", "main.mjs", "out.mjs", esbuild("--format=esm", `--banner:js=${BANNER}`)],
  ["ncc, from CommonJS", "main.cjs", "index.cjs", ncc],
  ["ncc, from an ES module", "main.mjs", "index.mjs", ncc],
  ["webpack, from CommonJS", "main.cjs", "out.cjs", webpack],
  ["webpack, from an ES module", "main.mjs", "out.cjs", webpack],
])("%s: compiled code is named, and works once it is copied", async (_, entry, program, bundle) => {
  const folder = deployment();
  await bundle(entry, path.join(folder, program));
  const named = { code: MISSING, message: expect.stringMatching(/keep `tusk-config` external, or copy the folder/) };
  expect(await resultsOf(folder, program)).toEqual({ ...PURE, sqlite: named, diskCache: named, fujsen: named });

  fs.cpSync(path.join(installed, DIST, "tusk-assets"), path.join(folder, "tusk-assets"), { recursive: true });
  expect(await resultsOf(folder, program)).toEqual({ ...PURE, ...COMPILED });
});

test("an ES module with no banner loads plain files, and what needs the banner says so", async () => {
  const folder = deployment();
  await esbuild("--format=esm")("main.mjs", path.join(folder, "out.mjs"));
  const results = await resultsOf(folder, "out.mjs");
  const { plain, dotenv, dates, document, format } = PURE;
  expect(results).toMatchObject({ plain, dotenv, dates, document, format });
  expect(results.yaml).toEqual({ code: MISSING, message: expect.stringContaining(BANNER) });
  expectWholeOrMissing(results);
});

test.each(["main.cjs", "main.mjs"])("the files that @vercel/nft finds from %s", async (entry) => {
  const folder = deployment();
  const { fileList } = await fromTools("@vercel/nft").nodeFileTrace([path.join(installed, entry)], { base: installed });
  for (const file of fileList) fs.cpSync(path.join(installed, file), path.join(folder, file));
  expect(await resultsOf(folder, entry)).toEqual({ ...PURE, ...COMPILED });
});

/** No feature may give a fallback, a wrong value, or an error that blames the file. A route logs its error. */
function expectWholeOrMissing(results: Record<string, any>) {
  for (const [name, expected] of Object.entries({ ...PURE, ...COMPILED })) {
    if (results[name]?.code !== MISSING && results[name] !== "a route failed")
      expect(results[name], name).toEqual(expected);
    else if (results[name].message) expect(results[name].message).not.toMatch(/<string>|\.tsk:/);
  }
}

describe("a deployment that has lost files", () => {
  const inDist = (pattern: RegExp) => (folder: string) =>
    fs.readdirSync(path.join(folder, DIST)).flatMap((name) => (pattern.test(name) ? path.join(DIST, name) : []));

  test.each([
    ["the bundled packages", inDist(/^vendor-/), ["jsonSchema", "yaml", "toml", "regex", "memoryCache"]],
    ["the operators", inDist(/^(operators-(?!recovery)|resolve-)/), ["plain", "yaml", "dates", "http", "sqlite"]],
    [
      "the drivers",
      inDist(/^(client|disk|redis|pool)-.{8}\.cjs$|^tusk-assets$/),
      ["http", "sqlite", "diskCache", "fujsen"],
    ],
    ["the dependencies", () => ["node_modules/ioredis", "node_modules/node-cron"], ["cronRule", "redisOutage"]],
  ])("%s: no `@try` hides it, and no file is blamed", async (_, filesOf, broken) => {
    const folder = folderWith();
    fs.cpSync(installed, folder, { recursive: true });
    for (const file of filesOf(folder)) fs.rmSync(path.join(folder, file), { recursive: true });
    const results = await resultsOf(folder, "main.cjs");
    expectWholeOrMissing(results);
    expect(broken.map((name) => results[name].code)).toEqual(broken.map(() => MISSING));
  });
});
