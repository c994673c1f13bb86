/** `process.stdout` and its like take several milliseconds to set up, so they are used only for a terminal. */
import { fstatSync } from "node:fs";
import { writeAll } from "../source/files.js";

export const stdin = 0;
export const stdout = 1;
export const stderr = 2;
export type Output = typeof stdout | typeof stderr;

export function write(output: Output, content: string | Uint8Array): void {
  try {
    const stream = terminal(output);
    if (stream) stream.write(content);
    else writeAll(output, content);
  } catch (thrown) {
    // A failure to write to standard error could be reported nowhere.
    if (output === stdout && !isClosedPipe(thrown)) throw thrown;
  }
}

/** True if the reader closed the pipe, as `head` does when it has read enough. */
export function isClosedPipe(thrown: unknown): boolean {
  const { code } = thrown as NodeJS.ErrnoException;
  return code === "EPIPE" || code === "ECONNRESET";
}

export function hasColour(output: Output): boolean {
  return !process.env.NO_COLOR && process.env.TERM !== "dumb" && terminal(output) !== undefined;
}

export function isTerminal(descriptor: Output | typeof stdin): boolean {
  return descriptor === stdin
    ? fstatSync(stdin).isCharacterDevice() && process.stdin.isTTY
    : terminal(descriptor) !== undefined;
}

function terminal(output: Output): NodeJS.WriteStream | undefined {
  if (!fstatSync(output).isCharacterDevice()) return undefined;
  const stream = output === stdout ? process.stdout : process.stderr;
  return stream.isTTY ? stream : undefined;
}
