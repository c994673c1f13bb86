/** `run: [program, …arguments]`. No shell sees them. */
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { memberOf } from "../../evaluate/members.js";
import { holdsSecret } from "../../evaluate/secrets.js";
import { awaited } from "../../evaluate/task.js";
import { isDict, isList, unwrap, type Value } from "../../evaluate/value.js";
import { grantHint } from "../../resolve/permissions.js";
import { Fault } from "../../source/fault.js";
import type { Declared } from "../directive.js";
import type { Runtime } from "../runtime.js";
import type { Work } from "./work.js";

const TIME_TO_END_MS = 2000;
const LONGEST_LINE = 4000;

type Ending = { readonly problem: string } | undefined;

export function programWork(runtime: Runtime, words: readonly string[], { siteOf, values }: Declared): Work {
  const [program = "", ...args] = words;
  const site = siteOf("run");
  const secrets = secretsIn(memberOf(values ?? null, "run") ?? null);
  const masked = (text: string): string => secrets.reduce((line, secret) => line.replaceAll(secret, "[secret]"), text);
  const { permissions } = runtime.host;
  const grants = permissions.allow.run ?? [];
  const check = (): void => {
    if (grants.includes(program)) return;
    const hint = grantHint("run", masked(program));
    throw Fault.at("permission", `This file may not run \`${masked(program)}\``, site, { hint });
  };
  const work: Work = function* ({ job }, { run }) {
    check();
    const env = Object.entries(runtime.host.env).filter(([name]) => name === "PATH" || permissions.allowsEnv(name));
    const log = (stream: string, line: string): void =>
      runtime.log.info(masked(line).slice(0, LONGEST_LINE), { job, stream });
    const running = execute(program, args, { cwd: site.source.folder, env: Object.fromEntries(env) }, log, run.signal);
    try {
      const ending = yield* awaited(run.bound(running, site));
      if (ending) throw Fault.at("function", masked(`\`${program}\` ${ending.problem}`), site);
    } finally {
      // After a time-out, the next attempt must not start beside it.
      yield* awaited(running);
    }
  };
  return Object.assign(work, { check });
}

function secretsIn(value: Value, isSecret = false): string[] {
  const inner = unwrap(value);
  if (isList(inner) || isDict(inner))
    return [...inner.values()].flatMap((item) => secretsIn(item, isSecret || inner !== value));
  return (isSecret || holdsSecret(value)) && typeof inner !== "object" && inner !== "" ? [String(inner)] : [];
}

/** Never rejects. The program leads a process group, so that what it has started ends with it. */
function execute(
  program: string,
  args: readonly string[],
  place: { cwd: string; env: NodeJS.ProcessEnv },
  log: (stream: string, line: string) => void,
  signal: AbortSignal,
): Promise<Ending> {
  if ([program, ...args].some((word) => word.includes("\0")))
    return Promise.resolve({ problem: "cannot be given a NUL character" });
  const hasGroups = process.platform !== "win32";
  const child = spawn(program, args, { ...place, detached: hasGroups, stdio: ["ignore", "pipe", "pipe"] });
  let lastError = "";
  createInterface(child.stdout).on("line", (line) => log("stdout", line));
  createInterface(child.stderr).on("line", (line) => log("stderr", (lastError = line)));
  const send = (name: NodeJS.Signals): void => {
    try {
      if (child.pid !== undefined) process.kill(hasGroups ? -child.pid : child.pid, name);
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
      for (const stream of [child.stdout, child.stderr]) stream.destroy();
    }, TIME_TO_END_MS);
  };
  signal.addEventListener("abort", stop, { once: true });
  return new Promise<Ending>((resolve) => {
    child.on("error", ({ code, message }: NodeJS.ErrnoException) =>
      resolve({ problem: code === "ENOENT" ? "was not found" : `could not be started: ${message}` }),
    );
    child.on("close", (code, killedBy) => {
      const how = code === null ? `was ended by ${killedBy}` : `ended with exit code ${code}`;
      resolve(code === 0 ? undefined : { problem: lastError ? `${how}: ${lastError.slice(0, LONGEST_LINE)}` : how });
    });
  }).finally(() => {
    clearTimeout(timer);
    signal.removeEventListener("abort", stop);
    if (signal.aborted) send("SIGKILL");
  });
}
