/** Runs a program as if it had replaced this process. Node 20 has no `exec` call that would really do so. */
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";
import { Exit } from "../exit.js";
import { SignalRelay } from "./signals.js";

/** The exit codes are those of a shell. */
const NOT_FOUND = 127;
const CANNOT_RUN = 126;
const SIGNALLED = 128;

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such program. No shell is used, so give the program and each argument as separate words",
  EACCES: "it is not an executable file, or permission is denied",
  E2BIG: "the variables and arguments are larger than the system allows. Pass fewer with --select",
};

/** Waits for the program, and then ends with its exit code or signal. */
export async function runProgram(name: string, args: readonly string[], env: NodeJS.ProcessEnv): Promise<never> {
  let child: ChildProcess | undefined;
  const relay = new SignalRelay((signal) => child?.kill(signal));
  let code: number | null;
  let signal: NodeJS.Signals | null;
  try {
    const started = (child = spawn(name, args, { env, stdio: "inherit" }));
    await once(started, "spawn");
    // A program that has changed its user may refuse a signal. It is still waited for.
    started.on("error", () => {});
    await new Promise((resolve) => started.once("exit", resolve));
    ({ exitCode: code, signalCode: signal } = started);
  } catch (thrown) {
    // Only the error's code is used, since Node's message may quote a variable.
    const { code: cause = "unknown" } = thrown as NodeJS.ErrnoException;
    const reason = REASONS[cause] ?? `the system refused (${cause})`;
    throw new Exit(cause === "ENOENT" ? NOT_FOUND : CANNOT_RUN, `cannot run \`${name}\`: ${reason}`);
  } finally {
    relay.close();
  }
  if (!signal) throw new Exit(code ?? 1);
  dieOf(signal);
  // This is reached as process 1 of a container, which its own signal does not end.
  throw new Exit(SIGNALLED + constants.signals[signal]);
}

function dieOf(signal: NodeJS.Signals): void {
  // Node ignores SIGPIPE and handles some others. Removing the last listener brings the system's default back.
  if (signal !== "SIGKILL") process.on(signal, () => {}).removeAllListeners(signal);
  process.kill(process.pid, signal);
}
