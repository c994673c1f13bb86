import { lazyPackage } from "../../source/dependency.js";
import type { Limits } from "../../source/limits.js";
import { type Data, DataError, dataNumber, tooDeep } from "./data.js";
import type { Layout } from "./layout.js";
import { TomlScanner } from "./toml-layout.js";

const toml = lazyPackage("smol-toml");

/** smol-toml gives plain objects without positions, so integer-like keys come first and some errors stand at the start. */
export function readToml(text: string, limits: Limits, layout?: Layout): Data {
  const { parse, TomlError } = toml();
  try {
    const options = { integersAsBigInt: "asNeeded", maxDepth: limits.nesting + 1 } as const;
    const table = parse(text, options);
    const exposed = exposeImpossibleDates(text);
    if (exposed !== text) parse(exposed, options);
    const data = convert(table, 0, limits);
    if (layout) new TomlScanner(text, layout, (quoted) => parse(`key = ${quoted}`).key as string).document(data);
    return data;
  } catch (thrown) {
    if (!(thrown instanceof TomlError)) throw thrown;
    const offset = offsetOf(text, thrown.line, thrown.column);
    // The lines after the first quote the input.
    const problem = /^Invalid TOML document: (.*)/.exec(thrown.message)?.[1] ?? "this is not TOML";
    if (problem.includes("nested")) throw tooDeep(limits, offset);
    throw new DataError(problem.charAt(0).toUpperCase() + problem.slice(1), offset);
  }
}

/** smol-toml reads 30 February as 2 March. It does refuse month 92, which changes nothing in a string or a comment. */
function exposeImpossibleDates(text: string): string {
  return text.replace(/\d{4}-[01]\d-(?:29|30|31)/g, (date) => {
    return new Date(date).toJSON()?.startsWith(date) ? date : `${date.slice(0, 5)}9${date.slice(6)}`;
  });
}

function convert(value: unknown, depth: number, limits: Limits): Data {
  if (typeof value === "number" || typeof value === "bigint") return dataNumber(value, 0);
  if (typeof value === "string" || typeof value === "boolean") return value;
  if (value instanceof Date) return value.toISOString().replace(".000", "");
  if (depth >= limits.nesting) throw tooDeep(limits, 0);
  if (Array.isArray(value)) return value.map((item) => convert(item, depth + 1, limits));
  return new Map(Object.entries(value as object).map(([key, item]) => [key, convert(item, depth + 1, limits)]));
}

function offsetOf(text: string, line: number, column: number): number {
  let start = 0;
  for (let passed = 1; passed < line; passed++) start = text.indexOf("\n", start) + 1;
  return Math.min(text.length, start + column - 1);
}
