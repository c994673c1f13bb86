/** `npm run build`: writes dist/. It prints nothing, since `npm pack` runs it and prints the archive's name. */
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "rolldown";
import { configurations } from "./bundles.js";
import { notices } from "./notices.js";

const { resolve } = createRequire(import.meta.url);
const ENTRIES = { index: "index", server: "server/index" };

fs.mkdirSync("dist", { recursive: true });
const draft = fs.mkdtempSync(path.resolve("dist/.draft-"));
try {
  const chunks = (await build(configurations(draft))).flatMap(({ output }) => output);
  const exportsOf = (file) => chunks.find(({ fileName }) => fileName === file).exports.join(", ");
  write(nodeEntry("index", "library", exportsOf("index.mjs")));
  write(nodeEntry("server", "library-server", exportsOf("server.mjs")));
  const contents = [...chunks.flatMap(({ moduleIds }) => moduleIds), ...copyCompiledCode(), ...packSwaggerUi()];
  write({ "THIRD-PARTY-NOTICES.txt": notices(contents) });
  declareTypes();
  publish();
} finally {
  fs.rmSync(draft, { recursive: true });
}

/** In Node, `import` and `require` share the CommonJS build, so that a program has one `TuskError`. */
function nodeEntry(name, library, names) {
  const load = `require("./code-cache.cjs").requireCached(module, "./${library}.cjs") ?? require("./${library}.cjs")`;
  return {
    [`${name}.cjs`]: `"use strict";\nconst { ${names} } =\n  ${load};\nmodule.exports = { ${names} };\n`,
    [`${name}.mjs`]: `import library from "./${name}.cjs";\nexport const { ${names} } = library;\n`,
  };
}

/** Gives the paths of the originals. src/adapters/database/sqlite-driver.ts reads these names. */
function copyCompiledCode() {
  const prebuilds = path.join(resolve("@photostructure/sqlite/package.json"), "../prebuilds");
  const originals = new Map([["quickjs.wasm", resolve("@jitl/quickjs-wasmfile-release-sync/wasm")]]);
  for (const file of filesIn(prebuilds)) {
    originals.set(
      `sqlite-${path.dirname(file)}${file.includes(".musl.") ? "-musl" : ""}.node`,
      path.join(prebuilds, file),
    );
  }
  for (const [name, file] of originals) {
    if (/darwin-x64|win32-arm64/.test(name)) write({ [`tusk-assets/${name}.gz`]: gzipSync(fs.readFileSync(file)) });
    else fs.copyFileSync(file, path.join(draft, "tusk-assets", name));
  }
  return originals.values();
}

/** Gives the paths of the originals. src/directives/openapi/swagger-ui.ts reads these names. */
function packSwaggerUi() {
  return ["swagger-ui-bundle.js", "swagger-ui.css"].map((name) => {
    const file = resolve(`swagger-ui-dist/${name}`);
    // The source maps are not shipped.
    const text = fs.readFileSync(file, "utf8").replace(/\/[*/]# sourceMappingURL=\S+\s*$/, "");
    write({ [`tusk-assets/${name}.gz`]: gzipSync(text, { level: 9 }) });
    return file;
  });
}

function write(texts) {
  for (const [name, text] of Object.entries(texts)) fs.writeFileSync(path.join(draft, name), text);
}

/** The declarations are CommonJS, which both kinds of module can import, so each class is one type. */
function declareTypes() {
  const compiler = path.join(resolve("typescript/package.json"), "../bin/tsc");
  execFileSync(
    process.execPath,
    [compiler, "--project", ".config/build/tsconfig.json", "--outDir", path.join(draft, "types")],
    {
      stdio: ["ignore", "inherit", "inherit"],
    },
  );
  keepReachable(path.join(draft, "types"), Object.values(ENTRIES));
  write({ "types/package.json": `{ "type": "commonjs" }\n` });
  for (const [name, module] of Object.entries(ENTRIES)) {
    const entry = `export * from "./types/${module}.js";\n`;
    write({ [`${name}.d.cts`]: entry, [`${name}.d.mts`]: entry });
  }
}

/** The compiler declares every module, and no public type refers to most of them. */
function keepReachable(folder, modules) {
  const reached = new Set(modules.map((module) => path.join(folder, `${module}.d.ts`)));
  for (const file of reached) {
    for (const [, imported] of fs.readFileSync(file, "utf8").matchAll(/(?:from |import\(?) ?"(\.[^"]*)\.js"/g)) {
      reached.add(path.join(file, "..", `${imported}.d.ts`));
    }
  }
  for (const file of filesIn(folder)) if (!reached.has(path.join(folder, file))) fs.rmSync(path.join(folder, file));
}

/** Renames file by file, so that a test which is running never finds one missing or half written. */
function publish() {
  const built = filesIn(draft);
  for (const file of built) {
    fs.mkdirSync(path.dirname(path.join("dist", file)), { recursive: true });
    fs.renameSync(path.join(draft, file), path.join("dist", file));
  }
  for (const file of filesIn("dist")) if (!built.includes(file)) fs.rmSync(path.join("dist", file), { force: true });
}

function filesIn(folder) {
  return fs
    .readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !name.startsWith("."))
    .flatMap((entry) =>
      entry.isDirectory()
        ? filesIn(path.join(folder, entry.name)).map((file) => path.join(entry.name, file))
        : entry.name,
    );
}
