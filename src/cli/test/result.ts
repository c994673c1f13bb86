import { withoutTexts } from "../../evaluate/values/masking.js";
import type { Diagnostic } from "../../source/diagnostic.js";
import { printable } from "../../source/render.js";

export interface TestResult {
  readonly name: string;
  readonly file: string;
  readonly line: number;
  readonly seconds: number;
  /** Empty if it passed. */
  readonly failures: readonly Diagnostic[];
}

/** A copy with secrets removed. It cannot quote its source line, since the line of a test often holds its variables. */
export function redactDiagnostic(diagnostic: Diagnostic, secrets: readonly string[]): Diagnostic {
  const { message, hint, related } = diagnostic;
  return {
    ...diagnostic,
    message: withoutTexts(message, secrets),
    ...(hint && { hint: withoutTexts(hint, secrets) }),
    ...(related && { related: related.map((place) => ({ ...place, message: withoutTexts(place.message, secrets) })) }),
  };
}

export function linesOf({ file, line, column, severity, code, message, hint, related = [] }: Diagnostic): string[] {
  return [
    `${file}:${line}:${column}: ${severity}[${code}]: ${message}`,
    ...(hint ? [`  ${hint}`] : []),
    ...related.map((place) => `  ${place.file}:${place.line}:${place.column}: ${place.message}`),
  ].map(printable);
}
