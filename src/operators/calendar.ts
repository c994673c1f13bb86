/** Between instants (milliseconds since 1970) and what a clock in some time zone shows. */

export const DAY_MS = 86_400_000;

const ISO_DATE =
  /^(\d{4}-\d\d-\d\d)(?:[Tt ](\d\d:\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?(?:([Zz])|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)?)?$/;
const MOST_ZONES_KEPT = 1000;

export interface Zone {
  readonly name: string;
  /** How many milliseconds its clocks are ahead of UTC. */
  offsetAt(instant: number): number;
  /** Such as `EST` or `GMT+1`. */
  abbreviationAt(instant: number): string;
}

/** An instant as seen in a zone. */
export interface Moment {
  readonly instant: number;
  readonly zone: Zone;
  readonly offset: number;
  /** Its UTC fields are what the zone's clocks show. */
  readonly clock: Date;
}

// UTC needs no time zone data, which is slow to load.
const zones = new Map<string, Zone>([["UTC", { name: "UTC", offsetAt: () => 0, abbreviationAt: () => "UTC" }]]);

/** Undefined when there is no such IANA zone. */
export function findZone(name: string): Zone | undefined {
  try {
    const zone = zones.get(name) ?? createZone(name);
    if (zones.size < MOST_ZONES_KEPT) zones.set(name, zone);
    return zone;
  } catch (thrown) {
    if (thrown instanceof RangeError) return undefined;
    throw thrown;
  }
}

function createZone(name: string): Zone {
  const namer = (timeZoneName: "longOffset" | "short"): ((instant: number) => string) => {
    const format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName });
    return (instant) => format.formatToParts(instant).find(({ type }) => type === "timeZoneName")?.value ?? "";
  };
  const offsetName = namer("longOffset");
  return {
    name,
    abbreviationAt: namer("short"),
    offsetAt(instant) {
      const [, sign, hours, minutes, seconds] = /([+\u2212-])(\d+):(\d+)(?::(\d+))?/.exec(offsetName(instant)) ?? [];
      return sign ? offsetOf(sign, hours, minutes, seconds) : 0;
    },
  };
}

function offsetOf(sign: string, hours = "0", minutes = "0", seconds = "0"): number {
  return (sign === "+" ? 1000 : -1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

export function momentOf(instant: number, zone: Zone): Moment {
  const offset = zone.offsetAt(instant);
  return { instant, zone, offset, clock: new Date(instant + offset) };
}

/** When the zone's clocks show this. A time that comes twice is the first; one that is skipped moves on by the gap. */
export function instantOf(clock: number, zone: Zone): number {
  const byEarlierOffset = clock - zone.offsetAt(clock - DAY_MS);
  const byLaterOffset = clock - zone.offsetAt(clock + DAY_MS);
  const shows = (instant: number): boolean => instant + zone.offsetAt(instant) === clock;
  return shows(byEarlierOffset) || !shows(byLaterOffset) ? byEarlierOffset : byLaterOffset;
}

/** Reads ISO 8601, also with a space for the `T`. Text without an offset is in `zone`. */
export function parseInstant(text: string, zone: Zone): number | undefined {
  const [, date, time = "00:00", seconds = "00", fraction = "", utc, sign, hours, minutes] = ISO_DATE.exec(text) ?? [];
  const written = `${date}T${time}:${seconds}.${fraction.padEnd(3, "0").slice(0, 3)}Z`;
  const clock = new Date(written);
  // `Date` would turn 30 February into a day in March.
  if (date === undefined || clock.toJSON() !== written) return undefined;
  if (sign) return clock.getTime() - offsetOf(sign, hours, minutes);
  return utc ? clock.getTime() : instantOf(clock.getTime(), zone);
}

export type CalendarUnit = "days" | "months" | "years";

/**
 * The same time of day, that many units later on the zone's calendar. A day that the month lacks becomes its last.
 * NaN if that is far outside the years that can be written.
 */
export function addToCalendar({ instant, zone, clock }: Moment, count: number, unit: CalendarUnit): number {
  // In an hour that comes twice, the clock alone would lead to the first.
  if (count === 0) return instant;
  const moved = new Date(clock);
  if (unit === "days") moved.setUTCDate(clock.getUTCDate() + count);
  else {
    // Day 0 is the last of the month before.
    moved.setUTCMonth(clock.getUTCMonth() + count * (unit === "years" ? 12 : 1) + 1, 0);
    moved.setUTCDate(Math.min(clock.getUTCDate(), moved.getUTCDate()));
  }
  return Math.abs(moved.getUTCFullYear()) <= 10_000 ? instantOf(moved.getTime(), zone) : NaN;
}
