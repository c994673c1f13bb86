import { DataError, parseData } from "../resolve/data-formats.js";
import { Spelled } from "../resolve/data-nodes.js";
import type { Limits } from "../source/limits.js";
import { parseNumber } from "../syntax/numbers.js";
import { wrongUsage } from "./exit.js";

/** The value of `--set`: a number, boolean, null, quoted string or JSON; and otherwise the text itself. */
export function readLiteral(text: string, limits: Limits): unknown {
  const value = valueOf(text, limits);
  return /^["'[{]/.test(text) ? value : new Spelled(value, text);
}

function valueOf(text: string, limits: Limits): unknown {
  const number = parseNumber(text);
  if (number !== undefined) return number === Infinity || number === -Infinity ? text : number;
  if (/^(?:true|false)$/i.test(text)) return text.toLowerCase() === "true";
  if (/^(?:null|nil)$/i.test(text)) return null;
  if (/^'(?:\\'|[^'])*'$/.test(text)) return text.slice(1, -1).replaceAll("\\'", "'");
  try {
    return /^["[{]/.test(text) ? parseData(text, "json", limits) : text;
  } catch (thrown) {
    if (thrown instanceof DataError && thrown.limit) throw wrongUsage(`--set: ${thrown.message}`);
    return text;
  }
}
