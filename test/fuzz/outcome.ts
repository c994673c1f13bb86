import assert from "node:assert";
import type { Resources } from "../../src/evaluate/host/resources.js";
import { Trace } from "../../src/evaluate/trace/trace.js";
import type { Value } from "../../src/evaluate/values/value.js";
import { defineOperator, type Diagnostic, type Options, TuskError } from "../../src/index.js";
import { Session } from "../../src/load/session.js";

export interface Outcome {
  session: Session;
  /** Undefined after an error. */
  value: Value | undefined;
  errors: Diagnostic[];
  warnings: Diagnostic[];
  logs: string[];
}

export type Way = "usual" | "traced" | "with every block";

export const LIMITS = { steps: 200_000, listItems: 100_000, stringSize: "1MB", loadTime: 2, scriptTime: 0.2 };
let loads = 0;

/**
 * Loads with no grants, a database in memory and a cache of its own. `@later(x)` has to wait, and `@noted(x)` logs, so that
 * the log shows the order of evaluation, and anything that is evaluated twice.
 * @param resources connections that outlast the load
 */
export async function evaluate(
  text: string,
  way: Way = "usual",
  options: Options = {},
  resources?: Resources,
): Promise<Outcome> {
  const [warnings, logs]: [Diagnostic[], string[]] = [[], []];
  const log = (line: string) => void logs.push(line);
  const session = new Session(
    [{ name: "<string>", content: text }],
    {
      env: { A: "5" },
      context: { tenant: "t" },
      database: "sqlite::memory:",
      now: new Date(0),
      limits: LIMITS,
      logger: { info: log, warn: log, error: log },
      operators: [
        defineOperator({ name: "later", params: { value: "any" }, run: async ({ value }) => value }),
        defineOperator({
          name: "noted",
          params: { value: "any" },
          run: ({ value }) => (log(`noted ${typeof value === "object" ? "something" : String(value).length}`), value),
        }),
      ],
      onWarning: (warning) => warnings.push(warning),
      ...options,
    },
    {
      trace: way === "traced" ? new Trace() : undefined,
      skipsBlocks: way !== "with every block",
      memoryScope: String(loads++),
      resources,
    },
  );
  try {
    return { session, value: await session.evaluate(), errors: [], warnings, logs };
  } catch (thrown) {
    if (!(thrown instanceof TuskError)) throw thrown;
    assert(thrown.diagnostics.length > 0, "An error has no diagnostic");
    return { session, value: undefined, errors: thrown.diagnostics, warnings, logs };
  } finally {
    if (!resources) await session.close();
  }
}

/** What the JavaScript engine says of a fault in our own code, which an operator's failure would pass on. */
const INTERNAL = /Cannot read propert|Cannot destructure|is not iterable|\w is not a function|\[object \w+\]/;

export function assertLocated(diagnostics: readonly Diagnostic[], text: string): void {
  const lines = text.split(/\r\n|\r|\n/);
  const exists = (line: number, column: number) => column >= 1 && column <= (lines[line - 1]?.length ?? -2) + 2;
  for (const diagnostic of diagnostics) {
    const { code, message, hint, line, column, endLine, endColumn } = diagnostic;
    const shown = JSON.stringify(diagnostic);
    assert(code && message, shown);
    assert(exists(line, column) && exists(endLine, endColumn), `It points outside the text: ${shown}`);
    assert(endLine > line || (endLine === line && endColumn >= column), `It ends before it starts: ${shown}`);
    assert(/fujsen/.test(text) || !INTERNAL.test(`${message} ${hint}`), `It is an internal error: ${shown}`);
  }
}
