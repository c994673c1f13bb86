/** Runs a program for a job or for `@secret.command`. No shell sees its arguments. */
import type { Readable } from "node:stream";
import type { Host } from "../../evaluate/host/host.js";
import { grantHint } from "../../resolve/permissions.js";
import { childProcess } from "../../source/built-in.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";

const TIME_TO_END_MS = 2000;

/** Undefined for success. The problem ends a sentence that starts with the program's name, and quotes nothing. */
export type Ending = { readonly problem: string; readonly hasStarted: boolean } | undefined;

interface Execution {
  readonly host: Host;
  readonly folder: string;
  /** Ends the program. */
  readonly signal: AbortSignal;
  /** Must read both streams, or the program may block. */
  listen(stdout: Readable, stderr: Readable): void;
}

/** @param shown how a message names the program */
export function checkMayRun({ permissions }: Host, program: string, shown: string, site: Site, path?: string): void {
  if (permissions.allow.run?.includes(program)) return;
  throw Fault.at("permission", `This file may not run \`${shown}\``, site, { hint: grantHint("run", shown), path });
}

/** Never rejects. The program leads a process group, so that what it has started ends with it. */
export function spawnProgram(words: readonly string[], execution: Execution): Promise<Ending> {
  const { host, folder, signal } = execution;
  const [program = "", ...args] = words;
  if (words.some((word) => word.includes("\0")))
    return Promise.resolve({ problem: "cannot be given a NUL character", hasStarted: false });
  const env = Object.entries(host.env).filter(([name]) => name === "PATH" || host.permissions.allowsEnv(name));
  const hasGroups = process.platform !== "win32";
  let child;
  try {
    child = childProcess().spawn(program, args, {
      cwd: folder,
      env: Object.fromEntries(env),
      detached: hasGroups,
      stdio: ["ignore", "pipe", "pipe"],
    });
  } catch (thrown) {
    return Promise.resolve(notStarted(thrown as NodeJS.ErrnoException));
  }
  const { pid, stdout, stderr } = child;
  execution.listen(stdout, stderr);
  const send = (name: NodeJS.Signals): void => {
    try {
      if (pid !== undefined) process.kill(hasGroups ? -pid : pid, name);
    } catch {
      // It has ended already.
    }
  };
  let timer: NodeJS.Timeout | undefined;
  const stop = (): void => {
    send("SIGTERM");
    timer = setTimeout(() => {
      send("SIGKILL");
      // Something that left the group may still hold them open.
      for (const stream of [stdout, stderr]) stream.destroy();
    }, TIME_TO_END_MS);
  };
  signal.addEventListener("abort", stop, { once: true });
  return new Promise<Ending>((resolve) => {
    child.on("error", (thrown) => resolve(notStarted(thrown)));
    child.on("close", (code, killedBy) => {
      const problem = code === null ? `was ended by ${killedBy}` : `ended with exit code ${code}`;
      resolve(code === 0 ? undefined : { problem, hasStarted: true });
    });
  }).finally(() => {
    clearTimeout(timer);
    signal.removeEventListener("abort", stop);
    if (signal.aborted) send("SIGKILL");
  });
}

/** Node's own message may quote an argument or a variable. */
function notStarted({ code }: NodeJS.ErrnoException): Ending {
  return { problem: code === "ENOENT" ? "was not found" : `could not be started: ${code}`, hasStarted: false };
}
