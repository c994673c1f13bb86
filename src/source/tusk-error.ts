import type { Diagnostic } from "./diagnostic.js";
import { renderDiagnostics } from "./render.js";

/** What a failed load throws. It holds every independent error, in source order. */
export class TuskError extends Error {
  override readonly name = "TuskError";
  static {
    // The build shortens names, and Node prints an error with that of its class.
    Object.defineProperty(this, "name", { value: "TuskError" });
  }

  /** The code of the first diagnostic. */
  readonly code: Diagnostic["code"] | undefined;
  readonly diagnostics: Diagnostic[];

  constructor(diagnostics: Diagnostic[], options?: ErrorOptions) {
    super(renderDiagnostics(diagnostics), options);
    this.code = diagnostics[0]?.code;
    this.diagnostics = diagnostics;
  }
}
