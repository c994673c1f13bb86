/**
 * When a schedule is next due. node-cron reads the fields, but both back ends take their times from here: it and BullMQ
 * differ from each other, and from crontab, on the two day fields and on daylight saving.
 */
import { DAY_MS, instantOf, type Zone } from "../../operators/calendar.js";
import { lazyPackage } from "../../source/dependency.js";

export const nodeCron = lazyPackage("node-cron");

const ALIASES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
    "@monthly": "0 0 1 * *",
    "@weekly": "0 0 * * 0",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@hourly": "0 * * * *",
  }),
);
const SECOND_MS = 1000;
/** 29 February on one weekday comes again within 40 years. */
const MOST_DAYS = 41 * 366;
/** Seconds first. */
const LONGEST_STEPS = [60, 60, 24, 31, 12, 7];
const FIRST_VALUES = [0, 0, 0, 1, 1, 0];
const LAST_VALUES = [59, 59, 23, 31, 12, 6];
const [DAY, WEEKDAY] = [3, 5];
const FIELD_NAMES: Readonly<Record<string, string>> = { dayOfMonth: "day of the month", dayOfWeek: "weekday" };

export interface Schedule {
  /** Five or six fields, as the file has them. */
  readonly written: string;
  /**
   * The fields with each `start/step` written as a range. Replicas share this text, and older versions of Tusk cannot
   * read `start/step`.
   */
  readonly pattern: string;
  /** The seconds since midnight, in order. */
  readonly times: readonly number[];
  /** It names hours, and does not just repeat all day. */
  readonly hasFixedHours: boolean;
  /** Both the day of the month and the weekday are restricted, so a date need match only one of them, as in crontab. */
  readonly takesEither: boolean;
  isDay(date: Date): boolean;
}

/** The schedule, or else why the text is none. */
export function parseSchedule(text: string): Schedule | string {
  const given = (ALIASES.get(text.trim().toLowerCase()) ?? text).trim().split(/\s+/);
  const words = given.map((word, at) => withRanges(word, at + FIRST_VALUES.length - given.length));
  const asGiven = (word: string | undefined): string | undefined => given[words.indexOf(word ?? "")] ?? word;
  const pattern = words.join(" ");
  if (words.length !== 5 && words.length !== 6)
    return `a schedule has five fields, or six with seconds first, such as "0 2 * * *"; or is one of ${[...ALIASES.keys()].join(", ")}`;
  // node-cron expands a range before it checks it, which takes seconds for 1-9999999.
  if (/\d{3}/.test(pattern) || pattern.length > 500) return "a number in the schedule is too large";
  const { fields, errors } = nodeCron().validateDetailed(pattern);
  const [problem] = errors;
  if (problem || !fields)
    return `\`${asGiven(problem?.value)}\` is no valid ${FIELD_NAMES[problem?.field ?? ""] ?? problem?.field} here`;
  const { second, minute, hour, dayOfMonth, month, dayOfWeek } = fields;
  const other = [...dayOfMonth.filter((day) => day !== "L"), ...dayOfWeek].find((day) => typeof day !== "number");
  if (other !== undefined) return `\`${other}\` is not implemented; of the letters for days, only \`L\` is`;
  const long = words.find((word, at) =>
    [...word.matchAll(/\/(\d+)/g)].some(([, step]) => Number(step) > (LONGEST_STEPS.at(at - words.length) ?? 0)),
  );
  if (long !== undefined)
    return `the step in \`${asGiven(long)}\` is longer than its field, which starts afresh each time round`;

  const [hours = "", days = "", , weekdays = ""] = words.slice(-4);
  const takesEither = !/^[*?]/.test(days) && !/^[*?]/.test(weekdays);
  const times = hour.flatMap((h) => minute.flatMap((m) => second.map((s) => h * 3600 + m * 60 + s)));
  return {
    written: given.join(" "),
    pattern,
    times: times.sort((a, b) => a - b),
    hasFixedHours: !hours.startsWith("*"),
    takesEither,
    isDay(date) {
      const isLast = new Date(date.getTime() + DAY_MS).getUTCDate() === 1;
      const byDate = dayOfMonth.includes(date.getUTCDate()) || (isLast && dayOfMonth.includes("L"));
      const byWeekday = dayOfWeek.includes(date.getUTCDay());
      return month.includes(date.getUTCMonth() + 1) && (takesEither ? byDate || byWeekday : byDate && byWeekday);
    },
  };
}

/**
 * Writes each `start/step` of a field as a range to the field's end, which node-cron reads: `5/15` is `5-59/15`.
 * @param field its place, counting from the seconds
 */
function withRanges(word: string, field: number): string {
  return word.replace(/(?<=^|,)(\d+|[a-z]{3,})(?=\/\d+(,|$))/gi, (start: string) => {
    const number = field === WEEKDAY && Number(start) === 7 ? 0 : Number(start);
    if (number > (LAST_VALUES[field] ?? 0)) return start;
    // A star in a day field would change how the two combine.
    if (number === FIRST_VALUES[field] && field !== DAY && field !== WEEKDAY) return "*";
    return `${Number.isNaN(number) ? start : number}-${LAST_VALUES[field]}`;
  });
}

/**
 * The first instant after `after`, both in milliseconds; Infinity if there is none. Times that daylight saving skips
 * run once, as the gap ends. A time that comes twice runs the first time, unless the schedule repeats all day.
 */
export function nextRun(schedule: Schedule, zone: Zone, after: number): number {
  let from = Math.floor(after / SECOND_MS) * SECOND_MS;
  let earliest = from + SECOND_MS;
  for (;;) {
    const offset = zone.offsetAt(from);
    const clock = nextOnClock(schedule, earliest + offset);
    if (clock === Infinity) return clock;
    const instant = clock - offset;
    const change = firstChange(zone, from, instant);
    if (change !== undefined && clock < change + zone.offsetAt(change)) return change;
    if (change !== undefined) from = earliest = change;
    else if (schedule.hasFixedHours && instantOf(clock, zone) < instant)
      [from, earliest] = [instant, instant + SECOND_MS];
    else return instant;
  }
}

/** The first matching wall-clock time from `earliest` on, ignoring time zones and daylight saving. */
function nextOnClock(schedule: Schedule, earliest: number): number {
  const first = Math.floor(earliest / DAY_MS) * DAY_MS;
  for (let day = first; day < first + MOST_DAYS * DAY_MS; day += DAY_MS) {
    if (!schedule.isDay(new Date(day))) continue;
    const time = schedule.times.find((seconds) => day + seconds * SECOND_MS >= earliest);
    if (time !== undefined) return day + time * SECOND_MS;
  }
  return Infinity;
}

/** The first second after `from`, and up to `to`, at which the zone has another offset. */
function firstChange(zone: Zone, from: number, to: number): number | undefined {
  const offset = zone.offsetAt(from);
  for (let low = from; low < to; low += DAY_MS) {
    let high = Math.min(low + DAY_MS, to);
    if (zone.offsetAt(high) === offset) continue;
    while (high - low > SECOND_MS) {
      const middle = low + Math.floor((high - low) / 2 / SECOND_MS) * SECOND_MS;
      if (zone.offsetAt(middle) === offset) low = middle;
      else high = middle;
    }
    return high;
  }
  return undefined;
}
