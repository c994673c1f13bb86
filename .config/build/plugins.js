/** The esbuild plugins that cut the source into the files that bundles.js describes. */
import fs from "node:fs";
import path from "node:path";
import * as esbuild from "esbuild";

export function partName(file) {
  return file.replace(/^src\/|\.ts$/g, "").replaceAll("/", "-");
}

function moduleOf({ resolveDir, path: specifier }) {
  if (!/^(\.|src\/)/.test(specifier)) return specifier;
  return path.relative(".", path.resolve(resolveDir, specifier)).replaceAll(path.sep, "/").replace(/\.js$/, ".ts");
}

function plugin(name, setup) {
  return { name, setup };
}

/** Leaves the targets of `import(…)` out, and adds them to `deferred`. */
export function defer(deferred) {
  return plugin("defer", (build) => {
    build.onResolve({ filter: /^\./ }, (request) => {
      if (request.kind !== "dynamic-import") return undefined;
      deferred.add(moduleOf(request));
      return { path: `./${partName(moduleOf(request))}.cjs`, external: true };
    });
  });
}

/** Points `onFirstUse` at the part that holds a bundled package, and adds the package to `deferred`. */
export function deferPackages(deferred, bundled) {
  return plugin("defer-packages", (build) => {
    const partOf = (name) => deferred.add(name) && `./${partName(name)}.cjs`;
    build.onLoad({ filter: /\.ts$/, namespace: "file" }, (file) => ({
      loader: "ts",
      contents: fs
        .readFileSync(file.path, "utf8")
        .replace(/(onFirstUse<[^;]*?>\(\s*")([^"]+)/g, (whole, call, name) =>
          bundled.includes(name) ? call + partOf(name) : whole,
        ),
    }));
  });
}

/** Puts a module of getters in the place of each of `modules`. */
export function lazy(modules) {
  return plugin("lazy", (build) => {
    build.onResolve({ filter: /^\./ }, (request) => {
      if (request.namespace === "lazy") return { path: request.path, external: true };
      const isLazy = request.kind === "import-statement" && modules.has(moduleOf(request));
      return isLazy ? { path: moduleOf(request), namespace: "lazy" } : undefined;
    });
    build.onLoad({ filter: /./, namespace: "lazy" }, async ({ path: file }) => {
      const { metafile } = await esbuild.build({ entryPoints: [file], format: "esm", write: false, metafile: true });
      const [{ exports }] = Object.values(metafile.outputs);
      const load = `let part; const load = () => (part ??= require("./${partName(file)}.cjs"));`;
      return {
        contents: `${load} module.exports = { ${exports.map((name) => `get ${name}() { return load().${name} }`).join()} };`,
      };
    });
  });
}

/** Leaves out the modules that one of the bases holds, and has that base export them. */
export function takeFrom(...bases) {
  return plugin("take-from", (build) => {
    build.onResolve({ filter: /./ }, (request) => {
      const name = moduleOf(request);
      const base = bases.find(({ modules }) => modules.has(name));
      if (!base) return undefined;
      if (request.kind === "entry-point") throw new Error(`${name} is imported both statically and on demand`);
      base.shared.add(name);
      return { path: `${base.name}:${name}`, external: true };
    });
  });
}

/** Chevrotain fills a table of 65,536 numbers for its first lexer, which takes a tenth of a short run. */
export const trimChevrotain = plugin("trim-chevrotain", (build) => {
  build.onLoad({ filter: /chevrotain[\\/]lib[\\/]src[\\/]scan[\\/]lexer\.js$/ }, (file) => {
    let contents = fs.readFileSync(file.path, "utf8");
    for (const [written, replacement] of [
      ["initCharCodeToOptimizedIndexMap();", ""],
      ["charCodeToOptimizedIdxMap[charCode]", "255 + ~~(charCode / 255)"],
    ]) {
      if (!contents.includes(written)) throw new Error(`Chevrotain no longer has ${written}`);
      contents = contents.replace(written, replacement);
    }
    return { contents };
  });
});

/** commander loads `child_process`, and with it all of Node's networking, for subcommands that are programs. */
export const deferChildProcess = plugin("defer-child-process", (build) => {
  build.onResolve({ filter: /^node:child_process$/ }, ({ importer }) =>
    importer.includes("commander") ? { path: "child-process", namespace: "deferred" } : undefined,
  );
  build.onLoad({ filter: /./, namespace: "deferred" }, () => ({
    contents: `module.exports = new Proxy({}, { get: (_, name) => require("node:child_process")[name] });`,
  }));
});
