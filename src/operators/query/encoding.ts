/** The texts that stand for a list or an object in a database. */
import type { Call } from "../../evaluate/host/operator.js";
import { Callable, Handle, isDict, isList, type List, type Value } from "../../evaluate/values/value.js";
import type { Span } from "../../source/source.js";
import { SqlBytes } from "./typed-values.js";

export function toJson(call: Call, value: Value, at: Span | undefined): string {
  if (value instanceof Callable) throw call.fail("argument", "A function cannot be sent to a database", { at });
  if (value instanceof Handle) return toJson(call, value.toData(), at);
  call.charge(1);
  let json: string;
  if (isList(value)) json = `[${value.map((item) => toJson(call, item, at)).join(",")}]`;
  else if (isDict(value)) {
    json = `{${[...value].map(([key, item]) => `${JSON.stringify(key)}:${toJson(call, item, at)}`).join(",")}}`;
  } else json = typeof value === "bigint" ? String(value) : JSON.stringify(value);
  call.reserve("stringSize", json.length);
  return json;
}

/** A PostgreSQL array. A list in the list is a further dimension, unless the items are JSON. */
export function toArray(call: Call, list: List, items: "plain" | "json", at: Span | undefined): string {
  const plainText = (item: Value): string => {
    if (item instanceof SqlBytes) return `\\x${item.bytes.toString("hex")}`;
    if (item instanceof Handle) return plainText(item.toData());
    return typeof item === "string" ? item : toJson(call, item, at);
  };
  const texts = list.map((item) => {
    if (item === null) return "NULL";
    if (items === "plain" && isList(item)) return toArray(call, item, items, at);
    return `"${(items === "json" ? toJson(call, item, at) : plainText(item)).replace(/["\\]/g, "\\$&")}"`;
  });
  return `{${texts.join(",")}}`;
}
