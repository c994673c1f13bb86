/** `Intl`, `console` and `fetch`. This travels into QuickJS as text, so it uses nothing from outside its own body. */
import type { FetchAnswer, GuestHost } from "./protocol.js";

interface FetchOptions {
  readonly method?: string;
  readonly headers?: Record<string, string> | Iterable<[string, string]>;
  readonly body?: unknown;
  readonly redirect?: string;
}

/** Gives the function that takes the answer to a request. */
export function installGlobals(host: GuestHost): (answerJson: string) => void {
  const { parse, stringify } = JSON;

  function ask(...request: unknown[]): unknown {
    const reply = parse(host(stringify(request))) as { value?: unknown; error?: string; isRange?: boolean };
    if (reply.error !== undefined) throw new (reply.isRange ? RangeError : TypeError)(reply.error);
    return reply.value;
  }

  /** JSON has no big integers, NaN or negative zero. */
  function operand(value: unknown): unknown {
    if (typeof value === "string") return value;
    if (typeof value === "bigint") return ["bigint", `${value}`];
    return ["number", Object.is(value, -0) ? "-0" : `${Number(value)}`];
  }

  const intl = (kind: string, locales: unknown, options: unknown, method: string, ...args: unknown[]): unknown =>
    ask("intl", kind, locales, options, method, args.map(operand));

  function formatClass(kind: string, methods: string[]) {
    return function (locales?: unknown, options?: object) {
      const settings = { ...options };
      const resolved = intl(kind, locales, settings, "resolvedOptions");
      const format: Record<string, unknown> = { resolvedOptions: () => resolved };
      for (const method of methods) {
        // `list.map(format.format)` passes more than the value.
        format[method] = (first: unknown = kind === "DateTimeFormat" ? Date.now() : undefined, second?: unknown) =>
          intl(kind, locales, settings, method, ...(/Range|compare/.test(method) ? [first, second] : [first]));
      }
      return format;
    };
  }

  const FORMATS = ["format", "formatToParts", "formatRange", "formatRangeToParts"];
  const define = (target: object, name: string, value: unknown): void =>
    void Object.defineProperty(target, name, { value, writable: true, configurable: true });

  for (const { prototype } of [Number, BigInt]) {
    define(prototype, "toLocaleString", function (this: number, locales: unknown, options: unknown) {
      return intl("NumberFormat", locales, options, "format", this.valueOf());
    });
  }
  for (const method of ["toLocaleString", "toLocaleDateString", "toLocaleTimeString"]) {
    define(Date.prototype, method, function (this: Date, locales: unknown, options: unknown) {
      return intl("Date", locales, options, method, this);
    });
  }
  define(
    String.prototype,
    "localeCompare",
    function (this: unknown, other: unknown, locales: unknown, options: unknown) {
      return intl("Collator", locales, options, "compare", String(this), String(other));
    },
  );

  // QuickJS seeds from the clock, so calls in the same millisecond would draw the same numbers.
  let drawn: number[] = [];
  define(Math, "random", () => drawn.pop() ?? (drawn = ask("random") as number[]).pop());

  function shown(value: unknown): string {
    if (typeof value !== "object" || value instanceof Error) return String(value as string);
    try {
      return stringify(value, (_, item: unknown) => {
        // JSON would show each of these as `{}`.
        if (item instanceof Map || item instanceof Set) return [...(item as Iterable<unknown>)];
        return typeof item === "bigint" || item instanceof Error ? String(item) : item;
      });
    } catch {
      return "[object]";
    }
  }

  const logger =
    (level: string) =>
    (...values: unknown[]): void =>
      void ask("log", level, values.map(shown).join(" "));

  const waiting = new Map<unknown, (answer: FetchAnswer) => void>();

  async function fetch(url: unknown, options?: FetchOptions | null): Promise<object> {
    const { method = "GET", headers = {}, body, redirect = "follow" } = options ?? {};
    if (!["follow", "manual", "error"].includes(redirect)) {
      throw new TypeError('`redirect` must be "follow", "manual" or "error"');
    }
    if (typeof body !== "string" && body !== undefined && body !== null) {
      throw new TypeError("The body of a request must be a string: use JSON.stringify");
    }
    // Made now, while the stack still holds the caller's line.
    const failure = new TypeError("fetch failed");
    const pairs = Symbol.iterator in headers ? [...headers] : Object.entries(headers);
    const id = ask("fetch", method, String(url), pairs, body, redirect);
    const { response, error } = await new Promise<FetchAnswer>((resolve) => waiting.set(id, resolve));
    if (!response) throw Object.assign(failure, { message: `fetch failed: ${error}` });
    const received = new Map(response.headers.map(([name, value]) => [name.toLowerCase(), value]));
    return {
      status: response.status,
      statusText: response.statusText,
      url: response.url,
      ok: response.status >= 200 && response.status < 300,
      headers: {
        get: (name: string) => received.get(name.toLowerCase()) ?? null,
        has: (name: string) => received.has(name.toLowerCase()),
        entries: () => received.entries(),
        [Symbol.iterator]: () => received.entries(),
      },
      text: async () => response.body,
      json: async () => parse(response.body) as unknown,
    };
  }

  Object.assign(globalThis, {
    Intl: {
      NumberFormat: formatClass("NumberFormat", FORMATS),
      DateTimeFormat: formatClass("DateTimeFormat", FORMATS),
      Collator: formatClass("Collator", ["compare"]),
    },
    console: {
      log: logger("info"),
      info: logger("info"),
      debug: logger("info"),
      warn: logger("warn"),
      error: logger("error"),
    },
    fetch,
  });

  return (json) => {
    const answer = parse(json) as FetchAnswer;
    waiting.get(answer.id)?.(answer);
    waiting.delete(answer.id);
  };
}
