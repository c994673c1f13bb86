import { parseDuration } from "../../source/units.js";

export interface Rate {
  readonly requests: number;
  /** Undefined when only a number is written. */
  readonly seconds: number | undefined;
}

const UNITS = { sec: "s", second: "s", min: "m", minute: "m", hr: "h", hour: "h", day: "d", week: "w" };
const UNIT = new RegExp(`(${Object.keys(UNITS).join("|")})s?$`);
/** Ten years, which keeps every time well within what Redis takes. */
export const LONGEST_SECONDS = 3650 * 86_400;

/** `100`, `"100/min"`, `"5/15m"` or `"10/2hours"`; undefined for anything else, and for 0. */
export function parseRate(value: unknown): Rate | undefined {
  if (typeof value !== "string" && typeof value !== "number") return undefined;
  const [, count, period] = /^(\d{1,15})(?: ?\/ ?([\w.]+))?$/.exec(String(value)) ?? [];
  const requests = Number(count);
  if (!(requests > 0)) return undefined;
  if (period === undefined) return { requests, seconds: undefined };
  const short = period.replace(UNIT, (_, unit: keyof typeof UNITS) => UNITS[unit]);
  const seconds = parseDuration(/^\d/.test(short) ? short : `1${short}`);
  return seconds && seconds <= LONGEST_SECONDS ? { requests, seconds } : undefined;
}
