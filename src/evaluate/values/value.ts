import { maskWrittenUrls } from "../../source/passwords.js";
import { namesSecret } from "../../source/secret-names.js";
import type { Scalar } from "../../syntax/ast.js";
import type { Activation } from "../run/run.js";
import { type Eventual, start, type Step } from "../run/task.js";

/** Values are immutable. An integer is a `bigint` exactly when it is beyond 2^53, and numbers are finite. */
export type Value = Scalar | List | Dict | Secret | Callable | Handle;
export type Numeric = number | bigint;
export type List = readonly Value[];
/** An object. A map keeps source order for integer-like keys too, and has no prototype to reach. */
export type Dict = ReadonlyMap<string, Value>;

/** A value that people must not be shown. Lists and objects may hold secrets without being one. */
export class Secret {
  /** @param value holds no further secret */
  constructor(readonly value: Value) {}
}

export abstract class Callable {
  abstract call(args: readonly Value[], caller: Activation): Step<Value>;

  /** As `call`, but it makes no generator unless the function has to wait. */
  apply(args: readonly Value[], caller: Activation): Eventual<Value> {
    return start(this.call(args, caller));
  }
}

/** A value with methods: `handle.m(…)` runs the operator `family.m` with the handle as `call.receiver`. */
export abstract class Handle {
  abstract readonly family: string;
  /** What is printed, and given to a host, in its place. */
  abstract toData(): Value;
}

/** The content of an upload that is not text. It is base64 wherever only text can stand. */
export class Bytes extends Handle {
  readonly family = "bytes";

  constructor(readonly bytes: Buffer) {
    super();
  }

  toData(): Value {
    return this.bytes.toString("base64");
  }
}

export function isList(value: unknown): value is List {
  return Array.isArray(value);
}

export function isDict(value: unknown): value is Dict {
  return value instanceof Map;
}

export function isNumeric(value: unknown): value is number | bigint {
  return typeof value === "number" || typeof value === "bigint";
}

export function isInteger(value: unknown): value is number | bigint {
  return typeof value === "bigint" || Number.isInteger(value);
}

export function dict(entries: Readonly<Record<string, Value>>): Dict {
  return new Map(Object.entries(entries));
}

/** The value inside a secret, or the value itself. */
export function unwrap(value: Value): Value {
  return value instanceof Secret ? value.value : value;
}

export type TypeOf = "null" | "boolean" | "number" | "string" | "array" | "object" | "function";

export function typeOf(value: Value): TypeOf {
  if (value === null) return "null";
  if (isNumeric(value)) return "number";
  if (typeof value === "string") return "string";
  if (typeof value === "boolean") return "boolean";
  if (value instanceof Secret) return typeOf(value.value);
  if (value instanceof Callable) return "function";
  return isList(value) ? "array" : "object";
}

/** "a string", "null", "a list": for messages. */
export function describeType(value: Value): string {
  if (value instanceof Bytes) return "bytes";
  const type = typeOf(value);
  return type === "null" ? "null" : type === "array" ? "a list" : type === "object" ? "an object" : `a ${type}`;
}

export function isTruthy(value: Value): boolean {
  if (typeof value !== "object" || value === null) return Boolean(value);
  if (value instanceof Secret) return isTruthy(value.value);
  return isList(value) ? value.length > 0 : !isDict(value) || value.size > 0;
}

/** The text of a string, number or boolean; undefined for what cannot be put into a string. */
export function textOf(value: Value): string | undefined {
  return typeof value === "object" ? undefined : String(value);
}

/** Deep, and never converts. Parts that are shared are compared once, so values that double stay cheap. */
export function equals(left: Value, right: Value, charge?: (steps: number) => void): boolean {
  if (typeof left !== "object" && typeof right !== "object") return equalScalars(left, right);
  const compared = new Map<Value, Set<Value>>();
  const pending: [Value, Value][] = [[left, right]];
  for (let pair = pending.pop(); pair; pair = pending.pop()) {
    charge?.(1);
    const a = unwrap(pair[0]);
    const b = unwrap(pair[1]);
    if (equalScalars(a, b) || compared.get(a)?.has(b)) continue;
    compared.set(a, (compared.get(a) ?? new Set<Value>()).add(b));
    if (isList(a) && isList(b) && a.length === b.length) {
      a.forEach((item, index) => pending.push([item, b[index] ?? null]));
    } else if (isDict(a) && isDict(b) && a.size === b.size) {
      for (const [key, item] of a) {
        const other = b.get(key);
        if (other === undefined) return false;
        pending.push([item, other]);
      }
    } else return false;
  }
  return true;
}

function equalScalars(a: Value, b: Value): boolean {
  return a === b || (isNumeric(a) && isNumeric(b) && !(a < b) && !(a > b));
}

const LONGEST_SHOWN = 80;

/** A short rendering for a message. Secrets show as `[secret]`, and so do passwords in URLs and under telling keys. */
export function show(value: Value, depth = 0): string {
  if (value instanceof Secret) return "[secret]";
  if (value instanceof Callable) return "a function";
  if (value instanceof Handle) return show(value.toData(), depth);
  if (typeof value === "string")
    return JSON.stringify(shorten(maskWrittenUrls(value.slice(0, 4096), () => "[secret]")));
  if (!isList(value) && !isDict(value)) return String(value);
  const parts: string[] = [];
  for (const [key, item] of value.entries()) {
    const more = depth > 1 || parts.length === 8;
    parts.push(
      more ? "…" : (isList(value) ? "" : `${key}: `) + (namesSecret(String(key)) ? "[secret]" : show(item, depth + 1)),
    );
    if (more) break;
  }
  return isList(value) ? `[${shorten(parts.join(", "))}]` : `{${shorten(parts.join(", "))}}`;
}

function shorten(text: string): string {
  return text.length > LONGEST_SHOWN ? `${text.slice(0, LONGEST_SHOWN)}…` : text;
}

/** An object with extra keys that can be read by name, but are not listed. */
export class AliasedDict extends Map<string, Value> {
  /** Found by name, and left out of loops and output. */
  readonly aliases = new Map<string, Value>();

  override get(key: string): Value | undefined {
    return super.has(key) ? super.get(key) : this.aliases.get(key);
  }

  override has(key: string): boolean {
    return super.has(key) || this.aliases.has(key);
  }
}
