/** `#web { workers }`: copies of this command that share one port. */
import cluster, { type Worker } from "node:cluster";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { Log } from "../directives/log.js";
import { Exit } from "./exit.js";

const RESTART_MS = 1000;

/** True in the worker that runs the cron jobs. */
export function isFirstWorker(): boolean {
  return process.env.TUSK_WORKER === "0";
}

/** Tells the primary process that this worker is listening. */
export function announce(url: string): void {
  process.send?.(url);
}

/**
 * In a worker: settles at the first SIGINT or SIGTERM. Repeats are ignored, since a terminal signals the whole group
 * and the primary then signals again.
 */
export function untilReleased(): Promise<void> {
  return new Promise((resolve) => process.on("SIGINT", resolve).on("SIGTERM", resolve));
}

/** Keeps the workers running until `stopped`, and then waits for them. The first must start before the others. */
export async function superviseWorkers(
  count: number,
  log: Log,
  onListening: (url: string) => void,
  stopped: Promise<void>,
): Promise<void> {
  const stopping = new AbortController();
  void stopped.then(() => {
    stopping.abort();
    for (const worker of Object.values(cluster.workers ?? {})) worker?.process.kill("SIGTERM");
  });
  const start = (index: number): Worker => cluster.fork({ TUSK_WORKER: String(index) }).on("error", () => {});
  async function keep(index: number, first = start(index)): Promise<void> {
    for (let worker = first; ; worker = start(index)) {
      const [code, signal] = await new Promise<unknown[]>((resolve) => worker.once("exit", (...how) => resolve(how)));
      if (stopping.signal.aborted) return;
      log.error("A worker ended, and is started again", { worker: index, code, signal });
      if (await sleep(RESTART_MS, false, { signal: stopping.signal }).catch(() => true)) return;
    }
  }

  const first = start(0);
  const [url] = (await Promise.race([once(first, "message"), once(first, "exit")])) as unknown[];
  if (typeof url !== "string") throw new Exit(stopping.signal.aborted ? 0 : 1);
  onListening(url);
  const others = stopping.signal.aborted ? 0 : count - 1;
  await Promise.all([keep(0, first), ...Array.from({ length: others }, (_, index) => keep(index + 1))]);
}
