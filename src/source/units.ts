const SECONDS: Record<string, number> = { ms: 0.001, s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };
const SIZE_PREFIXES = ["", "K", "M", "G", "T"];

/** The seconds in `"500ms"`, `"1h30m"` or a number of seconds; undefined for anything else. */
export function parseDuration(value: unknown): number | undefined {
  if (typeof value === "number") return Number.isFinite(value) && value >= 0 ? value : undefined;
  if (typeof value !== "string") return undefined;
  if (/^\d+(\.\d+)?$/.test(value)) return parseDuration(Number(value));
  if (!/^(\d+(\.\d+)?(ms|[smhdw]))+$/.test(value)) return undefined;
  let milliseconds = 0;
  for (const [, amount, unit = "s"] of value.matchAll(/([\d.]+)([a-z]+)/g)) {
    milliseconds += Number(amount) * ((SECONDS[unit] ?? 0) * 1000);
  }
  return parseDuration(milliseconds / 1000);
}

/** The bytes in `"10MB"` (powers of 1024) or a number of bytes; undefined for anything else. */
export function parseSize(value: unknown): number | undefined {
  if (typeof value === "number") return Number.isFinite(value) && value >= 0 ? value : undefined;
  const match = typeof value === "string" ? /^(\d+(?:\.\d+)?) ?(?:([KMGT])I?)?B?$/.exec(value.toUpperCase()) : null;
  return match ? parseSize(Math.round(Number(match[1]) * 1024 ** SIZE_PREFIXES.indexOf(match[2] ?? ""))) : undefined;
}

/** The longest delay that `setTimeout` takes. With a longer one it fires at once. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;
