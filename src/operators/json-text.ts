import type { Call } from "../evaluate/host/operator.js";
import { Callable, type Dict, Handle, isList, type List, Secret, type Value } from "../evaluate/values/value.js";
import { checkDepth } from "./structure.js";
import { chargeText } from "./text.js";

// oxlint-disable-next-line no-control-regex
const NEEDS_ESCAPES = /["\\\0-\x1f\ud800-\udfff]/;

/**
 * A value as JSON, with keys in order, integers exact, functions left out and secrets as `"[secret]"`.
 * Shared parts are written once and joined without copying, so a value that doubles meets the limit at once.
 */
export function jsonText(call: Call, root: Value, indent = ""): string {
  const written: Map<List | Dict, string>[] = [];

  function write(value: Value, depth: number): string {
    chargeText(call, typeof value === "string" ? value.length + 1 : 1);
    if (typeof value === "string") return NEEDS_ESCAPES.test(value) ? JSON.stringify(value) : `"${value}"`;
    if (typeof value !== "object" || value === null) return String(value);
    if (value instanceof Secret) return '"[secret]"';
    if (value instanceof Callable) return "null";
    if (value instanceof Handle) return write(value.toData(), depth);
    if (depth === 0) return writeMembers(value, 1);
    const known = (written[depth] ??= new Map());
    const text = known.get(value) ?? writeMembers(value, depth + 1);
    known.set(value, text);
    return text;
  }

  function writeMembers(value: List | Dict, depth: number): string {
    checkDepth(call, depth);
    const lineStart = indent && `\n${indent.repeat(depth)}`;
    let text = "";
    value.forEach((item: Value, key: string | number) => {
      if (typeof key === "string" && item instanceof Callable) return;
      const label = typeof key === "string" ? write(key, depth) + (indent ? ": " : ":") : "";
      text += (text && ",") + lineStart + label + write(item, depth);
      call.reserve("stringSize", text.length);
    });
    if (text && indent) text += `\n${indent.repeat(depth - 1)}`;
    return isList(value) ? `[${text}]` : `{${text}}`;
  }

  const text = write(root, 0);
  chargeText(call, text.length);
  return text;
}
