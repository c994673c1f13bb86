import { lazyPackage } from "../../source/dependency.js";
import type { Limits } from "../../source/limits.js";
import { type Data, DataError, dataNumber, notFinite, tooDeep } from "./data.js";
import { Layout } from "./layout.js";
import { TomlScanner } from "./toml-layout.js";

const toml = lazyPackage("smol-toml");

/** A value that TOML allows and we do not. Where it stands is known only once the rest has been converted. */
interface Refusal {
  readonly holder: object;
  readonly key: string | number;
  readonly isTooDeep: boolean;
}

/** smol-toml gives plain objects without positions, so integer-like keys come first, and a scanner finds the places. */
export function readToml(text: string, limits: Limits, layout?: Layout): Data {
  const { parse, TomlError } = toml();
  try {
    const options = { integersAsBigInt: "asNeeded", maxDepth: limits.nesting + 1 } as const;
    const table = parse(text, options);
    const exposed = exposeImpossibleDates(text);
    if (exposed !== text) parse(exposed, options);
    const refusals: Refusal[] = [];
    const data = convert(table, 0, limits, refusals);
    if (!layout && refusals.length === 0) return data;
    const places = layout ?? new Layout();
    new TomlScanner(text, places, (quoted) => parse(`key = ${quoted}`).key as string).document(data);
    if (refusals.length === 0) return data;
    const startOf = ({ holder, key }: Refusal): number => places.get(holder, key)?.value.start ?? 0;
    const first = refusals.reduce((least, each) => (startOf(each) < startOf(least) ? each : least));
    throw first.isTooDeep ? tooDeep(limits, startOf(first)) : notFinite(startOf(first));
  } catch (thrown) {
    if (!(thrown instanceof TomlError)) throw thrown;
    const offset = offsetOf(text, thrown.line, thrown.column);
    // The lines after the first quote the input.
    const problem = /^Invalid TOML document: (.*)/.exec(thrown.message)?.[1] ?? "this is not TOML";
    if (problem.includes("nested")) throw tooDeep(limits, offset);
    throw new DataError(problem.charAt(0).toUpperCase() + problem.slice(1), offset);
  }
}

/**
 * smol-toml reads 30 February as 2 March. This gives each such date an impossible month, such as 92, so that a second
 * parse refuses it. In a string or a comment the change does no harm.
 */
function exposeImpossibleDates(text: string): string {
  return text.replace(/\d{4}-[01]\d-(?:29|30|31)/g, (date) => {
    return new Date(date).toJSON()?.startsWith(date) ? date : `${date.slice(0, 5)}9${date.slice(6)}`;
  });
}

/** Null takes the place of each value that is refused. */
function convert(container: object, depth: number, limits: Limits, refusals: Refusal[]): Data {
  const member = (holder: object, key: string | number, value: unknown): Data => {
    if (typeof value === "string" || typeof value === "boolean") return value;
    if (typeof value === "bigint" || Number.isFinite(value)) return dataNumber(value as number | bigint, 0);
    if (value instanceof Date) return value.toISOString().replace(".000", "");
    const isContainer = typeof value === "object";
    if (isContainer && depth + 1 < limits.nesting) return convert(value as object, depth + 1, limits, refusals);
    refusals.push({ holder, key, isTooDeep: isContainer });
    return null;
  };
  if (Array.isArray(container)) {
    const items: Data[] = [];
    for (const item of container) items.push(member(items, items.length, item));
    return items;
  }
  const entries = new Map<string, Data>();
  for (const [key, item] of Object.entries(container)) entries.set(key, member(entries, key, item));
  return entries;
}

function offsetOf(text: string, line: number, column: number): number {
  let start = 0;
  for (let passed = 1; passed < line; passed++) start = text.indexOf("\n", start) + 1;
  return Math.min(text.length, start + column - 1);
}
