import { type Call, operator, type Operator } from "../evaluate/host/operator.js";
import type { Logger } from "../evaluate/host/options.js";
import { Secret, textOf, type Value } from "../evaluate/values/value.js";
import { printable } from "../source/render.js";
import { LONGEST_TIMER_MS } from "../source/units.js";
import { jsonText } from "./json-text.js";
import { needingProvider, provided, providedOperator } from "./provided.js";
import { joinText } from "./text.js";

function lineOf(values: readonly Value[], call: Call): string {
  const parts = values.map((value) =>
    value instanceof Secret ? "[secret]" : (textOf(value) ?? jsonText(call, value)),
  );
  return joinText(call, parts, " ");
}

function logger(level: keyof Logger, aliases: string[], what: string): Operator {
  return operator({
    name: `log.${level}`,
    aliases,
    help: `Sends its arguments to the logger as one line of ${what}, with secrets hidden, and gives null.`,
    example: `@log.${level}("Pool size:", 10)`,
    params: { message: "any", details: "...any" },
    volatile: true,
    secrets: "sees",
    run({ message, details }, call) {
      const line = printable(lineOf([message, ...details], call));
      const log = provided(call, "log");
      if (log) return log({ level, line }, call);
      call.host.logger[level](line);
      return null;
    },
  });
}

export const outputOperators: readonly Operator[] = [
  logger("info", ["log"], "information"),
  logger("warn", [], "warning"),
  logger("error", [], "error"),
  needingProvider(
    operator({
      name: "print",
      help: "In a `#cli` command, writes its arguments to standard output as one line, with secrets hidden, and gives null.",
      example: '#cli hello { @print("Hello,", "world") }',
      params: { values: "...any" },
      volatile: true,
      secrets: "sees",
      run({ values }, call) {
        const print = provided(call, "print");
        if (print) return print({ line: lineOf(values, call) }, call);
        throw call.fail("unsupported", "`@print` is only for `#cli` commands: a load never writes to standard output", {
          hint: "Write `@log(…)`, which goes to the logger.",
        });
      },
    }),
  ),
  providedOperator("in a `#cli` command", {
    name: "progress",
    help: "Shows a step, or a fraction from 0 to 1, on standard error. `details` fills the step's `{placeholders}`.",
    example: '#cli build {\n  @progress("Compiling")\n  @progress(0.5)\n}',
    params: { step: "string|number", details: "object?" },
    secrets: "sees",
  }),
  operator({
    name: "sleep",
    help: "Waits for a duration, and gives null.",
    example: '@sleep("10ms")',
    params: { duration: "duration" },
    io: "reads",
    waits: true,
    volatile: true,
    run({ duration }, call) {
      // The run keeps the process alive while it waits, so a sleep that is cut short must not.
      const delay = Math.min(duration * 1000, LONGEST_TIMER_MS);
      return call.wait(new Promise<null>((resolve) => setTimeout(resolve, delay, null).unref()));
    },
  }),
];
