import { afterEach, describe, expect, test, vi } from "vitest";
import { LocalBackend } from "../../src/directives/cron/local.js";
import { repeatStrategy } from "../../src/directives/cron/queue.js";
import { nextRun, parseSchedule, type Schedule } from "../../src/directives/cron/schedule.js";
import { findZone } from "../../src/operators/calendar.js";
import { Queue } from "bullmq";
import { describeWith, SERVERS } from "../support/servers.js";

afterEach(() => vi.useRealTimers());

const NEW_YORK = "America/New_York";
// prettier-ignore
const CASES: [name: string, pattern: string, zone: string, from: string, runs: string[]][] = [
  ["the last day", "0 23 L * *", "UTC", "2028-01-31T23:00", ["2028-02-29T23:00", "2028-03-31T23:00", "2028-04-30T23:00"]],
  ["either day field", "0 9 15 * 5", "UTC", "2026-03-07T00:00", ["2026-03-13T09:00", "2026-03-15T09:00", "2026-03-20T09:00"]],
  ["both day fields, after a star", "0 9 */2 * 5", "UTC", "2026-03-01T00:00", ["2026-03-13T09:00", "2026-03-27T09:00"]],
  ["a skipped time", "30 2 * * *", NEW_YORK, "2026-03-07T00:00", ["2026-03-07T07:30", "2026-03-08T07:00", "2026-03-09T06:30"]],
  ["several skipped times", "*/20 2 * * *", NEW_YORK, "2026-03-08T06:59:59", ["2026-03-08T07:00", "2026-03-09T06:00"]],
  ["a gap, all day", "*/30 * * * *", NEW_YORK, "2026-03-08T06:15", ["2026-03-08T06:30", "2026-03-08T07:00", "2026-03-08T07:30"]],
  ["a repeated time", "30 1 * * *", NEW_YORK, "2026-10-31T12:00", ["2026-11-01T05:30", "2026-11-02T06:30"]],
  ["a repeated hour, all day", "30 * * * *", NEW_YORK, "2026-11-01T05:00", ["2026-11-01T05:30", "2026-11-01T06:30", "2026-11-01T07:30"]],
  ["a gap at midnight", "@daily", "America/Santiago", "2026-09-05T12:00", ["2026-09-06T04:00", "2026-09-07T03:00"]],
  ["a gap of half an hour", "15 2 * * *", "Australia/Lord_Howe", "2026-10-03T00:00", ["2026-10-03T15:30", "2026-10-04T15:15"]],
  ["a year ahead", "0 0 12 1 1 *", "Europe/Paris", "2026-01-02T00:00", ["2027-01-01T11:00"]],
];
const at = (text: string) => Date.parse(`${text}Z`);

test.each(CASES)("one process: %s", async (_, pattern, zone, from, runs) => {
  vi.useFakeTimers({ now: at(from) });
  const ticks: number[][] = [];
  const backend = new LocalBackend(async (_name, scheduled) => ticks.push([scheduled, Date.now()]));
  backend.update([{ name: "a", schedule: parseSchedule(pattern), zone: findZone(zone) } as never]);
  for (const run of runs) {
    // The timer that was set before the jump has to fire first.
    vi.setSystemTime(Math.max(Date.now(), at(run) - 70_000));
    await vi.advanceTimersByTimeAsync(at(run) + 5000 - Date.now());
  }
  await backend.pause();
  expect(ticks).toEqual(runs.map((run) => [at(run), at(run)]));
});

(await describeWith("redis"))("BullMQ", () => {
  test.each(CASES)("%s", async (_, written, tz, from, runs) => {
    const { hostname: host, port } = new URL(SERVERS.redis);
    const queue = new Queue(`tusk-test-${crypto.randomUUID()}`, {
      connection: { host, port: Number(port) },
      settings: { repeatStrategy },
    });
    const { pattern } = parseSchedule(written) as Schedule;
    const planned = [];
    try {
      for (const now of [from, ...runs.slice(0, -1)]) {
        vi.useFakeTimers({ now: at(now), toFake: ["Date"] });
        await queue.upsertJobScheduler("tick", { pattern, tz });
        planned.push((await queue.getJobScheduler("tick"))?.next);
      }
    } finally {
      await queue.obliterate({ force: true });
      await queue.close();
    }
    expect(planned).toEqual(runs.map(at));
  });
});

describe("a schedule", () => {
  test.each(["0 2 *", "61 * * * *", "0 0 30 2 *", "0 0 15W * *", "0 0 * * 2#1", "1-99999999 * * * *", "@reboot", ""])(
    "cannot be %j",
    (text) => expect(parseSchedule(text)).toBeTypeOf("string"),
  );

  test.each([
    ["0/15 * * * *", "*/15 * * * *", ["01-01T00:15", "01-01T00:30", "01-01T00:45", "01-01T01:00"]],
    [
      "5/20,7 * * * *",
      "5-59/20,7 * * * *",
      ["01-01T00:05", "01-01T00:07", "01-01T00:25", "01-01T00:45", "01-01T01:05"],
    ],
    ["10/30 0 0 * * ?", "10-59/30 0 0 * * ?", ["01-01T00:00:10", "01-01T00:00:40", "01-02T00:00:10"]],
    ["0 9/8 * * *", "0 9-23/8 * * *", ["01-01T09:00", "01-01T17:00", "01-02T09:00"]],
    ["0 0 1/15 * *", "0 0 1-31/15 * *", ["01-16T00:00", "01-31T00:00", "02-01T00:00"]],
    ["0 0 1 feb/5 *", "0 0 1 feb-12/5 *", ["02-01T00:00", "07-01T00:00", "12-01T00:00"]],
    ["0 0 * * mon/2", "0 0 * * mon-6/2", ["01-02T00:00", "01-05T00:00", "01-07T00:00", "01-09T00:00"]],
    ["0 0 * * sun/3", "0 0 * * sun-6/3", ["01-03T00:00", "01-04T00:00", "01-07T00:00"]],
    ["0 0 * * 7/3", "0 0 * * 0-6/3", ["01-03T00:00", "01-04T00:00", "01-07T00:00"]],
    ["59/5 * * * *", "59-59/5 * * * *", ["01-01T00:59", "01-01T01:59"]],
  ])("%s counts from its start", (written, pattern, runs) => {
    const schedule = parseSchedule(written) as Schedule;
    expect(schedule).toMatchObject({ written, pattern });
    let now = at("2026-01-01T00:00");
    expect(runs.map(() => (now = nextRun(schedule, findZone("UTC")!, now)))).toEqual(
      runs.map((run) => at(`2026-${run}`)),
    );
  });

  test.each([
    "60/5 * * * *",
    "5/0 * * * *",
    "0/0 * * * *",
    "5/90 * * * *",
    "0 0 0/2 * *",
    "0 0 * 0/2 *",
    "0 0 * * 8/2",
    "0 0 * * x/2",
    "5/ * * * *",
  ])("%s is refused, in its own words", (text) =>
    expect(parseSchedule(text)).toContain(`\`${text.split(" ").find((word) => word.includes("/"))}\``),
  );

  test("finds 29 February", () => {
    expect(nextRun(parseSchedule("0 0 29 2 *") as Schedule, findZone("UTC")!, at("2097-01-01T00:00"))).toBe(
      at("2104-02-29T00:00"),
    );
  });
});
