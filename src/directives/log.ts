/** Structured logs: one line of JSON for each event. */
import type { Logger } from "../evaluate/host/options.js";
import { lazyPackage } from "../source/dependency.js";
import { Fault, isError, messageOf } from "../source/fault.js";
import { renderDiagnostics } from "../source/render.js";
import { TuskError } from "../source/tusk-error.js";

const logging = lazyPackage("pino");

type LogFields = Readonly<Record<string, unknown>>;
export type Log = Record<keyof Logger, (message: string, fields?: LogFields) => void>;

/** @param logger takes the lines. Default: standard error. */
export function createLog(logger: Logger | undefined): Log {
  const at = (level: keyof Logger): Log["info"] => {
    const write = (line: string): void => (logger ? logger[level](line.trimEnd()) : void process.stderr.write(line));
    const { pino, stdTimeFunctions } = logging();
    const lines = pino(
      { base: null, timestamp: stdTimeFunctions.isoTime, formatters: { level: (label) => ({ level: label }) } },
      { write },
    );
    return (message, fields = {}) => lines[level](fields, "%s", message);
  };
  return { info: at("info"), warn: at("warn"), error: at("error") };
}

/** What a log says of something that was thrown. */
export function failureFields(thrown: unknown): LogFields {
  if (!(thrown instanceof Fault || thrown instanceof TuskError))
    return { error: (isError(thrown) && thrown.stack) || messageOf(thrown) };
  const { diagnostics } = thrown;
  const [{ code, file, line } = {}] = diagnostics;
  return { code, file, line, error: renderDiagnostics(diagnostics) };
}
