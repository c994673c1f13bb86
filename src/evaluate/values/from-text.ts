import { DataError, parseData } from "../../resolve/data-formats.js";
import { DEFAULT_LIMITS } from "../../source/limits.js";
import { exactInteger } from "../../syntax/numbers.js";
import type { Value } from "./value.js";

export type Conversion = "number" | "integer" | "boolean" | "array" | "object";

/** Reads text from outside, such as an environment variable, as a type. Undefined when it does not convert. */
export function convertText(text: string, to: Conversion): Value | undefined {
  const trimmed = text.trim();
  if (to === "object") return trimmed.startsWith("{") ? readJson(trimmed) : undefined;
  if (to === "array")
    return trimmed
      .split(",")
      .map((item) => item.trim())
      .filter((item) => item !== "");
  if (to === "boolean")
    return /^(true|1|yes|on)$/i.test(trimmed) ? true : /^(false|0|no|off)$/i.test(trimmed) ? false : undefined;
  if (/^[+-]?\d+$/.test(trimmed)) return exactInteger(BigInt(trimmed));
  if (!/^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$/.test(trimmed)) return undefined;
  const number = Number(trimmed);
  return (to === "integer" ? Number.isInteger(number) : Number.isFinite(number)) ? number : undefined;
}

/** One pair of brackets around it all, or a start that only JSON has. `[::1]` and `[a],[b]` are items of a comma list. */
const MEANT_AS_JSON = /^(?:\[\s*["'[{]|\{\s*["'}]|\[(?![\da-f]*:[\da-f]*:)[^\]]*\]?$)/i;

/** A list from JSON text, or from items with commas between them. Undefined for JSON that is broken, or is no list. */
export function convertList(text: string): Value | undefined {
  const trimmed = text.trim();
  const json = trimmed.startsWith("[") ? readJson(trimmed) : undefined;
  return json ?? (MEANT_AS_JSON.test(trimmed) ? undefined : convertText(trimmed, "array"));
}

function readJson(text: string): Value | undefined {
  try {
    return parseData(text, "json", DEFAULT_LIMITS);
  } catch (thrown) {
    if (thrown instanceof DataError) return undefined;
    throw thrown;
  }
}
