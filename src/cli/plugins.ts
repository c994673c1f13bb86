import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Options } from "../load/options.js";
import { modules, urls } from "../source/built-in.js";
import { messageOf } from "../source/fault.js";
import { fileFault } from "./report.js";

export type ImportModule = (url: string) => Promise<unknown>;

/** The options that a file, or a package that is installed for the working folder, exports as its default. */
export async function loadPlugin(name: string, importModule: ImportModule): Promise<Options> {
  let exported: unknown;
  try {
    exported = ((await importModule(urls().pathToFileURL(locate(name)).href)) as { default?: unknown }).default;
  } catch (thrown) {
    throw fileFault("import", name, `Cannot load the plugin: ${messageOf(thrown).split("\nRequire stack:", 1)[0]}`);
  }
  if (typeof exported === "object" && exported !== null && !Array.isArray(exported)) return exported;
  const hint = "Write `export default { operators: […] }`, with the options that `loadFile` takes.";
  throw fileFault("import", name, "The plugin's default export is not an object of options", hint);
}

function locate(name: string): string {
  return existsSync(name) ? name : modules().createRequire(join(process.cwd(), "plugin.js")).resolve(name);
}

/** The later options win, but lists, grants and tables of values add up. */
export function mergeOptions(earlier: Options, later: Options): Options {
  const merged: Record<string, unknown> = { ...earlier };
  for (const [name, value] of Object.entries(later)) if (value !== undefined) merged[name] = value;
  for (const name of ["values", "limits", "context", "tunables", "services", "handlers"] as const) {
    if (earlier[name] && later[name]) merged[name] = { ...earlier[name], ...later[name] };
  }
  for (const name of ["operators", "directives", "dotenv"] as const) {
    if (earlier[name] && later[name]) merged[name] = [earlier[name], later[name]].flat();
  }
  if (earlier.allow && later.allow) {
    const allow: Record<string, unknown> = { ...earlier.allow };
    for (const [kind, grants] of Object.entries(later.allow)) {
      if (grants) allow[kind] = [allow[kind] ?? [], grants].flat();
    }
    merged.allow = allow;
  }
  // A plugin cannot switch off what another has switched on.
  for (const name of ["strict", "sandbox", "refuseSecrets"] as const) if (earlier[name]) merged[name] = true;
  return merged;
}
