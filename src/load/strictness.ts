/** The option `strict`: a warning fails the load. */
import { type Diagnostic, inSourceOrder } from "../source/diagnostic.js";
import { TuskError } from "../source/tusk-error.js";

/** Holds warnings back while a strict load is under way. Those of later calls and requests are only reported. */
export class Strictness {
  private held: Diagnostic[] | undefined;

  constructor(
    private readonly isStrict: boolean,
    private readonly report: (warning: Diagnostic) => void,
  ) {}

  /**
   * A `cache` warning is never held back. A cache that is down is no mistake in the file, and must not stop a program
   * from starting.
   */
  warn(warning: Diagnostic): void {
    if (this.held && warning.code !== "cache") this.held.push(warning);
    else this.report(warning);
  }

  begin(): void {
    if (this.isStrict) this.held ??= [];
  }

  /** Throws the warnings since `begin`, if there are any. */
  refuse(): void {
    if (this.held?.length) throw new TuskError(inSourceOrder(this.held.splice(0)));
  }

  /** After a load that failed with an error, its warnings are reported as usual. */
  end(): void {
    const { held = [] } = this;
    this.held = undefined;
    for (const warning of held) this.report(warning);
  }
}
