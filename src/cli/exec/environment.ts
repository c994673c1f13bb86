/** The variables that `tusk exec` gives its program. */
import { isDataDict, type KeyPath } from "../../output/data.js";
import { eachVariable } from "../../output/env.js";
import type { Format } from "../../output/writer.js";
import { type Diagnostic, warning } from "../../source/diagnostic.js";
import type { Site } from "../../source/source.js";
import { evaluating } from "../evaluation.js";
import type { EvaluationFlags } from "../flags.js";
import type { ImportModule } from "../plugins.js";
import { render } from "../result.js";
import { evaluateSelected, selectedResult } from "../selection.js";

export interface ExecFlags extends EvaluationFlags {
  select?: string;
  keepEnv?: true;
  override?: true;
}

/** Settles once the document's connections are closed and its warnings are printed. */
export async function environmentFor(
  files: readonly string[],
  flags: ExecFlags,
  importModule: ImportModule,
): Promise<NodeJS.ProcessEnv> {
  const env = { ...process.env };
  await evaluating(files, flags, importModule, async ({ session, limits }) => {
    const result = selectedResult(session, await evaluateSelected(session, flags.select), flags.select);
    const replaced = new Map<string, KeyPath>();
    const assign: Format = (data, out) => {
      if (!isDataDict(data)) return out.refuse("variables are made from an object", "Select the object around it.");
      eachVariable(data, out, (name, text) => {
        // The output is not used. Writing it enforces the size limit on the variables.
        out.write(`${name}=${text}\n`);
        const old = process.env[name];
        if (old === text || (old !== undefined && flags.keepEnv)) return;
        if (old !== undefined && !flags.override) replaced.set(name, [...(result.path ?? []), ...out.path]);
        env[name] = text;
      });
    };
    render(result, assign, limits, true);
    await session.stillLoading(async () => {
      for (const [name, path] of replaced) session.host.warn(replacement(name, session.siteOf(path)));
    });
  });
  return env;
}

function replacement(name: string, site: Site): Diagnostic {
  const hint = "Add `--override` if that is meant, or `--keep-env` to let the environment win.";
  const message = `This replaces the variable ${name}, which is already set to something else`;
  return warning("env", message, site, { hint });
}
