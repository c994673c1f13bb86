/** Runs the handler of a command, with `@args`, `@input`, `@print` and `@progress`. */
import { checkExitCode } from "../../directives/cli/exit-code.js";
import { fill } from "../../directives/cli/placeholders.js";
import { cached, type Invoked } from "../../directives/cli/result-cache.js";
import { callAt, HostHandler } from "../../directives/host-handler.js";
import type { Runtime } from "../../directives/runtime.js";
import { toFault } from "../../evaluate/errors/faults.js";
import type { Call, Operator } from "../../evaluate/host/operator.js";
import { Run } from "../../evaluate/run/run.js";
import { runAsync } from "../../evaluate/run/scheduler.js";
import type { Step } from "../../evaluate/run/task.js";
import { fromPlain, toPlain } from "../../evaluate/values/plain.js";
import {
  type Callable,
  type Dict,
  isDict,
  type List,
  Secret,
  unwrap,
  type Value,
} from "../../evaluate/values/value.js";
import { withStatementTime } from "../../operators/query/statement-time.js";
import { Fault } from "../../source/fault.js";
import { Exit } from "../exit.js";
import { sharedResponseCache } from "../response-cache.js";
import { stdout, write } from "../streams.js";
import type { ProgressDisplay } from "./progress.js";

export async function runHandler(runtime: Runtime, invoked: Invoked, progress: ProgressDisplay): Promise<Value> {
  const { command, args, input } = invoked;
  const { timeout: seconds = Infinity } = command.settings;
  const message = `The command takes too long: its \`timeout\` is ${seconds} seconds`;
  const run = new Run(runtime.host, "call", undefined, { seconds, late: (site) => Fault.at("limit", message, site) });
  let printed: string[] | undefined;
  const print = (line: string): void => {
    progress.clear();
    write(stdout, `${line}\n`);
  };
  const operators = operatorsOf(runtime, args, progress, (line) => {
    if (command.settings.cache) printed?.push(line);
    print(line);
  });
  const context = new Map<string, Value>([["args", args], ...(input === undefined ? [] : [["input", input] as const])]);
  const cache = sharedResponseCache(runtime);
  const plain = runtime.activation(run, context, (name) => operators.get(name) ?? cache(name));
  const activation =
    seconds === Infinity ? plain : withStatementTime(plain, { seconds, setting: "the command's `timeout`" });
  function* compute(): Step<Value> {
    printed = [];
    const handler = command.handler as Callable;
    const given = [args, input ?? null];
    if (!(handler instanceof HostHandler)) return [yield* handler.call(given, activation), printed];
    const tools = hostTools(operators, callAt(command.siteOf("handler"), activation));
    const result = yield* handler.invoke([...(toPlain(given) as unknown[]), tools], activation, (own) =>
      fromPlain(own),
    );
    return [result, printed];
  }
  try {
    const [result = null, lines] = unwrap(await runAsync(cached(invoked, activation, compute))) as List;
    if (!printed) (lines as string[]).forEach(print);
    return result;
  } catch (thrown) {
    throw toFault(thrown, command.siteOf());
  }
}

/**
 * The third argument of a host's handler. It offers `print` and `progress`, which a handler in the file has as
 * operators.
 */
function hostTools(operators: ReadonlyMap<string, Operator["run"]>, call: Call): object {
  return {
    signal: call.run.signal,
    print: (...values: unknown[]): void => void operators.get("print")?.({ line: values.map(String).join(" ") }, call),
    progress(step: unknown, details?: unknown): void {
      const named = fromPlain(details ?? {});
      if ((typeof step !== "string" && typeof step !== "number") || !isDict(named))
        throw new TypeError("`progress` takes a stage or a fraction from 0 to 1, and then an object of details.");
      void operators.get("progress")?.({ step, details: named }, call);
    },
  };
}

function operatorsOf(
  { log }: Runtime,
  args: Dict,
  progress: ProgressDisplay,
  print: (line: string) => void,
): Map<string, Operator["run"]> {
  const effects: Record<string, (given: never, call: Call) => void> = {
    print: ({ line }: { line: string }) => print(line),
    log({ level, line }: { level: keyof typeof log; line: string }) {
      progress.clear();
      log[level](line);
    },
    progress({ step, details }: { step: string | number | Secret; details?: Dict | Secret }, call) {
      const named = new Map([...args, ...(details instanceof Secret ? [] : (details ?? []))]);
      if (typeof step !== "number")
        progress.stage(step instanceof Secret ? "[secret]" : step, (text) => fill(text, args, named));
      else if (step >= 0 && step <= 1) progress.advance(step);
      else throw call.fail("argument", `A fraction is from 0 to 1, not ${step}`, { at: "step" });
    },
    abort({ status, message }: { status: number | Secret; message?: string | Secret }, call) {
      const exit = new Exit(checkExitCode(status, call), message instanceof Secret ? "[secret]" : message);
      // The exit travels as the cause of a `permission` fault, since no `try` in the file can catch that.
      throw Fault.of(call.fail("permission", "The command was aborted").diagnostic, exit);
    },
  };
  return new Map(
    Object.entries(effects).map(([name, effect]) => [name, (given, call) => (effect(given as never, call), null)]),
  );
}
