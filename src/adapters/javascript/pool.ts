/** Threads keep nothing of a call, so every document in the process shares them. */
import type { Script, ScriptBridge, ScriptOutcome } from "../../evaluate/host/adapters/javascript.js";
import { ScriptThread } from "./thread.js";

const MOST_THREADS = 8;
/** Most calls end sooner than a thread starts, so another is added only when the queue stands still. */
const PATIENCE_MS = 100;
const IDLE_MS = 30_000;

const idle: { thread: ScriptThread; timer: NodeJS.Timeout }[] = [];
const queue = new Set<(thread: ScriptThread | undefined) => void>();
let busy = 0;
let growth: NodeJS.Timeout | undefined;

export async function runScript(script: Script, bridge: ScriptBridge): Promise<ScriptOutcome> {
  let thread = await turn(bridge.signal);
  try {
    if (!thread?.alive) thread = new ScriptThread();
    return await thread.run(script, bridge);
  } finally {
    busy--;
    if (thread?.alive) rest(thread);
    advance();
  }
}

/** Gives an idle thread, or undefined if the caller may start a new one. */
function turn(signal: AbortSignal): Promise<ScriptThread | undefined> {
  signal.throwIfAborted();
  return new Promise((resolve, reject) => {
    const leave = (): void => {
      queue.delete(admit);
      reject(new Error("the call was cancelled"));
    };
    const admit = (thread: ScriptThread | undefined): void => {
      signal.removeEventListener("abort", leave);
      resolve(thread);
    };
    signal.addEventListener("abort", leave, { once: true });
    queue.add(admit);
    advance();
  });
}

function advance(mayGrow = false): void {
  for (const admit of queue) {
    const resting = idle.pop();
    if (!resting && busy > 0 && !mayGrow) break;
    mayGrow = false;
    clearTimeout(resting?.timer);
    clearTimeout(growth);
    growth = undefined;
    queue.delete(admit);
    busy++;
    admit(resting?.thread);
  }
  if (queue.size === 0 || busy >= MOST_THREADS) return;
  growth ??= setTimeout(() => {
    growth = undefined;
    advance(true);
  }, PATIENCE_MS).unref();
}

function rest(thread: ScriptThread): void {
  const timer = setTimeout(() => {
    idle.splice(idle.indexOf(resting), 1);
    thread.end();
  }, IDLE_MS).unref();
  const resting = { thread, timer };
  idle.push(resting);
}
