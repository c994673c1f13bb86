/** `npm run build`: writes dist/. It prints nothing, since `npm pack` runs it and prints the archive's name. */
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { bundle } from "./bundles.js";
import { notices } from "./notices.js";

const { files, inputs } = await bundle();
fs.mkdirSync("dist", { recursive: true });
const draft = fs.mkdtempSync(path.resolve("dist/.draft-"));
try {
  write({ ...files, "THIRD-PARTY-NOTICES.txt": notices(inputs) });
  declareTypes();
  for (const file of ["warm-up.tsk", "warm-up-parts.tsk"]) storeCode(file);
  publish();
} finally {
  fs.rmSync(draft, { recursive: true });
}

function write(texts) {
  for (const [name, text] of Object.entries(texts)) fs.writeFileSync(path.join(draft, name), text);
}

/** The declarations are CommonJS, which both kinds of module can import, so each class is one type. */
function declareTypes() {
  const compiler = path.join(createRequire(import.meta.url).resolve("typescript/package.json"), "../bin/tsc");
  node([compiler, "--project", ".config/build/tsconfig.json", "--outDir", path.join(draft, "types")], {
    stdio: ["ignore", "inherit", "inherit"],
  });
  write({ "types/package.json": `{ "type": "commonjs" }\n` });
  for (const [name, module] of Object.entries({ index: "index", server: "server/index" })) {
    const entry = `export * from "./types/${module}.js";\n`;
    write({ [`${name}.d.cts`]: entry, [`${name}.d.mts`]: entry });
  }
}

/** See src/cli/launch.ts. */
function storeCode(file) {
  const program = `
    const { launch, saveCode } = require(${JSON.stringify(path.join(draft, "launch.cjs"))});
    launch(["parse", ".config/build/${file}"]).then(saveCode);`;
  node(["--input-type=commonjs", "--eval", program], { env: {}, stdio: ["ignore", "ignore", "inherit"] });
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

function node(args, options) {
  execFileSync(process.execPath, args, options);
}
