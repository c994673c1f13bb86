/** Values as JSON that keeps key order, large integers and which parts are secret. */
import type { Call } from "../../evaluate/host/operator.js";
import { Callable, type Handle, isDict, isList, Secret, type Value } from "../../evaluate/values/value.js";
import { crypto } from "../../source/built-in.js";

/** Keeps both directions well within the stack. */
const DEEPEST = 1000;

export function digest(text: string): string {
  return crypto().createHash("sha256").update(text).digest("hex").slice(0, 32);
}

/** @param replace gives data in place of what is not data. By default, that is an error. */
export function encodeValue(call: Call, root: Value, replace?: (value: Callable | Handle) => Value): string {
  let text = "";
  const append = (part: string): void => {
    call.charge(1);
    call.reserve("stringSize", text.length + part.length);
    text += part;
  };
  const group = (mark: string, items: Iterable<Value>, depth: number): void => {
    if (depth > DEEPEST) throw call.fail("cache", `A value nested more than ${DEEPEST} deep cannot be cached`);
    append(`["${mark}"`);
    for (const item of items) write(",", item, depth + 1);
    append("]");
  };
  const write = (separator: string, value: Value, depth: number): void => {
    text += separator;
    if (typeof value === "bigint") append(`["i","${value}"]`);
    else if (typeof value !== "object" || value === null) append(JSON.stringify(value));
    else if (isList(value)) group("l", value, depth);
    else if (isDict(value)) group("o", [...value.keys(), ...value.values()], depth);
    else if (value instanceof Secret) group("s", [value.value], depth);
    else if (replace) group("x", [replace(value)], depth);
    else {
      const what = value instanceof Callable ? "A function" : `A \`@${value.family}\` handle`;
      throw call.fail("cache", `${what} cannot be cached`, { hint: "Cache the data that it gives instead." });
    }
  };
  write("", root, 0);
  return text;
}

/** Throws for text that `encodeValue` did not write. */
export function decodeValue(text: string): Value {
  return revive(JSON.parse(text));
}

function revive(json: unknown): Value {
  if (typeof json !== "object" || json === null) return json as Value;
  const [mark, ...parts] = json as unknown[];
  const items = parts.map(revive);
  if (mark === "l") return items;
  if (mark === "s") return new Secret(items[0] ?? null);
  if (mark === "i") return BigInt(items[0] as string);
  if (mark !== "o") throw new TypeError("Not a cached value");
  const values = items.splice(items.length / 2);
  return new Map(items.map((key, index) => [key as string, values[index] ?? null]));
}
