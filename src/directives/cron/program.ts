/** `run: [program, …arguments]`. No shell sees them. */
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { awaited } from "../../evaluate/run/task.js";
import { memberOf } from "../../evaluate/values/members.js";
import { holdsSecret } from "../../evaluate/values/secrets.js";
import { isDict, isList, unwrap, type Value } from "../../evaluate/values/value.js";
import { checkMayRun, spawnProgram } from "../../operators/programs/execute.js";
import { Fault } from "../../source/fault.js";
import type { Declared } from "../directive.js";
import type { Runtime } from "../runtime.js";
import type { JobWork } from "./work.js";

const LONGEST_LINE = 4000;

export function programWork(runtime: Runtime, words: readonly string[], { siteOf, values }: Declared): JobWork {
  const [program = ""] = words;
  const site = siteOf("run");
  const secrets = secretsIn(memberOf(values ?? null, "run") ?? null);
  const masked = (text: string): string => secrets.reduce((line, secret) => line.replaceAll(secret, "[secret]"), text);
  const { host } = runtime;
  const check = (): void => checkMayRun(host, program, masked(program), site);
  const work: JobWork = function* ({ job }, { run }) {
    check();
    const log = (stream: string, line: string): void =>
      runtime.log.info(masked(line).slice(0, LONGEST_LINE), { job, stream });
    let lastError = "";
    const listen = (stdout: Readable, stderr: Readable): void => {
      createInterface(stdout).on("line", (line) => log("stdout", line));
      createInterface(stderr).on("line", (line) => log("stderr", (lastError = line)));
    };
    const running = spawnProgram(words, { host, folder: site.source.folder, signal: run.signal, listen });
    try {
      const ending = yield* awaited(run.bound(running, site));
      const reason = lastError && `: ${masked(lastError).slice(0, LONGEST_LINE)}`;
      if (ending) throw Fault.at("function", `\`${masked(program)}\` ${ending.problem}${reason}`, site);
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
