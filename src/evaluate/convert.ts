import { exactInteger } from "../syntax/numbers.js";
import type { Value } from "./value.js";

export type Conversion = "number" | "integer" | "boolean" | "array";

/** Reads text from outside, such as an environment variable, as a type. Undefined when it does not convert. */
export function convertText(text: string, to: Conversion): Value | undefined {
  const trimmed = text.trim();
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
