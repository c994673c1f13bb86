/** Implements `tusk lsp`. */
import { checkOptions, type Options } from "../load/options.js";
import { Fault, messageOf } from "../source/fault.js";
import { serveEditor } from "../tooling/lsp/server.js";
import { type EvaluationFlags, optionsFromFlags } from "./flags.js";
import { type ImportModule, loadPlugin, mergeOptions } from "./plugins.js";

/** A plugin that cannot be loaded is reported in the editor and left out, so that the rest still works. */
export async function runLanguageServer(flags: EvaluationFlags, importModule: ImportModule): Promise<never> {
  // Standard output carries the protocol, and a plugin may log.
  globalThis.console = new console.Console(process.stderr);
  const problems: string[] = [];
  let options: Options = {};
  for (const name of flags.plugin ?? []) {
    try {
      const plugin = await loadPlugin(name, importModule);
      checkOptions(plugin);
      options = mergeOptions(options, plugin);
    } catch (thrown) {
      problems.push(`${name}: ${thrown instanceof Fault ? thrown.diagnostics[0]?.message : messageOf(thrown)}`);
    }
  }
  return serveEditor(mergeOptions(options, optionsFromFlags(flags)), problems);
}
