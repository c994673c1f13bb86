import { Option } from "commander";
import { type Diagnostic, type ErrorCode, inSourceOrder } from "../source/diagnostic.js";
import { Fault } from "../source/fault.js";
import { renderDiagnostics } from "../source/render.js";
import { Source } from "../source/source.js";
import { TuskError } from "../source/tusk-error.js";
import { Exit } from "./exit.js";
import { hasColour, stderr, write } from "./streams.js";

const STYLES = {
  async pretty(diagnostics: readonly Diagnostic[], colour: boolean): Promise<string> {
    const palette = colour ? (await import("picocolors")).default.createColors(true) : undefined;
    return renderDiagnostics(diagnostics, palette);
  },
  json: (diagnostics: readonly Diagnostic[]): string => JSON.stringify(diagnostics, null, 2),
  github: async (diagnostics: readonly Diagnostic[]): Promise<string> =>
    (await import("./ci-styles.js")).github(diagnostics),
  sarif: async (diagnostics: readonly Diagnostic[]): Promise<string> =>
    (await import("./ci-styles.js")).sarif(diagnostics),
};

export type Style = keyof typeof STYLES;
export type ReportDiagnostic = (diagnostic: Diagnostic) => void;

export function diagnosticsOption(): Option {
  return new Option("--diagnostics <style>", "how problems are printed").choices(Object.keys(STYLES)).default("pretty");
}

/**
 * Runs the work, and then prints together all the diagnostics that it reported or threw. An error, or a strict load's
 * warning, ends the command.
 */
export async function reporting(style: Style, work: (report: ReportDiagnostic) => void | Promise<void>): Promise<void> {
  let found: Diagnostic[] = [];
  let hasFailed = false;
  try {
    await work((diagnostic) => found.push(diagnostic));
  } catch (thrown) {
    if (!(thrown instanceof TuskError || thrown instanceof Fault)) throw thrown;
    found = found.concat(thrown.diagnostics);
    hasFailed = true;
  }
  await printDiagnostics(style, found);
  const hasError = found.some(({ severity }) => severity === "error");
  if (hasFailed && !hasError && style === "pretty") write(stderr, "\nThe load is strict, so a warning fails it.\n");
  if (hasFailed || hasError) throw new Exit(1);
}

export async function printDiagnostics(style: Style, found: readonly Diagnostic[]): Promise<void> {
  if (found.length > 0) write(stderr, await styled(style, found, hasColour(stderr)));
}

/** Formats diagnostics, errors first. For none, JSON and SARIF give an empty document, and the other styles give "". */
export async function styled(style: Style, found: readonly Diagnostic[], colour: boolean): Promise<string> {
  // Only so many are shown, and warnings must not crowd out the errors.
  const errors = inSourceOrder(found.filter(({ severity }) => severity === "error"));
  const warnings = inSourceOrder(found.filter(({ severity }) => severity !== "error"));
  const text = await STYLES[style]([...errors, ...warnings], colour);
  return text && `${text}\n`;
}

/** A problem with a file as a whole. */
export function fileFault(code: ErrorCode, name: string, message: string, hint?: string): Fault {
  return Fault.at(code, message, { source: new Source(name, ""), span: { start: 0, end: 0 } }, { hint });
}
