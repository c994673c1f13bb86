import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { expect, onTestFinished, test, vi } from "vitest";
import { folderWith } from "../support/folder.js";
import { TUSK, tusk } from "../support/tusk.js";

vi.setConfig({ testTimeout: 60_000 });

function exec(source: string, args: string[], env: Record<string, string> = {}) {
  const cwd = folderWith({ "a.tsk": source });
  return tusk(["exec", "a.tsk", ...args], { cwd, env: { PATH: "/usr/bin:/bin", ...env } });
}

test("arguments and values arrive as they are", () => {
  expect(exec("a: 1", ["--", "echo", "$A", "--", "--help", "*"]).stdout).toBe("$A -- --help *\n");
  expect(exec('db.a: ["x\\r\\n\'"]', ["--select", "db", "--", "printenv", "A_0"]).stdout).toBe("x\r\n'\n");
});

test("a value wins over the environment with a warning, unless a flag decides", () => {
  const run = (...flags: string[]) =>
    exec('a: @env.secure("S")', [...flags, "--", "printenv", "A"], { A: "old-one", S: "hunter2" });
  const { stdout, stderr } = run();
  expect(stdout).toBe("hunter2\n");
  expect(stderr).toContain("replaces the variable A");
  expect(stderr).not.toMatch(/hunter2|old-one/);
  expect(run("--override")).toEqual({ status: 0, stdout: "hunter2\n", stderr: "" });
  expect(run("--keep-env")).toEqual({ status: 0, stdout: "old-one\n", stderr: "" });
  expect(run("--strict")).toMatchObject({ status: 1, stdout: "" });
});

test.each([
  [["sh", "-c", "exit 42"], 42],
  [["no-such-program"], 127],
  [["./a.tsk"], 126],
])("%j ends with %i", (args, status) => {
  const result = exec('a: @env.secure("S")', ["--", ...args], { S: "hunter2" });
  expect(result.status).toBe(status);
  expect(result.stdout + result.stderr).not.toContain("hunter2");
});

test.each(["TERM", "INT", "KILL", "PIPE", "USR1"])("a program's death by SIG%s is Tusk's", (name) => {
  const args = [TUSK, "exec", "a.tsk", "--", "/bin/sh", "-c", `kill -${name} $$`];
  expect(spawnSync(process.execPath, args, { cwd: folderWith({ "a.tsk": "a: 1" }) }).signal).toBe(`SIG${name}`);
});

test.runIf(process.platform === "linux")("connections are closed before the program starts", () => {
  const cwd = folderWith({ "a.tsk": 'a: @query.value("SELECT 1")', "data.db": "" });
  const args = ["--database", "sqlite:data.db", "--", "/bin/sh", "-c", "echo $A; /bin/ls -l /proc/$PPID/fd"];
  const { stdout } = tusk(["exec", "a.tsk", ...args], { cwd });
  expect(stdout).toMatch(/^1\ntotal/);
  expect(stdout).not.toContain("data.db");
});

test("a signal arrives once, whether it is sent to Tusk or to its group", async () => {
  const script = `for (const name of ["SIGINT", "SIGHUP"]) process.on(name, () => console.log(name));
    process.on("SIGTERM", () => process.exit(7));
    process.stdin.resume();
    console.log("ready");`;
  const args = [TUSK, "exec", "a.tsk", "--", process.execPath, "-e", script];
  const child = spawn(process.execPath, args, { cwd: folderWith({ "a.tsk": "a: 1" }), detached: true });
  onTestFinished(() => void child.stdin.end());
  const ended = once(child, "exit");
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  expect((await lines.next()).value).toBe("ready");
  for (const target of [-child.pid!, child.pid!, -child.pid!]) {
    process.kill(target, "SIGINT");
    expect((await lines.next()).value).toBe("SIGINT");
    // Signals are relayed in order, so a second SIGINT would come before this.
    child.kill("SIGHUP");
    expect((await lines.next()).value).toBe("SIGHUP");
  }
  child.kill("SIGTERM");
  expect(await ended).toEqual([7, null]);
  expect((await lines.next()).done).toBe(true);
});
