/**
 * Compiling Tusk is half of a short run, so the first process that ends keeps V8's code for the next, in a private folder
 * among the temporary files. Node's own compile cache is not used, since Node 20 has none, and a library that turned it
 * on would do so for the whole program. Any failure here only costs time.
 */
import {
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { basename, isAbsolute, join } from "node:path";

type ModuleFunction = (
  exports: unknown,
  require: (name: string) => unknown,
  module: object,
  file: string,
  folder: string,
) => void;
type Loader = typeof import("node:module") & (new (id: string) => NodeJS.Module);

/**
 * An entry counts only if it has this modification time. Tusk's operators cannot set a file's time, so a `.tsk` file
 * cannot forge an entry, even if it may write to the folder.
 */
const SEAL = new Date(0);
const WRAPPER_START = Buffer.from("(function (exports, require, module, __filename, __dirname) {");
const WRAPPER_END = Buffer.from("\n})");
const CORE = "library.cjs";
/**
 * V8 refuses code that was compiled under other values of these. They are part of an entry's name, or such processes
 * would keep replacing each other's entries.
 */
const ENGINE = [
  process.version,
  process.arch,
  process.env.NODE_OPTIONS,
  ...process.execArgv.filter((flag) => /^--[\w-]+(=\d+)?$/.test(flag)),
].join();

const unsaved: { entry: string; stamp: Buffer; script: import("node:vm").Script }[] = [];
let folder: string | false | undefined;

/**
 * Loads a file of the build as `require` would, and the others that it requires too. Gives undefined where a bundler, a
 * test runner or another runtime does the loading, or nothing can be kept; the caller then uses `require`.
 */
export function requireCached(caller: NodeJS.Module, name: string): unknown {
  const loader = caller.constructor as Loader | undefined;
  if (!loader?.builtinModules || process.versions.bun || process.versions.deno) return undefined;
  if (!(folder ??= privateFolder())) return undefined;
  const nodeRequire = loader.createRequire(caller.filename);

  const load = (wanted: string): unknown => {
    if (!wanted.startsWith("./")) return nodeRequire(wanted);
    const file = join(caller.path, wanted);
    // One copy of each file, so that a plugin which imports the package gets the classes that the command uses.
    const known = nodeRequire.cache[file];
    if (known) return known.exports;
    const body = compile(file, () => load("./warm-up.cjs"));
    const created = (nodeRequire.cache[file] = Object.assign(new loader(file), { filename: file }));
    try {
      body(created.exports, load, created, file, caller.path);
    } catch (thrown) {
      delete nodeRequire.cache[file];
      throw thrown;
    }
    created.loaded = true;
    return created.exports;
  };
  return load(name);
}

function privateFolder(): string | false {
  const { env } = process;
  if (env.NODE_DISABLE_COMPILE_CACHE || env.NODE_V8_COVERAGE) return false;
  const user = process.geteuid?.();
  const temporary = user === undefined ? env.TEMP : env.TMPDIR || "/tmp";
  if (!temporary || !isAbsolute(temporary)) return false;
  const found = join(temporary, `tusk-code-cache-${user ?? "user"}`);
  try {
    if (!existsSync(found)) mkdirSync(found, { mode: 0o700 });
    const stats = lstatSync(found);
    const isPrivate = user === undefined || (stats.uid === user && (stats.mode & 0o077) === 0);
    return stats.isDirectory() && isPrivate && found;
  } catch {
    return false;
  }
}

function compile(file: string, warmUp: () => void): ModuleFunction {
  // V8 checks only the length of the source, so each entry ends with a stamp that identifies the file.
  const { ino, size, mtimeMs, ctimeMs } = statSync(file);
  const stamp = Buffer.from(`${file} ${ino} ${size} ${mtimeMs} ${ctimeMs}\n`);
  const entry = join(folder || "", `${hashOf(`${file} ${ENGINE}`)}-${basename(file)}.v8`);
  const cachedData = read(entry, stamp);
  const script = new (process.getBuiltinModule("node:vm").Script)(asFunction(file), { filename: file, cachedData });
  if (!cachedData || script.cachedDataRejected) {
    if (unsaved.push({ entry, stamp, script }) === 1) process.prependOnceListener("exit", () => save(warmUp));
  }
  return script.runInThisContext() as ModuleFunction;
}

/** The text of a file inside CommonJS's wrapper. Joining bytes and decoding them once is quicker than joining strings. */
function asFunction(file: string): string {
  const bytes = Buffer.concat([WRAPPER_START, readFileSync(file), WRAPPER_END]);
  return bytes.toString(process.getBuiltinModule("node:buffer").isAscii(bytes) ? "latin1" : "utf8");
}

function read(entry: string, stamp: Buffer): Buffer | undefined {
  try {
    const { mtimeMs, uid } = lstatSync(entry);
    if (mtimeMs !== SEAL.getTime() || uid !== (process.geteuid?.() ?? uid)) return undefined;
    const stored = readFileSync(entry);
    return stamp.equals(stored.subarray(-stamp.length)) ? stored.subarray(0, -stamp.length) : undefined;
  } catch {
    return undefined;
  }
}

/** V8 keeps only the functions that have run, so a first process that loaded no file runs a usual one now. */
function save(warmUp: () => void): void {
  try {
    if (unsaved.some(({ entry }) => entry.endsWith(`-${CORE}.v8`))) warmUp();
    for (const { entry, stamp, script } of unsaved) {
      const draft = `${entry}.${process.pid}-${Math.random().toString(36).slice(2)}`;
      try {
        writeFileSync(draft, Buffer.concat([script.createCachedData(), stamp]), { flag: "wx", mode: 0o600 });
        utimesSync(draft, new Date(), SEAL);
        renameSync(draft, entry);
      } finally {
        rmSync(draft, { force: true });
      }
    }
  } catch {
    // The disk is full or read-only.
  }
}

function hashOf(text: string): string {
  let hash = 0;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash, 31) + text.charCodeAt(at);
  return (hash >>> 0).toString(36);
}
