import type { Options } from "../../load/options.js";
import type { Diagnostic } from "../../source/diagnostic.js";
import { resolveLimits } from "../../source/limits.js";
import { analyze, type Input } from "../analysis/index.js";
import { isWhole } from "../check.js";
import { modelOf } from "./model.js";
import { PRINTERS } from "./printers.js";
import { sizeError } from "./size.js";

export type TypesFormat = keyof typeof PRINTERS;

/** The type of what a load gives. `text` is undefined if a part of the files could not be read, or it is too large. */
export function printTypes(
  inputs: readonly Input[],
  format: TypesFormat,
  options: Options = {},
): { text: string | undefined; diagnostics: readonly Diagnostic[] } {
  const analysis = analyze(inputs, { ...options, cache: undefined, thorough: true });
  const { diagnostics } = analysis;
  if (!isWhole(analysis)) return { text: undefined, diagnostics };
  const shape = analysis.shape();
  const tooLarge = sizeError(shape, resolveLimits(options.limits));
  if (tooLarge) return { text: undefined, diagnostics: [...diagnostics, tooLarge] };
  return { text: PRINTERS[format](modelOf(shape, analysis)), diagnostics };
}
