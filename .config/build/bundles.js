/**
 * Bundles src/ as CommonJS, which Node loads sooner than ES modules.
 *
 * - `core.cjs` is all that src/index.ts imports statically. There is one copy of it, whoever loads it.
 * - The command line, and every target of an `await import(…)`, is a part: a file that is read only when it is used.
 *   So is a development dependency that the core names in `onFirstUse`, since users do not install those.
 *   Parts take the core's modules from `core.cjs`, and what they share among themselves from chunks.
 */
import fs from "node:fs";
import path from "node:path";
import * as esbuild from "esbuild";

const LIBRARY = "src/index.ts";
const COMMAND_LINE = "src/cli/main.ts";
const SERVER = "src/server/index.ts";
const LAUNCHER = "src/cli/launch.ts";

const { dependencies, devDependencies, peerDependencies } = JSON.parse(fs.readFileSync("package.json", "utf8"));

// Names are kept, for stack traces. `keepNames` would break functions that travel to a child process as text.
const OUTPUT = { platform: "node", target: "node20.19", minifySyntax: true, minifyWhitespace: true };
const BUNDLE = {
  ...OUTPUT,
  bundle: true,
  write: false,
  metafile: true,
  outdir: "dist",
  outExtension: { ".js": ".cjs" },
  legalComments: "none",
  mainFields: ["module", "main"],
  external: Object.keys({ ...dependencies, ...peerDependencies }),
  define: { "import.meta.url": "importMeta.url" },
};
const COMMON_JS = { format: "cjs", supported: { "dynamic-import": false } };
const BANNER = `"use strict";var importMeta={get url(){return require("node:url").pathToFileURL(__filename).href}};`;

/** The text of each file by its name, and the source files that went into them. */
export async function bundle() {
  const deferred = new Set([COMMAND_LINE, SERVER]);
  const survey = await esbuild.build({
    ...BUNDLE,
    format: "esm",
    entryPoints: [LIBRARY],
    plugins: [defer(deferred), deferPackages(deferred)],
  });
  const [{ exports }] = Object.values(survey.metafile.outputs);

  const shared = new Set([LIBRARY]);
  // esbuild splits only ES modules, so the parts are converted afterwards.
  const parts = await esbuild.build({
    ...BUNDLE,
    format: "esm",
    splitting: true,
    entryPoints: [...deferred].map((file) => ({ in: file, out: partName(file) })),
    plugins: [takeFromCore(new Set(Object.keys(survey.metafile.inputs)), shared), deferChildProcess],
  });
  const core = await esbuild.build({
    ...BUNDLE,
    ...COMMON_JS,
    stdin: { contents: [...shared].map((file) => `export * as "${file}" from "./${file}";`).join(""), resolveDir: "." },
    plugins: [defer(deferred), deferPackages(deferred)],
  });
  const launcher = await esbuild.build({ ...BUNDLE, format: "cjs", entryPoints: [LAUNCHER] });

  const files = {
    "core.cjs": BANNER + core.outputFiles[0].text,
    "launch.cjs": launcher.outputFiles[0].text,
    ...entry("index", exports, `require("./core.cjs")["${LIBRARY}"]`),
    ...entry("server", ["createApp"], `require("./${partName(SERVER)}.cjs")`),
  };
  for (const part of parts.outputFiles) {
    const { code } = await esbuild.transform(part.text, { ...OUTPUT, ...COMMON_JS });
    files[path.basename(part.path)] =
      BANNER + code.replace(/require\(\s*"core:(.+?)"\)/g, 'require("./core.cjs")["$1"]');
  }
  return { files, inputs: [core, parts].flatMap(({ metafile }) => Object.keys(metafile.inputs)) };
}

/** The files that `require` and `import` load for one of the package's `exports`. */
function entry(name, exports, from) {
  const names = exports.join(", ");
  return {
    [`${name}.cjs`]: `"use strict";\nconst { ${names} } = ${from};\nmodule.exports = { ${names} };\n`,
    [`${name}.mjs`]: `import library from "./${name}.cjs";\nexport const { ${names} } = library;\n`,
  };
}

function partName(file) {
  return file.replace(/^src\/|\.ts$/g, "").replaceAll("/", "-");
}

function sourceFile({ resolveDir, path: specifier }) {
  return path.relative(".", path.resolve(resolveDir, specifier)).replaceAll(path.sep, "/").replace(/\.js$/, ".ts");
}

/** Leaves the targets of `import(…)` out, and adds them to `deferred`. */
function defer(deferred) {
  return plugin("defer", (build) => {
    build.onResolve({ filter: /^\./ }, (request) => {
      if (request.kind !== "dynamic-import") return undefined;
      deferred.add(sourceFile(request));
      return { path: `./${partName(sourceFile(request))}.cjs`, external: true };
    });
  });
}

/** Points `onFirstUse` at the part that holds a bundled package, and adds the package to `deferred`. */
function deferPackages(deferred) {
  return plugin("defer-packages", (build) => {
    build.onLoad({ filter: /\.ts$/ }, (file) => ({
      loader: "ts",
      contents: fs
        .readFileSync(file.path, "utf8")
        .replace(/(onFirstUse<[^;]*?>\(\s*")([^"]+)/g, (whole, call, name) => {
          if (!Object.hasOwn(devDependencies, name) || BUNDLE.external.includes(name)) return whole;
          deferred.add(name);
          return `${call}./${partName(name)}.cjs`;
        }),
    }));
  });
}

/** Leaves the core's modules out, and adds those that are imported to `shared`. */
function takeFromCore(core, shared) {
  return plugin("take-from-core", (build) => {
    build.onResolve({ filter: /^(\.|src\/)/ }, (request) => {
      const file = sourceFile(request);
      if (!core.has(file)) return undefined;
      if (request.kind === "entry-point") throw new Error(`The core imports ${file} both statically and on demand`);
      shared.add(file);
      return { path: `core:${file}`, external: true };
    });
  });
}

/** commander loads `child_process`, and with it all of Node's networking, for subcommands that are programs. */
const deferChildProcess = plugin("defer-child-process", (build) => {
  build.onResolve({ filter: /^node:child_process$/ }, ({ importer }) =>
    importer.includes("commander") ? { path: "child-process", namespace: "deferred" } : undefined,
  );
  build.onLoad({ filter: /./, namespace: "deferred" }, () => ({
    contents: `module.exports = new Proxy({}, { get: (_, name) => require("node:child_process")[name] });`,
  }));
});

function plugin(name, setup) {
  return { name, setup };
}
