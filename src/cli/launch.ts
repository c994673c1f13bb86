/**
 * Starts the built command line, and is a file of its own in the build. Compiling the bundles is most of a short
 * run, so the build stores V8's code for them, and this loads them with it. Nothing is written at run time.
 */
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Script } from "node:vm";

type Body = (module: { exports: unknown }, require: (name: string) => unknown, filename: string) => void;

const TIME_TO_END_MS = 1000;
const loaded: { file: string; source: Buffer; script: Script }[] = [];

export async function launch(args: readonly string[]): Promise<void> {
  const { "src/cli/main.ts": program } = load("./cli.cjs") as Record<"src/cli/main.ts", typeof import("./main.js")>;
  // Node ends without a word when a plugin waits for something that can never happen.
  process.exitCode = 1;
  // Cached code cannot call `import()` itself.
  process.exitCode = await program.main(args, (url) => import(url));
  // A plugin may have left a connection open.
  setTimeout(() => process.exit(), TIME_TO_END_MS).unref();
  // When nothing is left to do, Node would still take its heap apart.
  process.once("exit", () => process.exit());
}

/** The build calls this after each typical run, when V8 has compiled the functions that it needs. The first wins. */
export function saveCode(): void {
  for (const { file, source, script } of loaded) {
    if (!existsSync(codeFile(file))) writeFileSync(codeFile(file), Buffer.concat([source, script.createCachedData()]));
  }
}

/** Shares Node's module cache, so that a plugin which imports the package gets the classes that the command uses. */
function load(name: string): unknown {
  if (!name.startsWith("./")) return require(name);
  const file = join(__dirname, name);
  const known = require.cache[file];
  if (known) return known.exports;
  const source = readFileSync(file);
  const script = new Script(`(function (module, require, __filename) {${source.toString()}\n})`, {
    filename: file,
    cachedData: storedCode(file, source),
  });
  loaded.push({ file, source, script });
  const created = new (module.constructor as new (id: string) => NodeJS.Module)(file);
  require.cache[file] = Object.assign(created, { filename: file, loaded: true });
  (script.runInThisContext() as Body)(created, load, file);
  return created.exports;
}

/**
 * V8 refuses code that is cut short or was made with other flags, but of the source it compares only the length.
 * So the file starts with the source, and a bundle that has been patched is compiled anew.
 */
function storedCode(file: string, source: Buffer): Buffer | undefined {
  try {
    const stored = readFileSync(codeFile(file));
    return source.equals(stored.subarray(0, source.length)) ? stored.subarray(source.length) : undefined;
  } catch {
    return undefined;
  }
}

function codeFile(file: string): string {
  return `${file}.${process.version}-${process.platform}-${process.arch}.v8`;
}
