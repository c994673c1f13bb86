/** bcrypt on other threads. bcryptjs is JavaScript, and even its asynchronous form holds the loop for 100 ms at a time. */
import { once } from "node:events";
import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import { assetPath } from "../../source/dependency.js";

/** As many as Node gives to scrypt, with a core left for the requests. */
const MOST_THREADS = Math.max(1, Math.min(4, availableParallelism() - 1));

const idle: Worker[] = [];
const waiting: (() => void)[] = [];
let running = 0;

/** A thread keeps the process alive only while it works. */
export async function bcryptOnThread(password: string, salt: string): Promise<string> {
  if (running < MOST_THREADS) running++;
  else await new Promise<void>((resolve) => waiting.push(resolve));
  try {
    // The parent's preloads, flags and environment are not for this thread.
    const worker = idle.pop() ?? new Worker(assetPath("bcrypt.cjs", "bcrypt"), { env: {}, execArgv: [] });
    worker.ref();
    worker.postMessage([password, salt]);
    const [hash] = (await once(worker, "message")) as [string];
    worker.unref();
    idle.push(worker);
    return hash;
  } finally {
    const next = waiting.shift();
    if (next) next();
    else running--;
  }
}
