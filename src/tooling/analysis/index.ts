/** The static analysis that `tusk check`, `tusk types` and the language server share. See `Analysis`. */
import type { Input } from "../../resolve/files.js";
import type { Analysis, AnalysisOptions } from "./types.js";

export type * from "./types.js";
export type { Input };

/** Analyses the inputs as the layers of one document. Throws only a `TypeError`, for a wrong option. */
export function analyze(_inputs: readonly Input[], _options: AnalysisOptions = {}): Analysis {
  throw new Error("The analysis is not implemented yet.");
}
