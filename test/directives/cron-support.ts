import { folderWith } from "../support/folder.js";
import { startTusk } from "../support/serve.js";
import { tusk } from "../support/tusk.js";

export const EACH_SECOND = '"* * * * * *"';
const ENV = { PATH: process.env.PATH };

export function project(files: Record<string, string>, ...flags: string[]) {
  const cwd = folderWith(files);
  const cron = (...args: string[]) =>
    tusk(["cron", args[0]!, "main.tsk", ...args.slice(1), ...flags], { cwd, env: ENV });
  const history = (...args: string[]): any[] =>
    JSON.parse(cron("history", ...args, "--format", "json", "--last", "100").stdout);
  const start = (...args: string[]) => {
    const started = startTusk(["cron", "start", "main.tsk", ...args, ...flags], cwd, ENV);
    const logs = (msg: string): any[] =>
      started.output.stderr.split("\n").flatMap((line) => (line.includes(`"msg":"${msg}`) ? JSON.parse(line) : []));
    const stop = () => (started.child.kill("SIGTERM"), started.exited);
    return { ...started, logs, stop };
  };
  return { cwd, cron, history, start };
}
