/** Replaces a folder among the inputs with its layers. For plain files, the only cost is one `stat` each. */
import { statSync } from "node:fs";
import { resolve } from "node:path";
import type { Input } from "../../resolve/files.js";
import { onFirstUse } from "../../source/dependency.js";
import { type Diagnostic, warning } from "../../source/diagnostic.js";
import type { Site } from "../../source/source.js";
import type { HostSetup } from "../create-host.js";
import type { Options } from "../options.js";
import type { Expanded } from "./expand.js";

export type { Expanded };

const expander = onFirstUse("the reader of folders", () => require("./expand.js") as typeof import("./expand.js"));

export function isFolder(input: Input, { baseDir = "" }: Options): input is Extract<Input, { path: string }> {
  try {
    return "path" in input && input.path !== "" && statSync(resolve(baseDir, input.path)).isDirectory();
  } catch {
    // It is then read as a file, which reports the problem.
    return false;
  }
}

export function idleStage(site: Site): Diagnostic {
  const hint = "A stage chooses among the files of a folder. Give the folder that holds `default.tsk`.";
  return warning("no-effect", "The stage has no effect, because no folder of layers is given", site, { hint });
}

/** Throws only a `TypeError`, for a wrong option. Problems with a folder are among the diagnostics. */
export function expandFolders(inputs: readonly Input[], options: Options, hostSetup: HostSetup = {}): Expanded {
  const folders = new Set<Input>(inputs.filter((input) => isFolder(input, options)));
  if (folders.size === 0) return { inputs, options, diagnostics: [] };
  return expander().expandLayers(inputs, folders, options, hostSetup);
}
