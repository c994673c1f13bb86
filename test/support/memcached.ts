/** A Memcached of a test's own, on a free loopback port. Whoever starts one calls its `stop`. */
import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import net from "node:net";
import { eventually } from "./redis.js";
import { describeIf, freePort } from "./servers.js";

export const describeWithMemcached = describeIf(spawnSync("memcached", ["-V"]).status === 0, "memcached");

export async function startMemcached(...flags: string[]) {
  const port = await freePort();
  const user = process.getuid?.() === 0 ? ["-u", "root"] : [];
  let child: ChildProcess;
  const server = {
    address: `127.0.0.1:${port}`,
    url: `memcached://127.0.0.1:${port}`,
    /** One command, on a connection of its own. */
    async call(command: string): Promise<string> {
      const socket = net.connect(port, "127.0.0.1");
      socket.write(`${command}\r\n`);
      return String((await once(socket, "data").finally(() => socket.destroy()))[0]);
    },
    /** After `stop`, starts it again on the same port, empty. */
    async start() {
      child = spawn("memcached", ["-l", "127.0.0.1", "-p", `${port}`, ...user, ...flags], { stdio: "ignore" });
      await eventually(() => server.call("version"));
    },
    freeze: () => child.kill("SIGSTOP"),
    thaw: () => child.kill("SIGCONT"),
    async stop() {
      if (child.exitCode === null && child.signalCode === null && child.kill("SIGKILL")) await once(child, "exit");
    },
  };
  await server.start();
  return server;
}
