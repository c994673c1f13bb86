/** Start-up time is mostly loading, so whatever a plain file does not need is loaded on first use, through these. */
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { modules } from "./built-in.js";
import { messageOf } from "./fault.js";
import { assetFolder, packages, peers } from "./packages.js";

const KEEP_EXTERNAL = "If Tusk is bundled, keep `tusk-config` external";
const ADD_BANNER =
  'Bundle with the banner `import { createRequire } from "node:module"; const require = createRequire(import.meta.url);`, or keep `tusk-config` external';

/**
 * A file or package that Tusk needs is missing from the deployment. That is neither a mistake in the user's file nor an
 * outage, so nothing turns this into a diagnostic, and no fallback hides it.
 */
export class MissingPart extends Error {
  override readonly name = "Error";
  readonly code = "TUSK_MISSING_PART";

  constructor(part: string, advice: string, cause?: unknown) {
    const reason = cause === undefined ? "" : ` (${messageOf(cause).split("\n", 1)[0]})`;
    super(`A part of Tusk is missing: ${part}${reason}. ${advice}.`);
  }
}

/** For a `catch` that turns whatever it gets into something else. */
export function rethrowMissingPart(thrown: unknown): void {
  if (thrown instanceof MissingPart) throw thrown;
}

function missing(part: string, cause: unknown): MissingPart {
  if (cause instanceof MissingPart) return cause;
  const needsRequire = /Dynamic require|require is not defined/.test(messageOf(cause));
  return new MissingPart(part, needsRequire ? ADD_BANNER : `${KEEP_EXTERNAL}; otherwise install it again`, cause);
}

/**
 * Gives a function that loads a module at its first call. It is synchronous, for `loadFileSync`.
 * @param load a `require` of a literal path, which the build makes a file of its own
 */
export function onFirstUse<Module>(part: string, load: () => Module): () => Module {
  let loaded: Module | undefined;
  return () => {
    try {
      return (loaded ??= load());
    } catch (thrown) {
      throw missing(part, thrown);
    }
  };
}

/** For an `import(…)` during evaluation, whose failure would otherwise pass for an outage. */
export function imported<Module>(part: string, loading: Promise<Module>): Promise<Module> {
  return loading.catch((thrown: unknown) => Promise.reject(missing(part, thrown)));
}

type Packages = typeof packages;
type Peers = typeof peers;

export function lazyPackage<Name extends keyof Packages>(name: Name): Packages[Name] {
  return onFirstUse<unknown>(`the package \`${name}\``, packages[name]) as Packages[Name];
}

/** A package that users install themselves. Ask `isInstalled` first, for an error at the setting that needs it. */
export function lazyPeer<Name extends keyof Peers>(name: Name): () => NonNullable<ReturnType<Peers[Name]>> {
  return onFirstUse(`the package \`${name}\``, () => {
    const loaded = peers[name]();
    if (!loaded) throw new MissingPart(`the package \`${name}\``, `Run \`npm install ${name}\``);
    return loaded as NonNullable<ReturnType<Peers[Name]>>;
  });
}

export function isInstalled(name: keyof Peers): boolean {
  return onFirstUse<unknown>(`the package \`${name}\``, peers[name])() !== undefined;
}

/** The path of a file that no bundle can hold: a program for a process or a thread, or compiled code. */
export function assetPath(name: string, feature: string): string {
  for (const locate of [assetFolder, besideProgram, inInstalledPackage]) {
    const folder = locate();
    if (folder !== undefined && existsSync(join(folder, name))) return withoutVirtualFolders(join(folder, name));
  }
  throw new MissingPart(
    `${feature} needs the file tusk-assets/${name}`,
    `${KEEP_EXTERNAL}, or copy the folder node_modules/tusk-config/dist/tusk-assets beside the bundle`,
  );
}

/** Under Yarn Plug'n'Play a package has a path that only this thread can read. */
function withoutVirtualFolders(path: string): string {
  if (!process.versions.pnp) return path;
  const yarn = modules() as { findPnpApi?(path: string): { resolveVirtual(path: string): string | null } | null };
  return yarn.findPnpApi?.(path)?.resolveVirtual(path) ?? path;
}

/** Looks beside the main script, since a bundle that is an ES module does not know its own path. */
function besideProgram(): string | undefined {
  return process.argv[1] && join(dirname(process.argv[1]), "tusk-assets");
}

function inInstalledPackage(): string | undefined {
  try {
    const from = assetFolder() ?? besideProgram() ?? "";
    const manifest = modules().createRequire(from).resolve("tusk-config/package.json");
    return join(dirname(manifest), "dist", "tusk-assets");
  } catch {
    return undefined;
  }
}
