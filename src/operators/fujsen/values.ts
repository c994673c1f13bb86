/** To and from the JSON in which values cross into the sandbox. See `Script`. */
import type { Call } from "../../evaluate/host/operator.js";
import { Callable, Handle, isList, Secret, type Value } from "../../evaluate/values/value.js";
import { exactInteger } from "../../syntax/numbers.js";

export function encodeArguments(args: readonly Value[], call: Call): string {
  // A value may hold one part many times over, so its size is known only as it is written.
  let room = call.host.limits.scriptMemory;
  function spend(text: string): string {
    if ((room -= text.length + 1) < 0) throw call.overLimit("scriptMemory");
    return text;
  }
  function encode(value: Value): string {
    call.charge(1);
    if (typeof value === "bigint") return spend(`{"integer":"${value}"}`);
    if (typeof value !== "object" || value === null) return spend(JSON.stringify(value));
    if (value instanceof Secret) return encode(value.value);
    if (value instanceof Handle) return encode(value.toData());
    if (value instanceof Callable) {
      throw call.fail("argument", "A function cannot be passed to JavaScript, which takes only data", {
        hint: "Call it, and pass its result.",
      });
    }
    if (isList(value)) return `${spend("[")}${value.map(encode).join()}]`;
    const entries = [...value].map(([key, item]) => `[${encode(key)},${encode(item)}]`);
    return `${spend('{"entries":[')}${entries.join()}]}`;
  }
  return encode(args);
}

export function decodeResult(encoded: string, call: Call): Value {
  const malformed = (): Error =>
    call.fail("function", "The JavaScript's result cannot be read", {
      hint: "Leave the built-in prototypes as they are.",
    });
  function items(data: unknown): unknown[] {
    if (!Array.isArray(data)) throw malformed();
    call.reserve("listItems", data.length);
    return data;
  }
  function decode(data: unknown, depth: number): Value {
    call.charge(1);
    if (typeof data === "string") call.reserve("stringSize", data.length);
    if (typeof data === "number" && !Number.isFinite(data)) throw malformed();
    if (typeof data !== "object" || data === null) return data as Value;
    if (depth > call.host.limits.nesting) throw call.overLimit("nesting");
    if (Array.isArray(data)) return items(data).map((item) => decode(item, depth + 1));
    const { integer, entries } = data as Record<string, unknown>;
    if (typeof integer === "string" && /^-?\d+$/.test(integer)) return exactInteger(BigInt(integer));
    return new Map(
      items(entries).map((entry) => {
        const [key, item = null] = items(entry);
        if (typeof key !== "string") throw malformed();
        return [key, decode(item, depth + 1)];
      }),
    );
  }
  let data: unknown;
  try {
    data = JSON.parse(encoded);
  } catch {
    throw malformed();
  }
  return decode(data, 1);
}
