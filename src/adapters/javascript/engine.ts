/** The program of a script thread, which the build makes a file of its own. Its data is the path of QuickJS. */
import { readFileSync } from "node:fs";
import { parentPort, workerData } from "node:worker_threads";
import variant from "@jitl/quickjs-wasmfile-release-sync";
import {
  newQuickJSWASMModuleFromVariant,
  newVariant,
  type QuickJSHandle,
  type QuickJSSyncVariant,
  type QuickJSWASMModule,
} from "quickjs-emscripten-core";
import { type Script, type ScriptOutcome, withNamedFunction } from "../../evaluate/host/adapters/javascript.js";
import { installGlobals } from "./guest-globals.js";
import { createRunner } from "./guest-runner.js";
import type { FetchAnswer, FromEngine, ToEngine } from "./protocol.js";

interface Memory {
  readonly buffer: ArrayBuffer;
  grow(pages: number): number;
}

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (pages: { initial: number; maximum: number }) => Memory;
};

const PAGE = 65_536;
const FIRST_PAGES = 256;
const MOST_PAGES = 32_768;
/** The engine's own stack and tables. */
const OWN_PAGES = 96;
const STACK_BYTES = 1024 * 1024;
const MOST_LOG_LINES = 1000;
const LONGEST_TEXT = 10_000;
const MOST_OPEN_REQUESTS = 100;
const MOST_FORMATS_KEPT = 100;
const FILE = "fujsen.js";

/** Evaluates to a function that takes a `GuestHost` and gives a `Runner`. */
const PRELUDE = `(host => (${createRunner.toString()})(host, (${installGlobals.toString()})(host)))`;

const wasmModule = new WebAssembly.Module(readFileSync(workerData as string));
const send = (message: FromEngine): void => parentPort?.postMessage(message);

let engine: { quickJs: QuickJSWASMModule; memory: Memory; maximum: number } | undefined;
let isFull = false;
let onAnswer: ((answer: FetchAnswer) => void) | undefined;
let lastId = 0;

/** `setMemoryLimit` does not hold in this build, so the memory itself has a maximum. */
async function engineFor(bytes: number): Promise<NonNullable<typeof engine>> {
  const maximum = Math.min(MOST_PAGES, Math.max(FIRST_PAGES, Math.ceil(bytes / PAGE) + OWN_PAGES));
  if (engine?.maximum === maximum) return engine;
  const memory = new WebAssembly.Memory({ initial: FIRST_PAGES, maximum });
  const grow = memory.grow.bind(memory);
  memory.grow = (pages) => {
    isFull = true;
    const before = grow(pages);
    isFull = false;
    return before;
  };
  const silent = { print() {}, printErr() {} };
  const options = { wasmModule, wasmMemory: memory, emscriptenModule: silent as object };
  return (engine = {
    quickJs: await newQuickJSWASMModuleFromVariant(newVariant(variant as unknown as QuickJSSyncVariant, options)),
    memory,
    maximum,
  });
}

const formats = new Map<string, Record<string, (...args: unknown[]) => unknown>>();

function intl(kind: unknown, locales: unknown, options: unknown, method: unknown, args: unknown): unknown {
  const texts = /^toLocale(Date|Time)?String$/;
  const values = (args as unknown[]).map((arg) => {
    if (!Array.isArray(arg)) return arg;
    return arg[0] === "bigint" ? BigInt(arg[1] as string) : Number(arg[1]);
  });
  const settings = [locales ?? "en-US", options ?? undefined] as [string, undefined];
  if (kind === "Date" && typeof method === "string" && texts.test(method)) {
    return new Date(values[0] as number)[method as "toLocaleString"](...settings);
  }
  if (kind !== "NumberFormat" && kind !== "DateTimeFormat" && kind !== "Collator")
    throw new TypeError("No such format");
  if (!/^(format(Range)?(ToParts)?|resolvedOptions|compare)$/.test(method as string))
    throw new TypeError("No such method");
  const key = JSON.stringify([kind, settings]);
  if (formats.size > MOST_FORMATS_KEPT) formats.clear();
  if (!formats.has(key)) formats.set(key, new (Intl[kind] as typeof Intl.Collator)(...settings) as never);
  return formats.get(key)?.[method as string]?.(...values);
}

function failure(kind: "syntax" | "throw" | "not-data", text: string, stack: string): ScriptOutcome {
  if (isFull || text === "InternalError: out of memory") return { kind: "memory" };
  const [, line, column] = /fujsen\.js:(\d+)(?::(\d+))?/.exec(stack) ?? [];
  return {
    kind: /^(Internal|Syntax)Error: stack overflow$/.test(text) ? "stack" : kind,
    message: text.slice(0, LONGEST_TEXT),
    ...(line && { at: { line: Number(line), column: Number(column ?? 1) } }),
  };
}

/** Each script has a runtime of its own. `owned` collects what has to be freed after it. */
async function execute(
  quickJs: QuickJSWASMModule,
  script: Script,
  owned: { dispose(): void }[],
): Promise<ScriptOutcome> {
  const own = <T extends { dispose(): void }>(item: T): T => (owned.push(item), item);
  const runtime = own(quickJs.newRuntime({ maxStackSizeBytes: STACK_BYTES }));
  const context = own(runtime.newContext());
  const open = new Set<number>();
  let logged = 0;
  let outcome: ScriptOutcome | undefined;

  const services: Record<string, (...args: unknown[]) => unknown> = {
    intl,
    random: () => Array.from({ length: 64 }, () => Math.random()),
    log(level, text) {
      if (++logged > MOST_LOG_LINES + 1) return;
      const line = logged > MOST_LOG_LINES ? "(further lines of this call are left out)" : String(text);
      send({
        type: "log",
        level: level === "warn" || level === "error" ? level : "info",
        text: line.slice(0, LONGEST_TEXT),
      });
    },
    fetch(method, url, pairs, body, redirect) {
      if (open.size >= MOST_OPEN_REQUESTS) throw new RangeError(`More than ${MOST_OPEN_REQUESTS} requests are open`);
      const headers = (pairs as unknown[][]).map(([name, value]) => [String(name), String(value)] as const);
      const request = {
        method: String(method),
        url: String(url),
        headers,
        body: typeof body === "string" ? body : undefined,
        redirect: String(redirect),
      };
      open.add(++lastId);
      send({ type: "fetch", id: lastId, request });
      return lastId;
    },
    value: (encoded) => void (outcome ??= { kind: "value", encoded: String(encoded) }),
    empty: () => void (outcome ??= { kind: "no-function" }),
    failure(kind, text, stack) {
      outcome ??= failure(kind === "syntax" || kind === "not-data" ? kind : "throw", String(text), String(stack));
    },
  };
  const host = own(
    context.newFunction("host", (request) => {
      let reply: object;
      try {
        const [name, ...args] = JSON.parse(context.getString(request)) as [string, ...unknown[]];
        reply = { value: Object.hasOwn(services, name) ? services[name]?.(...args) : undefined };
      } catch (thrown) {
        reply = { error: (thrown as Error).message, isRange: thrown instanceof RangeError };
      }
      return context.newString(JSON.stringify(reply));
    }),
  );

  const prelude = own(context.evalCode(PRELUDE, "prelude", { type: "global", strict: true }).unwrap());
  const runner = own(context.callFunction(prelude, context.undefined, host).unwrap());
  const text = (value: string): QuickJSHandle => own(context.newString(value));
  const tell = (method: string, ...args: QuickJSHandle[]): void => {
    const { error } = own(context.callMethod(runner, method, args));
    if (error) outcome ??= failure("throw", "an error that cannot be read", "");
  };

  const source = withNamedFunction(script.source);
  const compiled = own(context.evalCode(source, FILE, { type: "global", compileOnly: true }));
  const result = compiled.error ? compiled : own(context.evalCode(source, FILE, { type: "global" }));
  if (result.error) tell("fail", result.error, text(compiled.error ? "syntax" : "throw"));
  else tell("start", text(JSON.stringify(source)), result.value, text(script.args));

  for (;;) {
    while (!outcome && runtime.hasPendingJob()) {
      const { error } = own(runtime.executePendingJobs(1));
      if (error) tell("fail", error, text("throw"));
      else owned.pop();
    }
    if (outcome) return outcome;
    if (open.size === 0) return { kind: isFull ? "memory" : "never-settles" };
    const answer = await new Promise<FetchAnswer>((resolve) => (onAnswer = resolve));
    if (!open.delete(answer.id)) continue;
    tell("answer", text(JSON.stringify(answer)));
  }
}

async function run(script: Script): Promise<void> {
  const { quickJs, memory } = await engineFor(script.bytes);
  const owned: { dispose(): void }[] = [];
  let outcome: ScriptOutcome;
  send({ type: "started" });
  try {
    outcome = await execute(quickJs, script, owned);
  } catch (thrown) {
    const isStack = thrown instanceof RangeError && thrown.message.includes("call stack");
    if (!isFull && !isStack) throw thrown;
    return send({
      type: "ended",
      outcome: isFull ? { kind: "memory" } : { kind: "stack", message: "" },
      isReusable: false,
    });
  }
  // Memory that has grown is given back only when the thread ends.
  let isReusable = !isFull && memory.buffer.byteLength === FIRST_PAGES * PAGE;
  try {
    if (isReusable) for (const item of owned.reverse()) item.dispose();
  } catch {
    isReusable = false;
  }
  send({ type: "ended", outcome, isReusable });
}

parentPort?.on("message", (message: ToEngine) => {
  if (message.type === "answer") return onAnswer?.(message);
  run(message.script).catch((thrown: unknown) =>
    // Ends the thread, whatever the process does about unhandled rejections.
    setImmediate(() => {
      throw thrown;
    }),
  );
});
