import { Live, type Version } from "../load/live.js";
import type { Diagnostic } from "../source/diagnostic.js";
import { Fault, messageOf } from "../source/fault.js";
import { printable } from "../source/render.js";
import { TuskError } from "../source/tusk-error.js";
import type { CommandSetup } from "./evaluation.js";
import { Exit } from "./exit.js";
import { asUsage } from "./flags.js";
import { printDiagnostics, type Style } from "./report.js";
import { stderr, write } from "./streams.js";

/** Does the work after each good load, and prints the problems of each, until the process is told to stop. */
export async function watching(
  { inputs, options }: CommandSetup,
  style: Style,
  work: (version: Version) => void | Promise<void>,
  select?: string,
): Promise<void> {
  let warnings: Diagnostic[] = [];
  const flush = (errors: readonly Diagnostic[] = []): void => {
    void printDiagnostics(style, [...errors, ...warnings]);
    warnings = [];
  };
  const onWarning = (warning: Diagnostic): void => {
    warnings.push(warning);
    options.onWarning?.(warning);
  };
  const live = asUsage(() => new Live(inputs, { ...options, onWarning }, work, { select }));
  const stopped = untilSignal();
  live.watch({
    loaded: () => flush(),
    failed(thrown) {
      if (thrown instanceof TuskError || thrown instanceof Fault) flush(thrown.diagnostics);
      else write(stderr, `error: ${printable(messageOf(thrown))}\n`);
    },
  });
  try {
    const first = await live.reload().catch((thrown: unknown) => thrown);
    if (first instanceof TypeError) throw new Exit(2);
    await stopped;
  } finally {
    await live.close();
  }
}

/** Settles at the first SIGINT or SIGTERM. A second one ends the process at once. */
export function untilSignal(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      process.off("SIGINT", stop).off("SIGTERM", stop);
      resolve();
    };
    process.on("SIGINT", stop).on("SIGTERM", stop);
  });
}
