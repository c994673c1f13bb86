/** Finds and calls a script's function. It travels into QuickJS as text, so it uses nothing from outside its own body. */
import type { GuestHost } from "./protocol.js";

export interface Runner {
  /** After the source has run. `last` is the value of its last expression. */
  start(sourceJson: string, last: unknown, args: string): void;
  fail(thrown: unknown, kind: string): void;
  answer(json: string): void;
}

type GuestFunction = (...args: unknown[]) => unknown;

export function createRunner(host: GuestHost, answer: Runner["answer"]): Runner {
  const { parse, stringify } = JSON;
  const globals = globalThis as Record<string, unknown>;
  const evaluate = globals.eval as (code: string) => unknown;
  const { fetch } = globals;
  const tell = (...request: string[]): void => void host(stringify(request));

  function decode(data: unknown): unknown {
    if (typeof data !== "object" || data === null) return data;
    if (Array.isArray(data)) return data.map(decode);
    const { integer, entries } = data as { integer?: string; entries: [string, unknown][] };
    return integer ? BigInt(integer) : Object.fromEntries(entries.map(([key, item]) => [key, decode(item)]));
  }

  function encode(value: unknown, ancestors: Set<unknown>): unknown {
    if (value === undefined || value === null) return null;
    if (typeof value === "string" || typeof value === "boolean" || Number.isFinite(value)) return value;
    if (typeof value === "bigint") return { integer: `${value}` };
    if (typeof value !== "object") throw new TypeError(typeof value === "number" ? `${value}` : `a ${typeof value}`);
    if (value instanceof Promise) throw new TypeError("a promise that is not awaited");
    if (value instanceof RegExp) throw new TypeError("a regular expression");
    if (value instanceof Error) throw new TypeError("an Error object");
    if (value instanceof Date && Number.isNaN(value.getTime())) throw new TypeError("an invalid date");
    if (ancestors.has(value)) throw new TypeError("data that contains itself");
    ancestors.add(value);
    const encoded = encodeObject(value, (item) => encode(item, ancestors));
    ancestors.delete(value);
    return encoded;
  }

  function encodeObject(value: object, each: (item: unknown) => unknown): unknown {
    if ("toJSON" in value && typeof value.toJSON === "function") return each((value.toJSON as GuestFunction)());
    if (value instanceof Number || value instanceof String || value instanceof Boolean) return each(value.valueOf());
    if (Symbol.iterator in value && !(value instanceof Map)) return Array.from(value as Iterable<unknown>, each);
    const entries = value instanceof Map ? [...(value as Map<unknown, unknown>)] : Object.entries(value);
    return {
      entries: entries.filter(([, item]) => item !== undefined).map(([key, item]) => [String(key), each(item)]),
    };
  }

  /** The engine has parsed the source, so it is asked what the names hold, and each function for its text. */
  function firstFunction(source: string, last: unknown): GuestFunction | undefined {
    const candidates = [last, ...Object.values(globals)];
    for (const [, name] of source.matchAll(/(?:\bconst|\blet|,)\s*([\p{ID_Start}$_][\p{ID_Continue}$]*)\s*=/gu)) {
      try {
        candidates.push(evaluate(name ?? ""));
      } catch {
        continue;
      }
    }
    let first: GuestFunction | undefined;
    let earliest = Infinity;
    for (const candidate of candidates) {
      if (typeof candidate !== "function") continue;
      const text = Function.prototype.toString.call(candidate);
      const at = /^class\b/.test(text) ? -1 : source.indexOf(text);
      if (at >= 0 && at < earliest) [first, earliest] = [candidate as GuestFunction, at];
    }
    return first;
  }

  function fail(thrown: unknown, kind: string): void {
    if (thrown instanceof Error) {
      const text = kind === "not-data" && thrown.name === "TypeError" ? thrown.message : String(thrown);
      return tell("failure", kind, text, thrown.stack ?? "");
    }
    let text = "a value that cannot be shown";
    try {
      text = typeof thrown === "object" ? stringify(thrown) : String(thrown as string);
    } finally {
      tell("failure", kind, text, "");
    }
  }

  async function call(sourceJson: string, last: unknown, args: string): Promise<void> {
    let kind = "throw";
    try {
      const main = firstFunction(parse(sourceJson) as string, last);
      if (!main) return tell("empty");
      // `async function fetch(url) { … await fetch(url) … }` means the network, and not itself.
      if (main === globals.fetch) globals.fetch = fetch;
      const result = await main(...(decode(parse(args)) as unknown[]));
      kind = "not-data";
      tell("value", stringify(encode(result, new Set())));
    } catch (thrown) {
      fail(thrown, kind);
    }
  }

  return { start: (...args) => void call(...args), fail, answer };
}
