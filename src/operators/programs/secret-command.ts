/** `@secret.command`. What the program prints on either stream may be the secret, so no message holds any of it. */
import { isUtf8 } from "node:buffer";
import { type Call, operator, type Operator } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import { describeType, type List, textOf } from "../../evaluate/values/value.js";
import { LONGEST_TIMER_MS } from "../../source/units.js";
import { checkMayRun, type Ending, spawnProgram } from "./execute.js";

const DEFAULT_SECONDS = 20;
const MOST_BYTES = 1024 * 1024;

interface CapturedOutput {
  readonly ending: Ending;
  readonly output: Buffer;
  readonly passed: "time" | "size" | undefined;
}

export function wordsOf(command: List, call: Call): string[] {
  const fail = (message: string): Error =>
    call.fail("argument", message, {
      at: "command",
      hint: 'Give the program and then each argument: `["op", "read", "op://shop/db/password"]`.',
    });
  const words = command.map((item, at) => {
    const word = textOf(item);
    if (word === undefined) throw fail(`Item ${at + 1} of the command must be text, but is ${describeType(item)}`);
    return word;
  });
  if (!words[0]) throw fail("The command names no program");
  return words;
}

export function checkTimeout(seconds: number, call: Call): void {
  if (seconds <= 0) throw call.fail("argument", "`timeout` must be more than 0", { at: "timeout" });
}

async function capture(words: readonly string[], seconds: number, call: Call): Promise<CapturedOutput> {
  const { host, source, run } = call;
  const controller = new AbortController();
  const chunks: Buffer[] = [];
  let size = 0;
  let passed: CapturedOutput["passed"];
  const abort = (): void => controller.abort();
  const stop = (limit: CapturedOutput["passed"]): void => {
    passed ??= limit;
    abort();
  };
  const timer = setTimeout(stop, Math.min(seconds * 1000, LONGEST_TIMER_MS), "time");
  const { signal } = run;
  signal.addEventListener("abort", abort);
  const ending = await spawnProgram(words, {
    host,
    folder: source.folder,
    signal: controller.signal,
    listen(stdout, stderr) {
      stdout.on("data", (chunk: Buffer) => ((size += chunk.length) > MOST_BYTES ? stop("size") : chunks.push(chunk)));
      stderr.resume();
    },
  });
  clearTimeout(timer);
  signal.removeEventListener("abort", abort);
  return { ending, output: Buffer.concat(chunks), passed };
}

function* secretFrom(words: readonly string[], seconds: number, call: Call): Step<string> {
  const [program = ""] = words;
  // A program that has been granted by name is no secret, even when one of its arguments is.
  checkMayRun(call.host, program, call.secret ? "[secret]" : program, call, call.path);
  const { ending, output, passed } = yield* call.wait(capture(words, seconds, call));
  const fail = (problem: string, hint: string): Error => call.fail("function", `\`${program}\` ${problem}`, { hint });
  if (passed === "size") {
    throw call.fail("limit", `\`${program}\` printed more than 1 MB`, { hint: "Have it print only the secret." });
  }
  if (passed === "time") {
    throw fail(
      `did not end within ${seconds} s`,
      "It has no terminal, so sign in first. For more time, give `timeout: …`.",
    );
  }
  if (ending) {
    const hint = ending.hasStarted
      ? "What it printed is not shown, since that may hold a secret. Run the command yourself to see it."
      : "The first item is only the program: a name on the PATH, or a path from this file's folder.";
    throw fail(ending.problem, hint);
  }
  if (!isUtf8(output)) throw fail("printed something that is not UTF-8 text", "Have it print base64.");
  const text = output.toString().replace(/\r?\n$/, "");
  if (text === "") throw fail("printed nothing", "The secret is what it prints on standard output.");
  call.reserve("stringSize", text.length);
  return text;
}

export const secretCommandOperators: readonly Operator[] = [
  operator({
    name: "secret.command",
    help: "Runs a program, with no shell, and gives what it prints as a secret, without the last line end.",
    example:
      'password: @env("STAGE") == "live" ? @secret.command(["op", "read", "op://shop/db/password"]) : "for-development"',
    params: { command: "list" },
    options: { timeout: "duration" },
    permission: "run",
    io: "reads",
    waits: true,
    volatile: true,
    conceals: true,
    run({ command, timeout = DEFAULT_SECONDS }, call) {
      checkTimeout(timeout, call);
      return secretFrom(wordsOf(command, call), timeout, call);
    },
  }),
];
