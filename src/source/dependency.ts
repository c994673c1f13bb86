import { createRequire } from "node:module";

/**
 * Returns a function that loads a package or a Node module at its first call. Start-up time is mostly
 * loading, so whatever a plain file does not need is reached through this. It is synchronous, for `loadFileSync`.
 */
// oxlint-disable-next-line typescript/no-unnecessary-type-parameters
export function onFirstUse<Module>(name: string): () => Module {
  let loaded: Module | undefined;
  return () => (loaded ??= createRequire(import.meta.url)(name) as Module);
}

/** Whether an optional package can be found. Loads nothing. */
export function isInstalled(name: string): boolean {
  try {
    createRequire(import.meta.url).resolve(name);
    return true;
  } catch {
    return false;
  }
}
