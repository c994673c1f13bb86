import { type Call, operator, type Operator } from "../evaluate/host/operator.js";
import { didYouMean } from "../source/suggest.js";
import {
  addToCalendar,
  type CalendarUnit,
  DAY_MS,
  findZone,
  instantOf,
  type Moment,
  momentOf,
  parseInstant,
  type Zone,
} from "./calendar.js";
import { BARE_FORMAT, formatMoment, mistakeIn } from "./date-format.js";

const EARLIEST = Date.parse("0000-01-01T00:00:00.000Z");
const LATEST = Date.parse("9999-12-31T23:59:59.999Z");
const LONGEST_FORMAT = 1000;

/** ISO 8601 text or Unix seconds; undefined is the instant of the run. */
type When = string | number | undefined;

function zoneOf(call: Call, given?: string): Zone {
  const name = given ?? call.host.options.timezone ?? "UTC";
  const zone = findZone(name);
  if (zone) return zone;
  const suggestion = call.secret ? undefined : didYouMean(name, Intl.supportedValuesOf("timeZone"));
  throw call.fail("argument", `There is no time zone ${call.show(name)}`, {
    at: given === undefined ? undefined : "timezone",
    hint: suggestion ?? "Use an IANA name, such as `Europe/Paris`.",
  });
}

function instantFrom(call: Call, when: When, at: string, zone = zoneOf(call)): number {
  if (when === undefined) return call.run.now.getTime();
  const instant = typeof when === "number" ? Math.round(when * 1000) : parseInstant(when, zone);
  if (instant !== undefined && instant >= EARLIEST && instant <= LATEST) return instant;
  throw call.fail("argument", `${call.show(when)} is not a date`, {
    at,
    hint: 'A date is ISO 8601 text, such as "2026-03-04" or "2026-03-04T05:06:07Z", or Unix seconds (not milliseconds).',
  });
}

function momentFrom(call: Call, when: When, timezone: string | undefined, at = "when"): Moment {
  const zone = zoneOf(call, timezone);
  return momentOf(instantFrom(call, when, at, zone), zone);
}

function write(call: Call, moment: Moment, format: string): string {
  if (format.length > LONGEST_FORMAT) {
    throw call.fail("argument", `A date format may have at most ${LONGEST_FORMAT} characters`, { at: "format" });
  }
  call.charge(format.length);
  const mistake = mistakeIn(format);
  if (mistake === undefined) return formatMoment(moment, format);
  throw call.fail("argument", `${call.show(mistake)} is not part of a date format`, {
    at: "format",
    hint: "Write PHP's letters, as in 'Y-m-d H:i:s' (a backslash keeps a letter), or strftime's, as in '%Y-%m-%d %H:%M:%S'.",
  });
}

function part(name: string, help: string, read: (moment: Moment) => string | number): Operator {
  return operator({
    name: `date.${name}`,
    help,
    example: `${name}: @date.${name}()`,
    params: { when: "string|number?" },
    options: { timezone: "string" },
    volatile: true,
    run: ({ when, timezone }, call) => read(momentFrom(call, when, timezone)),
  });
}

function shift(name: string, direction: "after" | "before"): Operator {
  return operator({
    name: `date.${name}`,
    help: `Gives the instant a duration ${direction} \`from\` (by default now), in ISO 8601; a day is always 24 hours, unlike in \`@date.${name}_days\`.`,
    example: `a: @date.${name}("7d")\nb: @date.${name}("1h30m", "2026-01-01T12:00:00Z")`,
    params: { duration: "duration", from: "string|number?" },
    volatile: true,
    run({ duration, from }, call) {
      const instant = instantFrom(call, from, "from") + Math.round(duration * 1000) * (direction === "after" ? 1 : -1);
      return shifted(call, instant, "duration");
    },
  });
}

function calendarShift(name: string, direction: "after" | "before", unit: CalendarUnit): Operator {
  const rule =
    unit === "days"
      ? "a time that daylight saving skips moves on by the gap, and one that comes twice is the first"
      : "a day that the month lacks becomes its last";
  return operator({
    name: `date.${name}_${unit}`,
    help: `Gives the same time of day in \`timezone\`, \`count\` calendar ${unit} ${direction} \`from\` (by default now), in ISO 8601 in UTC; ${rule}.`,
    example: `a: @date.${name}_${unit}(1)\nb: @date.${name}_${unit}(3, "2026-03-31 09:00", "Europe/Paris")`,
    params: { count: "integer", from: "string|number?", timezone: "string?" },
    volatile: true,
    run({ count, from, timezone }, call) {
      const start = momentFrom(call, from, timezone, "from");
      return shifted(call, addToCalendar(start, direction === "after" ? count : -count, unit), "count");
    },
  });
}

function shifted(call: Call, instant: number, at: string): string {
  if (instant >= EARLIEST && instant <= LATEST) return new Date(instant).toISOString();
  throw call.fail("argument", "The result is outside the years 0 to 9999", { at });
}

export const dateOperators: readonly Operator[] = [
  operator({
    name: "date",
    help: "Writes the present instant with PHP's format letters, or with strftime's when the format has `%`.",
    example: 'built: @date("Y-m-d H:i:s")\nhour_in_tokyo: @date("%H", "Asia/Tokyo")',
    params: { format: "string?", timezone: "string?" },
    unquoted: BARE_FORMAT,
    volatile: true,
    run: ({ format = "c", timezone }, call) => write(call, momentFrom(call, undefined, timezone), format),
  }),
  operator({
    name: "date.format",
    help: "Writes a date, given as ISO 8601 text or Unix seconds, in a format as `@date` does.",
    example: 'launch: @date.format("2026-07-01", "l, j F Y")',
    params: { when: "string|number", format: "string", timezone: "string?" },
    volatile: true,
    run: ({ when, format, timezone }, call) => write(call, momentFrom(call, when, timezone), format),
  }),
  operator({
    name: "date.now",
    aliases: ["now"],
    help: "Gives the present instant in ISO 8601, in UTC; it stays the same throughout a load.",
    example: "loaded_at: @date.now()",
    params: {},
    volatile: true,
    run: (_, call) => call.run.now.toISOString(),
  }),
  operator({
    name: "time.now",
    aliases: ["timestamp"],
    help: "Gives the present instant in whole Unix seconds.",
    example: "loaded_at: @time.now()",
    params: {},
    volatile: true,
    run: (_, call) => Math.floor(call.run.now.getTime() / 1000),
  }),
  part("today", "Gives the date of today, or of `when`, as `2026-03-04`.", (moment) => formatMoment(moment, "Y-m-d")),
  part("year", "Gives the year of today, or of `when`, as a number.", ({ clock }) => clock.getUTCFullYear()),
  part("month", "Gives the month of today, or of `when`, from 1 to 12.", ({ clock }) => clock.getUTCMonth() + 1),
  part("day", "Gives the day of the month of today, or of `when`, from 1 to 31.", ({ clock }) => clock.getUTCDate()),
  shift("add", "after"),
  shift("subtract", "before"),
  ...(["days", "months", "years"] as const).flatMap((unit) => [
    calendarShift("add", "after", unit),
    calendarShift("subtract", "before", unit),
  ]),
  operator({
    name: "date.diff",
    help: "Gives the seconds by which `when` is later than `other`; with one date, the seconds that have passed since it.",
    example: 'a: @date.diff("2026-01-02", "2026-01-01")\nage: @date.diff("2020-01-01")',
    params: { when: "string|number", other: "string|number?" },
    volatile: true,
    run({ when, other }, call) {
      const [first, second] = [instantFrom(call, when, "when"), instantFrom(call, other, "other")];
      return (other === undefined ? second - first : first - second) / 1000;
    },
  }),
  operator({
    name: "seconds_until_midnight",
    help: "Gives the whole seconds until the next day starts.",
    example: "ttl: @seconds_until_midnight()",
    params: { timezone: "string?" },
    volatile: true,
    run({ timezone }, call) {
      const { instant, zone, clock } = momentFrom(call, undefined, timezone);
      const midnight = (Math.floor(clock.getTime() / DAY_MS) + 1) * DAY_MS;
      return Math.ceil((instantOf(midnight, zone) - instant) / 1000);
    },
  }),
];
