/** Opens a document whose directives are going to run. */
import { type Build, LiveService } from "../directives/service.js";
import { renderDiagnostics } from "../source/render.js";
import { setUp } from "./evaluation.js";
import { asUsage, type EvaluationFlags } from "./flags.js";
import type { ImportModule } from "./plugins.js";
import { type ReportDiagnostic, reporting } from "./report.js";

export interface Opening<Built> {
  readonly files: readonly string[];
  readonly flags: EvaluationFlags & { watch?: true };
  readonly importModule: ImportModule;
  readonly build: Build<Built>;
  /** Another process prints the warnings of start-up. */
  readonly isQuiet?: boolean;
}

/**
 * Opens the service and calls `begin`, whose problems are printed together with those of the load. If `begin` returns a
 * function, that runs next, with warnings going to the log. The document is closed afterwards.
 */
export async function withService<Built>(
  { files, flags, importModule, build, isQuiet }: Opening<Built>,
  begin: (service: LiveService<Built>) => Promise<(() => Promise<void>) | void>,
): Promise<void> {
  let service: LiveService<Built> | undefined;
  let warn: ReportDiagnostic;
  let goOn: (() => Promise<void>) | void = undefined;
  try {
    await reporting(flags.diagnostics, async (report) => {
      const { inputs, options } = await setUp(files, flags, importModule);
      warn = isQuiet ? () => {} : report;
      const onWarning: ReportDiagnostic = (warning) => {
        warn(warning);
        options.onWarning?.(warning);
      };
      service = asUsage(() => new LiveService(inputs, { ...options, onWarning }, build, flags.watch));
      await service.start();
      goOn = await begin(service);
    });
    warn = (warning) => service?.log.warn(renderDiagnostics([warning]), { code: warning.code });
    await (goOn as (() => Promise<void>) | void)?.();
  } finally {
    await service?.close();
  }
}
