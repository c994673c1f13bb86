import type { Diagnostic } from "./diagnostic.js";
import { error } from "./diagnostic.js";
import type { Site } from "./source.js";
import { didYouMean } from "./suggest.js";
import { parseDuration, parseSize } from "./units.js";

const MB = 1024 * 1024;

const LIMITS = {
  sourceSize: { value: 64 * MB, unit: "bytes", problem: "The file is too large" },
  nesting: { value: 128, unit: "levels", problem: "This is nested too deeply" },
  importDepth: { value: 64, unit: "levels", problem: "Imports are nested too deeply" },
  callDepth: { value: 200, unit: "calls", problem: "Function calls are nested too deeply" },
  steps: { value: 50_000_000, unit: "steps", problem: "The evaluation takes too many steps" },
  stringSize: { value: 64 * MB, unit: "bytes", problem: "The string would be too long" },
  listItems: { value: 10_000_000, unit: "items", problem: "The value would have too many items" },
  outputSize: { value: 256 * MB, unit: "bytes", problem: "The output would be too large" },
  rows: { value: 100_000, unit: "rows", problem: "The query returns too many rows" },
  responseSize: { value: 16 * MB, unit: "bytes", problem: "The response is too large" },
  requestSize: { value: 10 * MB, unit: "bytes", problem: "The request is too large" },
  scriptTime: { value: 5, unit: "seconds", problem: "The JavaScript runs too long" },
  scriptMemory: { value: 100 * MB, unit: "bytes", problem: "The JavaScript needs too much memory" },
  callTime: { value: 10, unit: "seconds", problem: "The call takes too long" },
  loadTime: { value: 30, unit: "seconds", problem: "The evaluation takes too long" },
} as const;

export type LimitName = keyof typeof LIMITS;
/** Sizes are in bytes and times in seconds. */
export type Limits = Readonly<Record<LimitName, number>>;
/** As a host writes them: sizes and times may also be `"10MB"` and `"30s"`. */
export type LimitOptions = Partial<Record<LimitName, number | string>>;

export const DEFAULT_LIMITS = Object.fromEntries(
  Object.entries(LIMITS).map(([name, { value }]) => [name, value]),
) as Limits;

/** Throws a `TypeError` for an unknown name or a value that is not a positive amount. */
export function resolveLimits(options: Readonly<Record<string, unknown>> = {}): Limits {
  const limits: Record<string, number> = { ...DEFAULT_LIMITS };
  for (const [name, written] of Object.entries(options)) {
    if (!Object.hasOwn(LIMITS, name)) {
      const names = Object.keys(LIMITS);
      throw new TypeError(`Unknown limit "${name}". ${didYouMean(name, names) ?? `The limits: ${names.join(", ")}.`}`);
    }
    if (written === undefined) continue;
    const { unit } = LIMITS[name as LimitName];
    const parse = unit === "bytes" ? parseSize : unit === "seconds" ? parseDuration : Number;
    const value = written === Infinity ? Infinity : parse(written);
    if (value === undefined || !(value > 0)) throw new TypeError(`The limit "${name}" must be a number of ${unit}.`);
    limits[name] = value;
  }
  return limits as Limits;
}

export function limitError(name: LimitName, limits: Limits, site: Site, path?: string): Diagnostic {
  const { unit, problem } = LIMITS[name];
  return error("limit", `${problem}: the \`${name}\` limit is ${limits[name]} ${unit}`, site, {
    path,
    hint: `If that is intended, raise it with \`--limit ${name}=…\` or the \`limits\` option.`,
  });
}
