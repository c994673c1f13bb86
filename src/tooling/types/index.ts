import type { Options } from "../../load/options.js";
import type { Diagnostic } from "../../source/diagnostic.js";
import { analyze, type Input } from "../analysis/index.js";
import { isWhole } from "../check.js";
import { typeOf } from "./model.js";
import { PRINTERS } from "./printers.js";

export type TypesFormat = keyof typeof PRINTERS;

/** The type of what a load gives. `text` is undefined if a part of the files could not be read. */
export function printTypes(
  inputs: readonly Input[],
  format: TypesFormat,
  options: Options = {},
): { text: string | undefined; diagnostics: readonly Diagnostic[] } {
  const analysis = analyze(inputs, { ...options, cache: undefined });
  const { diagnostics } = analysis;
  if (!isWhole(analysis)) return { text: undefined, diagnostics };
  return { text: PRINTERS[format](typeOf(analysis.shape(), analysis.known())), diagnostics };
}
