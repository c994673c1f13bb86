/** QuickJS cannot interrupt a long built-in, so it runs in a thread that is ended when its time is up. */
import { Worker } from "node:worker_threads";
import type { Script, ScriptBridge, ScriptOutcome } from "../../evaluate/host/adapters/javascript.js";
import { assetPath } from "../../source/dependency.js";
import { messageOf } from "../../source/fault.js";
import { LONGEST_TIMER_MS } from "../../source/units.js";
import type { FromEngine, ToEngine } from "./protocol.js";

/** WebAssembly frames take many times the room that QuickJS counts for them. */
const THREAD_STACK_MB = 64;

/** Runs one script at a time, and keeps the process alive only while it does. */
export class ScriptThread {
  alive = true;
  private readonly worker: Worker;
  private current: { receive(message: FromEngine): void; fail(reason: unknown): void } | undefined;

  constructor() {
    // The parent's preloads, flags and environment are not for this thread.
    this.worker = new Worker(assetPath("script-engine.cjs", "FUJSEN"), {
      workerData: assetPath("quickjs.wasm", "FUJSEN"),
      env: {},
      execArgv: [],
      resourceLimits: { stackSizeMb: THREAD_STACK_MB },
    });
    const lose = (reason: unknown): void => {
      this.alive = false;
      this.current?.fail(reason);
    };
    this.worker.on("message", (message: FromEngine) => this.current?.receive(message));
    this.worker.on("error", lose);
    this.worker.on("exit", () => lose(new Error("the engine's thread ended")));
    this.worker.unref();
  }

  async run(script: Script, bridge: ScriptBridge): Promise<ScriptOutcome> {
    bridge.signal.throwIfAborted();
    let timer: NodeJS.Timeout | undefined;
    let isReusable = false;
    const cancel = (): void => this.current?.fail(new Error("the call was cancelled"));
    bridge.signal.addEventListener("abort", cancel);
    this.worker.ref();
    try {
      return await new Promise<ScriptOutcome>((resolve, fail) => {
        const send = (message: ToEngine): void => {
          if (this.current === current) this.worker.postMessage(message);
        };
        const receive = (message: FromEngine): void => {
          if (message.type === "started") {
            timer = setTimeout(() => resolve({ kind: "time" }), Math.min(script.seconds * 1000, LONGEST_TIMER_MS));
          } else if (message.type === "log") {
            try {
              bridge.log(message.level, message.text);
            } catch (thrown) {
              current.fail(thrown);
            }
          } else if (message.type === "fetch") {
            const { id } = message;
            bridge.fetch(message.request).then(
              (response) => send({ type: "answer", id, response }),
              (thrown: unknown) => send({ type: "answer", id, error: messageOf(thrown) }),
            );
          } else {
            ({ isReusable } = message);
            resolve(message.outcome);
          }
        };
        const current = (this.current = { receive, fail });
        send({ type: "run", script });
      });
    } finally {
      this.current = undefined;
      clearTimeout(timer);
      bridge.signal.removeEventListener("abort", cancel);
      this.worker.unref();
      if (!isReusable) this.end();
    }
  }

  end(): void {
    this.alive = false;
    void this.worker.terminate();
  }
}
