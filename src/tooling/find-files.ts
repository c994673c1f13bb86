import { statSync } from "node:fs";
import { join, normalize, resolve } from "node:path";
import { reasonOf } from "../resolve/read.js";
import { lazyPackage } from "../source/dependency.js";
import { type Diagnostic, error } from "../source/diagnostic.js";
import { Source } from "../source/source.js";
import { TuskError } from "../source/tusk-error.js";

const globber = lazyPackage("tinyglobby");

/**
 * The files that paths, folders and globs name, each once. A folder gives the `.tsk` files under it, apart from those
 * in node_modules and dot folders. Throws a `TuskError` that names each path which matches nothing.
 */
export function findFiles(paths: readonly string[]): string[] {
  const files = new Map<string, string>();
  const errors: Diagnostic[] = [];
  for (const path of paths.length > 0 ? paths : ["."]) {
    const found = search(path);
    if (Array.isArray(found)) for (const file of found) files.set(resolve(file), files.get(resolve(file)) ?? file);
    else errors.push(found);
  }
  if (errors.length > 0) throw new TuskError(errors);
  return [...files.values()];
}

/** A path that exists is never read as a glob, so a file can be named `[id].tsk`. */
function search(path: string): string[] | Diagnostic {
  let isFolder: boolean;
  try {
    isFolder = statSync(path).isDirectory();
  } catch (thrown) {
    if (path === "" || !globber().isDynamicPattern(path)) {
      return problem(path, `Cannot read the file: ${reasonOf(thrown)}`, "Name a file, a folder or a glob.");
    }
    const matches = expand(path);
    return matches.length > 0 ? matches : problem(path, "No .tsk file matches this glob", SKIPPED);
  }
  if (!isFolder) return [path];
  const files = under(path);
  return files.length > 0 ? files : problem(path, "This folder holds no .tsk file", SKIPPED);
}

const SKIPPED = "node_modules and folders that start with a dot are searched only when they are named.";

function under(folder: string): string[] {
  const found = globber().globSync("**/*.tsk", {
    cwd: folder,
    dot: true,
    ignore: ["**/node_modules/**", "**/.*/*/**", "**/.*/*"],
  });
  return found.sort().map((file) => join(folder, file));
}

/**
 * A glob that ends in `*`, such as `config/*`, matches only .tsk files. Any other, such as `*.conf`, matches what it
 * says.
 */
function expand(glob: string): string[] {
  const ignore = glob.includes("node_modules") ? [] : ["**/node_modules/**"];
  const found = globber().globSync(glob, {
    ignore,
    expandDirectories: false,
    absolute: resolve(glob) === normalize(glob),
  });
  // `ignore` applies only under the working folder, so node_modules is filtered out again here.
  return found
    .filter((file) => ignore.length === 0 || !file.split("/").includes("node_modules"))
    .filter((file) => !glob.endsWith("*") || file.endsWith(".tsk"))
    .sort()
    .map(normalize);
}

function problem(path: string, message: string, hint: string): Diagnostic {
  return error("file", message, { source: new Source(path, ""), span: { start: 0, end: 0 } }, { hint });
}
