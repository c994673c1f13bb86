import { type Details, type Diagnostic, type ErrorCode, error, inSourceOrder } from "./diagnostic.js";
import type { Site } from "./source.js";

/**
 * A located failure on its way out of a load. Values that depend on a failed one rethrow the same fault,
 * and a block joins those of its entries, so that each problem is reported once.
 */
export class Fault extends Error {
  private constructor(
    /** The first problem. */
    readonly diagnostic: Diagnostic,
    readonly parts: readonly Fault[],
    cause: unknown,
  ) {
    super(diagnostic.message, cause === undefined ? undefined : { cause });
  }

  static of(diagnostic: Diagnostic, cause?: unknown): Fault {
    return new Fault(diagnostic, [], cause);
  }

  static at(code: ErrorCode, message: string, site: Site, details?: Details): Fault {
    return Fault.of(error(code, message, site, details));
  }

  /** Throws all of the faults as one, if there are any. */
  static throwAny(faults: readonly Fault[]): void {
    const [first] = faults;
    if (first) throw faults.length === 1 ? first : new Fault(first.diagnostic, faults, first.cause);
  }

  get diagnostics(): Diagnostic[] {
    const faults = new Set<Fault>([this]);
    for (const fault of faults) for (const part of fault.parts) faults.add(part);
    return inSourceOrder([...faults].map((fault) => fault.diagnostic));
  }
}

/** Under Jest, Tusk runs in a context of its own, where what Node throws is no instance of `Error`. */
export function isError(thrown: unknown): thrown is Error {
  return thrown instanceof Error || Object.prototype.toString.call(thrown) === "[object Error]";
}

/** The message of something that was thrown. */
export function messageOf(thrown: unknown): string {
  return isError(thrown) ? thrown.message : String(thrown);
}
