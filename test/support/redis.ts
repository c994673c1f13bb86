/** Redis servers of a test's own, on free loopback ports. Whoever starts one calls its `stop`. */
import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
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
      const client = new Redis({
        host,
        port,
        password,
        protocol: 2,
        enableReadyCheck: false,
        retryStrategy: () => null,
        disconnectTimeout: 0,
      });
      client.on("error", () => {});
      return client.call(command, ...args).finally(() => client.disconnect());
    },
    /** After `kill`, starts it again on the same port, with what was saved. */
    async start({ isLoaded = true } = {}) {
      child = spawn("redis-server", [file, ...(sentinel ? ["--sentinel"] : [])], { cwd: folder, stdio: "ignore" });
      await eventually(() => (isLoaded ? server.call("ping") : server.call("config", "get", "port")));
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

async function startReplicated() {
  const master = await startRedis(["repl-diskless-sync-delay 0"]);
  const replica = await startRedis([`replicaof ${host} ${master.address.port}`]);
  await until(async () => (await replica.call("info", "replication")).includes("master_link_status:up"));
  return { master, replica };
}

/** A master and its replica behind one address, as a managed service has them. */
export async function startRelayed() {
  const { master, replica } = await startReplicated();
  let target = master;
  const sockets = new Set<net.Socket>();
  const relay = net.createServer({ noDelay: true }, (near) => {
    const far = net.connect({ ...target.address, noDelay: true });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ] as const) {
      sockets.add(from);
      from
        .on("error", () => {})
        .on("close", () => to.destroy())
        .pipe(to);
    }
  });
  await once(relay.listen(0, host), "listening");
  return {
    master,
    replica,
    url: `redis://${host}:${(relay.address() as net.AddressInfo).port}`,
    /** New connections go to the promoted replica. The old ones stay with the old master, which is then as `fate` says. */
    async failOver(fate: "demoted" | "silent" | "cut off" = "demoted") {
      await replica.call("replicaof", "no", "one");
      target = replica;
      if (fate === "demoted") await master.call("replicaof", host, replica.address.port);
      else if (fate === "silent") master.freeze();
      else await master.call("config", "set", "min-replicas-to-write", 1);
    },
    async stop() {
      relay.close();
      for (const socket of sockets) socket.destroy();
      await Promise.all([master.stop(), replica.stop()]);
    },
  };
}

/** A master, its replica and one sentinel. */
export async function startSentinel() {
  const { master, replica } = await startReplicated();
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
