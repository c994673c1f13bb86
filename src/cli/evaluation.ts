import type { Options } from "../load/options.js";
import { Session } from "../load/session.js";
import type { Limits } from "../source/limits.js";
import { asUsage, type EvaluationFlags, limitsOf, optionsOf } from "./flags.js";
import { inputsOf } from "./inputs.js";
import { type ImportModule, loadPlugin, mergeOptions } from "./plugins.js";
import { type Report, reporting } from "./report.js";

export interface Evaluation {
  readonly session: Session;
  readonly limits: Limits;
  readonly report: Report;
}

/** Opens the files as the flags say, does the work, closes the connections and prints the diagnostics. */
export function evaluating(
  files: readonly string[],
  flags: EvaluationFlags,
  importModule: ImportModule,
  work: (evaluation: Evaluation) => Promise<void>,
): Promise<void> {
  return reporting(flags.diagnostics, async (report) => {
    const fromFlags = optionsOf(flags);
    let options: Options = {};
    for (const name of flags.plugin ?? []) options = mergeOptions(options, await loadPlugin(name, importModule));
    options = mergeOptions(options, fromFlags);
    const onWarning: Report = (warning) => {
      report(warning);
      options.onWarning?.(warning);
    };
    const limits = limitsOf(options);
    const inputs = inputsOf(files, limits);
    const session = asUsage(() => new Session(inputs, { ...options, onWarning }));
    try {
      await work({ session, limits, report });
    } finally {
      await session.close();
    }
  });
}
