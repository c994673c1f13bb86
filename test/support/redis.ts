/** Redis servers of a test's own, on free loopback ports. Whoever starts one calls its `stop`. */
import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { Redis } from "ioredis";
import { vi } from "vitest";
import { describeIf, freePort } from "./servers.js";

const host = "127.0.0.1";

export const describeWithRedisServer = describeIf(
  spawnSync("redis-server", ["--version"]).status === 0,
  "redis-server",
);

export function eventually<T>(check: () => T | Promise<T>): Promise<T> {
  return vi.waitFor(check, { timeout: 40_000, interval: 20 });
}

/** @param config lines of redis.conf */
export async function startRedis(config: string[] = [], { password = "", sentinel = false } = {}) {
  const port = await freePort();
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "tusk-redis-"));
  const file = path.join(folder, "redis.conf");
  const own = [...(sentinel ? [] : ['save ""']), ...(password ? [`requirepass "${password}"`] : [])];
  fs.writeFileSync(file, [`port ${port}`, `bind ${host}`, ...own, ...config, ""].join("\n"));
  let child: ChildProcess;

  const server = {
    address: { host, port },
    url: `redis://${password && `:${encodeURIComponent(password)}@`}${host}:${port}`,
    /** One command, on a connection of its own. */
    async call(command: string, ...args: (string | number | Buffer)[]): Promise<any> {
      const client = new Redis({ host, port, password, protocol: 2, retryStrategy: () => null, disconnectTimeout: 0 });
      client.on("error", () => {});
      return client.call(command, ...args).finally(() => client.disconnect());
    },
    /** After `kill`, starts it again on the same port, empty. */
    async start() {
      child = spawn("redis-server", [file, ...(sentinel ? ["--sentinel"] : [])], { cwd: folder, stdio: "ignore" });
      await eventually(() => server.call("ping"));
    },
    async kill() {
      if (child.exitCode === null && child.signalCode === null && child.kill("SIGKILL")) await once(child, "exit");
    },
    freeze: () => child.kill("SIGSTOP"),
    thaw: () => child.kill("SIGCONT"),
    async stop() {
      await server.kill();
      fs.rmSync(folder, { recursive: true, force: true });
    },
  };
  await server.start();
  return server;
}

/** A master, its replica and one sentinel. */
export async function startSentinel() {
  const master = await startRedis(["repl-diskless-sync-delay 0"]);
  const replica = await startRedis([`replicaof ${host} ${master.address.port}`]);
  await until(async () => (await replica.call("info", "replication")).includes("master_link_status:up"));
  const config = [
    `sentinel monitor main ${host} ${master.address.port} 1`,
    "sentinel down-after-milliseconds main 1000",
    "sentinel failover-timeout main 2000",
  ];
  const sentinel = await startRedis(config, { sentinel: true });
  return {
    master,
    replica,
    sentinel,
    options: { sentinels: [sentinel.address], masterName: "main" },
    stop: () => Promise.all([sentinel, replica, master].map((server) => server.stop())),
  };
}

/** Three masters. */
export async function startCluster() {
  const nodes: Awaited<ReturnType<typeof startRedis>>[] = [];
  for (const slots of ["0 5460", "5461 10922", "10923 16383"]) {
    const bus = await freePort();
    const node = await startRedis(["cluster-enabled yes", `cluster-port ${bus}`]);
    await node.call("cluster", "addslotsrange", ...slots.split(" "));
    for (const other of nodes) await other.call("cluster", "meet", host, node.address.port, bus);
    nodes.push(node);
  }
  for (const node of nodes) await until(async () => (await node.call("cluster", "info")).includes("cluster_state:ok"));
  return {
    nodes,
    options: { clusterNodes: nodes.map(({ address }) => address) },
    stop: () => Promise.all(nodes.map((node) => node.stop())),
  };
}

function until(condition: () => Promise<boolean>) {
  return vi.waitUntil(condition, { timeout: 40_000, interval: 20 });
}
