import type { Diagnostic } from "./diagnostic.js";
import { renderBriefly, renderDiagnostics } from "./render.js";

const MOST_BYTES_OF_DIAGNOSTICS = 1400;
const MOST_BYTES_OF_FRAMES = 600;

/** What a failed load throws. It holds every independent error, in source order. */
export class TuskError extends Error {
  static {
    // A user's bundler may shorten names, and Node prints an error with that of its class.
    Object.defineProperty(this, "name", { value: "TuskError" });
  }

  override readonly name = "TuskError";
  /** The code of the first diagnostic. */
  readonly code: Diagnostic["code"] | undefined;
  declare readonly diagnostics: Diagnostic[];

  constructor(diagnostics: Diagnostic[], options?: ErrorOptions) {
    super(renderDiagnostics(diagnostics));
    this.code = diagnostics[0]?.code;
    defineUnprinted(this, "diagnostics", diagnostics, true);
    if (options && "cause" in options) defineUnprinted(this, "cause", options.cause, false);
  }
}

/** Node prints every property of an uncaught error, unless it is an accessor. The message says it all already. */
function defineUnprinted(error: TuskError, key: string, value: unknown, enumerable: boolean): void {
  const set = (other: unknown): void => void (value = other);
  Object.defineProperty(error, key, { get: () => value, set, enumerable, configurable: true });
}

/**
 * Runs a function of the library, and gives a `TuskError` from it the stack of the program's call. Its own stack ends in
 * the evaluator, which tells a user nothing.
 * @internal
 */
export function fromCaller<Result>(callee: (...args: never[]) => unknown, work: () => Result): Result {
  const caller: { stack?: unknown } = {};
  Error.captureStackTrace(caller, callee);
  const restack = (thrown: unknown): never => {
    if (thrown instanceof TuskError) {
      const text = renderBriefly(thrown.diagnostics, MOST_BYTES_OF_DIAGNOSTICS);
      thrown.stack = [`TuskError: ${text}`, ...framesOf(String(caller.stack))].join("\n");
    }
    throw thrown;
  };
  try {
    const result = work();
    return result instanceof Promise ? (result.catch(restack) as Result) : result;
  } catch (thrown) {
    return restack(thrown);
  }
}

function framesOf(stack: string): string[] {
  let bytes = 0;
  const frames = stack.split("\n").filter((line) => /^\s+at (?!(?:.*\()?node:internal)/.test(line));
  return frames.filter((frame, index) => (bytes += frame.length) <= MOST_BYTES_OF_FRAMES || index === 0);
}
