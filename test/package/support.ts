import { execFile } from "node:child_process";
import path from "node:path";
import { ROOT } from "../support/folder.js";

export const APPLICATION = path.join(import.meta.dirname, "application");
export const TOOLS = path.join(import.meta.dirname, "tools");

export const tool = (name: string) => path.join(TOOLS, "node_modules/.bin", name);
export const ownTool = (name: string) => path.join(ROOT, "node_modules/.bin", name);

/** `npm test` passes its own settings down, and a git hook its repository. No tool may report home. */
const ENV = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(npm_|GIT_(?!SSL)|PORT$|NODE_PATH$)/.test(name)),
  ),
  npm_config_prefer_offline: "true",
  npm_config_update_notifier: "false",
  DO_NOT_TRACK: "1",
  DENO_NO_UPDATE_CHECK: "1",
  YARN_ENABLE_TELEMETRY: "0",
  NO_COLOR: "1",
};

export function attempt(cwd: string, [program, ...args]: string[], env = {}) {
  return new Promise<{ failed: boolean; stdout: string; stderr: string }>((resolve) => {
    execFile(program!, args, { cwd, env: { ...ENV, ...env }, timeout: 200_000 }, (failure, stdout, stderr) =>
      resolve({ failed: Boolean(failure), stdout, stderr: stderr || (failure?.message ?? "") }),
    ).stdin?.end();
  });
}

export async function run(cwd: string, ...command: string[]): Promise<string> {
  const { failed, stdout, stderr } = await attempt(cwd, command);
  if (failed) throw new Error(`${command.join(" ")}\n${stderr}${stdout}`);
  return stdout;
}

/** What application/features.cjs gives for each feature that is pure JavaScript. */
export const PURE = {
  plain: { port: 80, url: "http://localhost:80" },
  validation: "ops@example.com",
  jsonSchema: { n: 1 },
  cronRule: "0 2 * * *",
  yaml: { from: "yaml" },
  toml: { from: "toml" },
  dotenv: "from a file",
  regex: true,
  dates: "2026",
  crypto: "text",
  memoryCache: 3,
  http: { served: true },
  document: [80, "string"],
  check: ["unknown-name"],
  format: ["a: 1\n", "a: 1\n"],
  routes: [200, "<b>&lt;</b>", 401, 200, 429],
  metrics: true,
  redisOutage: 4,
  noDriver: "Run `npm install pg`.",
};

/** These need compiled code, which no bundle can hold. */
export const COMPILED = { sqlite: 42, diskCache: 5, fujsen: 6 };
