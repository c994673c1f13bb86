import { type Diagnostic, TuskError } from "../../src/index.js";

export function lines(count: number, line: (index: number) => string): string {
  return `${Array.from({ length: count }, (_, index) => line(index)).join("\n")}\n`;
}

/** The errors of a load that must fail. */
export async function errorsOf(loading: Promise<unknown>): Promise<readonly Diagnostic[]> {
  const outcome = await loading.catch((thrown: unknown) => thrown);
  if (outcome instanceof TuskError) return outcome.diagnostics;
  throw outcome instanceof Error ? outcome : new Error("The load did not fail");
}
