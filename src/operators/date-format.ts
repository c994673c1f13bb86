/** Writes a moment with the letters of PHP's `date`, or with those of strftime. Names are English. */
import { DAY_MS, type Moment } from "./calendar.js";

type FormatField = (moment: Moment) => string | number;

const DAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");
const MONTHS = "January February March April May June July August September October November December".split(" ");

const padded =
  (field: FormatField, width = 2, fill = "0"): FormatField =>
  (moment) =>
    String(field(moment)).padStart(width, fill);
const php =
  (format: string): FormatField =>
  (moment) =>
    formatMoment(moment, format);

const year = ({ clock }: Moment): number => clock.getUTCFullYear();
const month = ({ clock }: Moment): number => clock.getUTCMonth() + 1;
const day = ({ clock }: Moment): number => clock.getUTCDate();
const weekday = ({ clock }: Moment): number => clock.getUTCDay();
const hour = ({ clock }: Moment): number => clock.getUTCHours();
const hourOfTwelve = (moment: Moment): number => hour(moment) % 12 || 12;
const dayName = (moment: Moment): string => DAYS[weekday(moment)] ?? "";
const monthName = (moment: Moment): string => MONTHS[month(moment) - 1] ?? "";

/** From 0. */
function dayOfYear(clock: Date): number {
  return (clock.getTime() - new Date(clock).setUTCMonth(0, 1)) / DAY_MS;
}

function daysInMonth({ clock }: Moment, number: number): number {
  return new Date(new Date(clock).setUTCMonth(number, 0)).getUTCDate();
}

/** An ISO week belongs to the year that its Thursday is in. */
function thursday(moment: Moment): Date {
  return new Date(moment.clock.getTime() + (4 - (weekday(moment) || 7)) * DAY_MS);
}

function offsetText({ offset }: Moment, separator: string): string {
  const clock = new Date(Math.abs(offset)).toISOString();
  return (offset < 0 ? "-" : "+") + clock.slice(11, 13) + separator + clock.slice(14, 16);
}

function isSummerTime({ instant, zone, offset }: Moment): boolean {
  return [0, 6].some((index) => zone.offsetAt(new Date(instant).setUTCMonth(index, 1)) < offset);
}

const PHP = {
  d: padded(day),
  D: (m) => dayName(m).slice(0, 3),
  j: day,
  l: dayName,
  N: (m) => weekday(m) || 7,
  S: (m) => (Math.floor(day(m) / 10) === 1 ? "th" : (["th", "st", "nd", "rd"][day(m) % 10] ?? "th")),
  w: weekday,
  z: (m) => dayOfYear(m.clock),
  W: padded((m) => Math.floor(dayOfYear(thursday(m)) / 7) + 1),
  F: monthName,
  m: padded(month),
  M: (m) => monthName(m).slice(0, 3),
  n: month,
  t: (m) => daysInMonth(m, month(m)),
  L: (m) => daysInMonth(m, 2) - 28,
  o: (m) => thursday(m).getUTCFullYear(),
  Y: padded(year, 4),
  y: padded((m) => year(m) % 100),
  a: (m) => (hour(m) < 12 ? "am" : "pm"),
  A: (m) => (hour(m) < 12 ? "AM" : "PM"),
  B: padded((m) => Math.floor(((((m.instant + 3_600_000) % DAY_MS) + DAY_MS) % DAY_MS) / 86_400), 3),
  g: hourOfTwelve,
  G: hour,
  h: padded(hourOfTwelve),
  H: padded(hour),
  i: padded((m) => m.clock.getUTCMinutes()),
  s: padded((m) => m.clock.getUTCSeconds()),
  u: padded((m) => m.clock.getUTCMilliseconds() * 1000, 6),
  v: padded((m) => m.clock.getUTCMilliseconds(), 3),
  e: (m) => m.zone.name,
  I: (m) => Number(isSummerTime(m)),
  O: (m) => offsetText(m, ""),
  P: (m) => offsetText(m, ":"),
  p: (m) => (m.offset === 0 ? "Z" : offsetText(m, ":")),
  T: (m) => m.zone.abbreviationAt(m.instant),
  Z: (m) => m.offset / 1000,
  c: php("Y-m-d\\TH:i:sP"),
  r: php("D, d M Y H:i:s O"),
  U: (m) => Math.floor(m.instant / 1000),
} satisfies Record<string, FormatField>;

const STRFTIME: Readonly<Record<string, FormatField>> = {
  a: PHP.D,
  A: PHP.l,
  b: PHP.M,
  B: PHP.F,
  c: (m) => formatMoment(m, "%a %b %e %T %Y"),
  C: padded((m) => Math.floor(year(m) / 100)),
  d: PHP.d,
  D: php("m/d/y"),
  e: padded(day, 2, " "),
  f: PHP.u,
  F: php("Y-m-d"),
  g: padded((m) => PHP.o(m) % 100),
  G: PHP.o,
  h: PHP.M,
  H: PHP.H,
  I: PHP.h,
  j: padded((m) => dayOfYear(m.clock) + 1, 3),
  k: padded(hour, 2, " "),
  l: padded(hourOfTwelve, 2, " "),
  m: PHP.m,
  M: PHP.i,
  n: () => "\n",
  p: PHP.A,
  P: PHP.a,
  r: php("h:i:s A"),
  R: php("H:i"),
  s: PHP.U,
  S: PHP.s,
  t: () => "\t",
  T: php("H:i:s"),
  u: PHP.N,
  U: padded((m) => Math.floor((dayOfYear(m.clock) + 7 - weekday(m)) / 7)),
  V: PHP.W,
  w: PHP.w,
  W: padded((m) => Math.floor((dayOfYear(m.clock) + 8 - PHP.N(m)) / 7)),
  x: php("m/d/y"),
  X: php("H:i:s"),
  y: PHP.y,
  Y: PHP.Y,
  z: PHP.O,
  ":z": PHP.P,
  Z: PHP.T,
  "%": () => "%",
};

const STRFTIME_CODE = /%(-?)(:z|.?)/gs;

/** A format that needs no quotes: PHP's letters and punctuation. */
export const BARE_FORMAT = new RegExp(`^[${Object.keys(PHP).join("")}][${Object.keys(PHP).join("")}_.:/ -]*$`);

export function formatMoment(moment: Moment, format: string): string {
  if (format.includes("%")) {
    return format.replace(STRFTIME_CODE, (written, unpadded: string, code: string) => {
      const text = String(STRFTIME[code]?.(moment) ?? written);
      return unpadded ? text.replace(/^[0 ]+(?=\d)/, "") : text;
    });
  }
  const letters: Readonly<Record<string, FormatField>> = PHP;
  return format.replace(/\\(.)|[a-zA-Z]/gs, (letter, escaped?: string) => {
    return escaped ?? String(letters[letter]?.(moment) ?? letter);
  });
}

/** The part of a format that cannot mean what its author wanted: an unknown `%` code, or `YYYY` from another notation. */
export function mistakeIn(format: string): string | undefined {
  if (!format.includes("%")) return /([YyMmDdHhs])\1+/.exec(format.replace(/\\./gs, " "))?.[0];
  for (const [written, , code = ""] of format.matchAll(STRFTIME_CODE)) if (!STRFTIME[code]) return written;
  return undefined;
}
