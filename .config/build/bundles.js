/** The Rolldown configurations. docs/architecture.md says what each output is for. */
import fs from "node:fs";
import path from "node:path";

const { dependencies, peerDependencies } = JSON.parse(fs.readFileSync("package.json", "utf8"));
const INSTALLED = Object.keys({ ...dependencies, ...peerDependencies });
const SOURCE = path.resolve("src");
const PACKAGES = path.join(SOURCE, "source/packages.ts");

const isInstalled = (id) => INSTALLED.some((name) => id === name || id.startsWith(`${name}/`));

const INPUT = {
  platform: "node",
  external: isInstalled,
  transform: { target: "node20.19" },
  // On a busy machine this would warn users who build from a clone.
  checks: { bundlerTimings: false },
};
// The code stays readable, so that a stack and the line above an uncaught error make sense without source maps.
const OUTPUT = { comments: false, minifyInternalExports: false, charset: "ascii" };
const COMMON_JS = {
  ...OUTPUT,
  generatedCode: { symbols: false },
  format: "cjs",
  strict: true,
  entryFileNames: "[name].cjs",
  dynamicImportInCjs: false,
};

/** `operators/cache/index.ts` is `operators-cache`, and a package is `vendor-NAME`. */
function nameOf(file, specifier) {
  const name = file.startsWith(SOURCE) ? path.relative(SOURCE, file) : `vendor/${specifier}`;
  return name.replace(/([\\/]index)?\.[jt]s$/, "").replace(/\W+/g, "-");
}

/** What the source takes with `require` stays a file of its own, so that Node reads it only when that line runs. */
const splitAtRequire = {
  name: "split-at-require",
  async resolveId(specifier, importer, { kind }) {
    if (kind !== "require-call" || !importer.startsWith(SOURCE)) return null;
    const { id } = await this.resolve(specifier, importer, { kind });
    const fileName = `${nameOf(id, specifier)}.cjs`;
    this.emitFile({ type: "chunk", id, fileName, preserveSignature: "allow-extension" });
    return { id: `./${fileName}`, external: true };
  },
};

/** Both builds reach packages through one CommonJS file. */
const sharePackages = (from) => ({
  name: "share-packages",
  resolveId: (specifier, importer) =>
    importer && path.resolve(importer, "..", specifier).replace(/\.js$/, ".ts") === PACKAGES
      ? { id: `${from}/packages.cjs`, external: true }
      : null,
});

/** What a package imports for a feature that we never use. It becomes an empty module. */
const UNUSED = {
  // For subcommands that are programs. It takes 5 ms to load.
  commander: "node:child_process",
  // Its own command line, which is 800 KB.
  umzug: "./cli",
};
const withoutUnused = {
  name: "without-unused",
  resolveId: (specifier, importer) =>
    specifier === UNUSED[/.*node_modules[\\/]([^\\/]+)/.exec(importer ?? "")?.[1]] ? "\0unused" : null,
  load: (id) => (id === "\0unused" ? "module.exports = {};" : null),
};

/** One file for a module and all that it imports statically. */
const withImports = (name, file) => ({ name, test: (id) => id === path.join(SOURCE, file) });

/** One file for the modules of a folder. What they import from elsewhere stays apart, for others to load alone. */
const wholeFolder = (name, folder) => ({
  name,
  test: (id) => path.dirname(id) === path.join(SOURCE, folder),
  includeDependenciesRecursively: false,
});

export function configurations(dir) {
  const alone = (file, input, options) => ({
    ...INPUT,
    input,
    ...options,
    output: { ...COMMON_JS, codeSplitting: false, file: path.join(dir, file), ...options?.output },
  });
  return [
    {
      ...INPUT,
      input: {
        library: "src/index.ts",
        "library-server": "src/server/index.ts",
        cli: "src/cli/main.ts",
        "warm-up": "src/start/warm-up.ts",
      },
      plugins: [sharePackages("."), splitAtRequire, withoutUnused],
      preserveEntrySignatures: "allow-extension",
      output: {
        ...COMMON_JS,
        dir,
        chunkFileNames: "[name]-[hash].cjs",
        // Each file costs time to find and read, so what is used together is kept together.
        codeSplitting: {
          groups: [
            withImports("library", "index.ts"),
            withImports("cli", "cli/main.ts"),
            withImports("validate", "operators/validate/index.ts"),
            wholeFolder("settings-readers", "operators/settings"),
            wholeFolder("cache-operators", "operators/cache"),
            wholeFolder("query-operators", "operators/query"),
          ],
        },
      },
    },
    {
      ...INPUT,
      input: { packages: PACKAGES },
      plugins: [splitAtRequire],
      output: { ...COMMON_JS, dir, chunkFileNames: "vendor-[name]-[hash].cjs" },
    },
    {
      ...INPUT,
      input: { index: "src/index.ts", server: "src/server/index.ts" },
      plugins: [sharePackages("..")],
      output: {
        ...OUTPUT,
        dir: path.join(dir, "esm"),
        entryFileNames: "[name].mjs",
        chunkFileNames: "[name]-[hash].mjs",
      },
    },
    alone("code-cache.cjs", "src/start/code-cache.ts"),
    alone("command.cjs", "src/start/command.ts", {
      external: ["./cli.cjs", "./code-cache.js"],
      makeAbsoluteExternalsRelative: false,
      output: { dynamicImportInCjs: true, paths: { "./code-cache.js": "./code-cache.cjs" } },
    }),
    alone("tusk-assets/sqlite-child.cjs", "src/adapters/database/sqlite-child.ts"),
    alone("tusk-assets/bcrypt.cjs", "src/operators/serving/bcrypt-program.ts"),
    alone("tusk-assets/script-engine.cjs", "src/adapters/javascript/engine.ts"),
  ];
}
