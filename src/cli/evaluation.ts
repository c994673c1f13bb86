import type { Options } from "../load/options.js";
import type { Input, Session } from "../load/session.js";
import type { Limits } from "../source/limits.js";
import { type EvaluationFlags, limitsOf, optionsFromFlags } from "./flags.js";
import { inputsFromArguments } from "./inputs.js";
import { type ImportModule, loadPlugin, mergeOptions } from "./plugins.js";
import { type ReportDiagnostic, reporting } from "./report.js";
import { withSession } from "./sessions.js";

export interface Evaluation {
  readonly session: Session;
  readonly limits: Limits;
  readonly report: ReportDiagnostic;
}

export interface CommandSetup {
  readonly inputs: readonly Input[];
  readonly options: Options;
  readonly limits: Limits;
}

/** The inputs, options and limits that the arguments, the flags and the plugins ask for. */
export async function setUp(
  files: readonly string[],
  flags: EvaluationFlags,
  importModule: ImportModule,
): Promise<CommandSetup> {
  const fromFlags = optionsFromFlags(flags);
  let options: Options = {};
  for (const name of flags.plugin ?? []) options = mergeOptions(options, await loadPlugin(name, importModule));
  options = mergeOptions(options, fromFlags);
  const limits = limitsOf(options);
  return { inputs: inputsFromArguments(files, limits), options, limits };
}

/** Opens the files as the flags say, does the work, closes the connections and prints the diagnostics. */
export function evaluating(
  files: readonly string[],
  flags: EvaluationFlags,
  importModule: ImportModule,
  work: (evaluation: Evaluation) => Promise<void>,
): Promise<void> {
  return reporting(flags.diagnostics, async (report) => {
    const { inputs, options, limits } = await setUp(files, flags, importModule);
    await withSession({ inputs, options, hostSetup: {} }, report, (session) => work({ session, limits, report }));
  });
}
