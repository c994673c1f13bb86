import { spawn } from "node:child_process";
import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import path from "node:path";
import { onTestFinished } from "vitest";
import type { Diagnostic, Options } from "../../src/index.js";
import { createApp } from "../../src/server/index.js";
import { folderWith } from "./folder.js";
import { TUSK } from "./tusk.js";

type Files = string | Record<string, string | Uint8Array>;

function folderOf(files: Files): string {
  return folderWith(typeof files === "string" ? { "main.tsk": files } : files);
}

/** The URL of a server on a free port, which is closed when the test ends. */
export async function listen(listener: (request: http.IncomingMessage, response: http.ServerResponse) => unknown) {
  const server = http.createServer((request, response) => void listener(request, response));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const close = async () => {
    server.closeAllConnections();
    await new Promise((resolve) => server.close(resolve));
  };
  onTestFinished(close);
  return { url: `http://127.0.0.1:${(server.address() as net.AddressInfo).port}`, close };
}

export function clientOf(url: string) {
  return {
    url,
    fetch: (target: string, init: RequestInit = {}) => fetch(url + target, { redirect: "manual", ...init }),
    /** Sends bytes as they are, and gives the first response. */
    raw: (text: string) =>
      new Promise<string>((resolve, reject) => {
        const socket = net.connect(Number(new URL(url).port), "127.0.0.1", () => socket.write(text));
        let received = "";
        socket.on("data", (chunk) => {
          received += chunk.toString("latin1");
          const end = received.indexOf("\r\n\r\n");
          const length = /^content-length: (\d+)/im.exec(received.slice(0, end))?.[1];
          if (end >= 0 && received.length >= end + 4 + Number(length ?? 0)) socket.destroy();
        });
        socket.on("error", reject).on("close", () => resolve(received));
      }),
  };
}

/** `createApp` on main.tsk, until the test ends. */
export async function serve(files: Files, options: Options = {}) {
  const folder = folderOf(files);
  const logs: Record<string, any>[] = [];
  const warnings: Diagnostic[] = [];
  const record = (line: string) => void logs.push(JSON.parse(line));
  const app = await createApp(path.join(folder, "main.tsk"), {
    env: {},
    logger: { info: record, warn: record, error: record },
    onWarning: (warning) => warnings.push(warning),
    ...options,
  });
  onTestFinished(app.close);
  const server = await listen(app.listener);
  const close = () => server.close().then(app.close);
  return { ...clientOf(server.url), app, folder, logs, warnings, close };
}

/** The built command in a process of its own, until the test ends. */
export function startTusk(args: string[], cwd: string, env: Record<string, string | undefined> = {}) {
  const child = spawn(process.execPath, [TUSK, ...args], { cwd, env });
  const output = { stdout: "", stderr: "" };
  child.stdout.on("data", (chunk) => (output.stdout += chunk));
  child.stderr.on("data", (chunk) => (output.stderr += chunk));
  const exited = once(child, "close").then(([code]) => code as number | null);
  onTestFinished(() => void child.kill("SIGKILL"));
  return { child, output, exited };
}

/** `tusk serve main.tsk` on a free port. */
export async function serveProcess(files: Files, args: string[] = [], env: Record<string, string> = {}) {
  const folder = folderOf(files);
  const started = startTusk(["serve", "main.tsk", "--port", "0", ...args], folder, env);
  const url = await new Promise<string>((resolve, reject) => {
    started.child.stdout.on("data", () => {
      const [, found] = /Listening on (\S+)\n/.exec(started.output.stdout) ?? [];
      if (found) resolve(found);
    });
    void started.exited.then(() => reject(new Error(started.output.stderr)));
  });
  return { ...started, ...clientOf(url), folder };
}
