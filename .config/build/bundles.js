/**
 * Bundles src/ as CommonJS, which Node loads sooner than ES modules.
 *
 * - `core.cjs` is all that the library or the command line imports statically, apart from src/cli. There is one copy of
 *   it, whoever loads it. `cli.cjs` is the rest of that, with commander.
 * - Every target of an `await import(…)`, and every module in `LAZY`, is a part: a file that is read only when it is
 *   used. So is a development dependency that is named in `onFirstUse`, since users do not install those.
 * - Parts take modules from those two files, and what they share among themselves from chunks.
 */
import fs from "node:fs";
import path from "node:path";
import * as esbuild from "esbuild";
import { defer, deferChildProcess, deferPackages, lazy, partName, takeFrom, trimChevrotain } from "./plugins.js";

const LIBRARY = "src/index.ts";
const COMMAND_LINE = "src/cli/main.ts";
const SERVER = "src/server/index.ts";
const LAUNCHER = "src/cli/launch.ts";

/**
 * These are imported as usual, and read when one of their exports is first used, since a plain `tusk parse` needs none
 * of them. So use their exports inside functions, and not at the top of a module.
 */
const LAZY = new Set(
  `adapters/cache/index adapters/database/index
  operators/files operators/dates operators/encodings operators/crypto operators/regex operators/output operators/metrics
  operators/validate/index operators/query/index operators/cache/index operators/cache/administration
  operators/network/index operators/recovery operators/fujsen/index operators/serving/index
  syntax/explain syntax/foreign resolve/data-formats resolve/dotenv output/env output/toml output/tsk output/yaml
  load/apply-schema load/document load/explain/index load/explain/shown load/live
  directives/host-handler tooling/format/index tooling/find-files`
    .split(/\s+/)
    .map((name) => `src/${name}.ts`),
);

const { dependencies, devDependencies, peerDependencies } = JSON.parse(fs.readFileSync("package.json", "utf8"));
const INSTALLED = Object.keys({ ...dependencies, ...peerDependencies });
const BUNDLED = Object.keys(devDependencies).filter((name) => !INSTALLED.includes(name));

// Start-up grows with the size of the source. `keepNames` would break functions that travel to a child process as text.
const OUTPUT = { platform: "node", target: "node20.19", minify: !process.env.TUSK_BUILD_READABLE };
const BUNDLE = {
  ...OUTPUT,
  bundle: true,
  write: false,
  metafile: true,
  outdir: "dist",
  outExtension: { ".js": ".cjs" },
  legalComments: "none",
  mainFields: ["module", "main"],
  external: INSTALLED,
  define: { "import.meta.url": "importMeta.url" },
};
const COMMON_JS = { format: "cjs", supported: { "dynamic-import": false } };
const BANNER = `"use strict";var importMeta={get url(){return require("node:url").pathToFileURL(__filename).href}};`;

/** The text of each file by its name, and the source files that went into them. */
export async function bundle() {
  const deferred = new Set([SERVER, ...LAZY]);
  const eager = [lazy(LAZY), defer(deferred), deferPackages(deferred, BUNDLED), trimChevrotain, deferChildProcess];
  const survey = await esbuild.build({
    ...BUNDLE,
    format: "esm",
    entryPoints: [LIBRARY, COMMAND_LINE],
    plugins: eager,
  });
  const { exports } = Object.values(survey.metafile.outputs).find(({ entryPoint }) => entryPoint === LIBRARY);
  const sources = Object.keys(survey.metafile.inputs).filter((file) => file.startsWith("src/"));
  const core = base(
    "core",
    LIBRARY,
    sources.filter((file) => !file.startsWith("src/cli/")),
  );
  const cli = base("cli", COMMAND_LINE, ["commander", ...sources.filter((file) => file.startsWith("src/cli/"))]);

  // esbuild splits only ES modules, so the parts are converted afterwards.
  const parts = await esbuild.build({
    ...BUNDLE,
    format: "esm",
    splitting: true,
    entryPoints: [...deferred].map((file) => ({ in: file, out: partName(file) })),
    plugins: [lazy(LAZY), takeFrom(core, cli)],
  });
  const files = {
    "launch.cjs": (await esbuild.build({ ...BUNDLE, format: "cjs", entryPoints: [LAUNCHER] })).outputFiles[0].text,
    ...entry("index", exports, `require("./core.cjs")["${LIBRARY}"]`),
    ...entry("server", ["createApp"], `require("./${partName(SERVER)}.cjs")`),
  };
  for (const part of parts.outputFiles)
    files[path.basename(part.path)] = linked((await esbuild.transform(part.text, { ...OUTPUT, ...COMMON_JS })).code);

  const builds = [parts];
  for (const [{ name, shared }, ...below] of [[cli, core], [core]]) {
    const contents = [...shared]
      .map((file) => `export * as "${file}" from "${file.replace(/^src/, "./src")}";`)
      .join("");
    const stdin = { contents, resolveDir: "." };
    const built = await esbuild.build({ ...BUNDLE, ...COMMON_JS, stdin, plugins: [...eager, takeFrom(...below)] });
    files[`${name}.cjs`] = linked(built.outputFiles[0].text);
    builds.push(built);
  }
  const inputs = builds.flatMap(({ metafile }) => Object.keys(metafile.inputs));
  refuseCopies(inputs);
  return { files, inputs };
}

/** Two copies of a module have two of each of its constants and classes, which then compare as different. */
function refuseCopies(inputs) {
  const copy = inputs.find((file, index) => /^(src|node_modules)\//.test(file) && inputs.indexOf(file) < index);
  if (copy) throw new Error(`${copy} is bundled twice. Import it in one module, and take it from there.`);
}

/** A file that holds `modules`, and exports those in `shared`, which others import. */
function base(name, main, modules) {
  return { name, modules: new Set(modules), shared: new Set([main]) };
}

function linked(code) {
  return BANNER + code.replace(/require\(\s*"(core|cli):(.+?)"\)/g, 'require("./$1.cjs")["$2"]');
}

/** The files that `require` and `import` load for one of the package's `exports`. */
function entry(name, exports, from) {
  const names = exports.join(", ");
  return {
    [`${name}.cjs`]: `"use strict";\nconst { ${names} } = ${from};\nmodule.exports = { ${names} };\n`,
    [`${name}.mjs`]: `import library from "./${name}.cjs";\nexport const { ${names} } = library;\n`,
  };
}
