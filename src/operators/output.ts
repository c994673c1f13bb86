import { operator, type Operator } from "../evaluate/operator.js";
import type { Logger } from "../evaluate/options.js";
import { Secret, textOf } from "../evaluate/value.js";
import { printable } from "../source/render.js";
import { jsonText } from "./json-text.js";
import { provided } from "./provided.js";
import { joinText } from "./text.js";

const LONGEST_TIMER_MS = 2 ** 31 - 1;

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
      const parts = [message, ...details].map((value) => {
        return value instanceof Secret ? "[secret]" : (textOf(value) ?? jsonText(call, value));
      });
      const line = printable(joinText(call, parts, " "));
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
  operator({
    name: "print",
    help: "Is an `unsupported` error, because a load never writes to standard output; use `@log`.",
    example: '@log("Use this in place of print")',
    params: { values: "...any" },
    volatile: true,
    run(_, call) {
      throw call.fail("unsupported", "`@print` is only for `#cli` commands: a load never writes to standard output", {
        hint: "Write `@log(…)`, which goes to the logger.",
      });
    },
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
