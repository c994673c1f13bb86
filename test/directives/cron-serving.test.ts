import { describe, expect, test } from "vitest";
import type { RunRecord } from "../../src/directives/cron/history.js";
import { nextRun, parseSchedule, type Schedule } from "../../src/directives/cron/schedule.js";
import { sinceSuccess } from "../../src/directives/cron/since-success.js";
import { findZone } from "../../src/operators/calendar.js";
import { folderWith, writeFiles } from "../support/folder.js";
import { serveProcess } from "../support/serve.js";
import { tusk } from "../support/tusk.js";
import { EACH_SECOND } from "./cron-support.js";

describe("`last_backup`", () => {
  /** Whether each of 12 ticks runs, when a run takes three hours. */
  function ticks(written: string, zoneName: string, from: string, hours: number): string {
    const job = { schedule: parseSchedule(written) as Schedule, zone: findZone(zoneName)! };
    const runs: RunRecord[] = [];
    let tick = Date.parse(from);
    return Array.from({ length: 12 }, () => {
      tick = nextRun(job.schedule, job.zone, tick);
      const isDue = sinceSuccess(job, runs, tick, tick) > hours * 3600;
      const status = isDue ? "succeeded" : "skipped";
      runs.unshift({
        job: "a",
        scheduled: tick,
        started: tick + 900,
        seen: tick + 3 * 3600_000,
        status,
        attempts: 1,
        error: null,
      });
      return isDue ? "x" : ".";
    }).join("");
  }

  test.each([
    ["UTC", "2026-01-01"],
    ["Europe/Paris", "2026-03-24"],
    ["Europe/Paris", "2026-10-20"],
    ["America/New_York", "2026-03-03"],
    ["Australia/Lord_Howe", "2026-09-28"],
  ])("keeps its pace in %s from %s", (zone, from) => {
    for (const time of ["0 2", "30 2", "0 3", "0 12"]) {
      expect(ticks(`${time} * * *`, zone, from, 24)).toBe("x".repeat(12));
      expect(ticks(`${time} * * *`, zone, from, 48)).toBe("x.".repeat(6));
    }
    expect(ticks("0 */6 * * *", zone, from, 24)).toBe("x...".repeat(3));
  });
});

describe("`@invalidate_cache`", () => {
  const ROUTE = "#cache 300 { #api /list/{page} { return { id: @uuid() } } }";
  const idOf = async (server: { fetch(path: string): Promise<Response> }) => (await server.fetch("/list/1")).text();
  const CALLERS = `#cron "@yearly" { name: "clear"\n @invalidate_cache("/list/{page}") }
#cli clear { return @invalidate_cache("/list/1") }`;
  const COMMANDS = [
    ["cron", "run", "main.tsk", "clear"],
    ["run", "main.tsk", "clear"],
  ];

  test("works in a job of the server", async () => {
    const job = `#cron ${EACH_SECOND} { conditions: @file.exists("go")\n @invalidate_cache("/list/{page}") }`;
    const server = await serveProcess(`${ROUTE}\n${job}`);
    const first = await idOf(server);
    expect(await idOf(server)).toBe(first);
    writeFiles(server.folder, { go: "" });
    await expect.poll(() => idOf(server), { timeout: 15_000 }).not.toBe(first);
    expect(server.output.stderr).not.toContain("failed");
  });

  test("reaches a shared store from another process", async () => {
    const server = await serveProcess(`#cache { type: "disk", path: "store" }\n${ROUTE}\n${CALLERS}`);
    for (const args of COMMANDS) {
      const before = await idOf(server);
      expect(await idOf(server)).toBe(before);
      expect(tusk(args, { cwd: server.folder }).status).toBe(0);
      expect(await idOf(server)).not.toBe(before);
    }
  });

  test("says that it cannot reach the server's memory", () => {
    const cwd = folderWith({ "main.tsk": `${ROUTE}\n${CALLERS}` });
    expect(tusk(["check", "main.tsk"], { cwd }).status).toBe(0);
    for (const args of COMMANDS)
      expect(tusk(args, { cwd })).toMatchObject({ status: 1, stderr: expect.stringContaining("server's memory") });
  });
});

test("a check finds what a job cannot use, also in its functions and conditions", () => {
  const cwd = folderWith({
    "main.tsk": `say: () => @print("x")
who: () => @request.ip
outer: () => say()
unused: () => @redirect("/x")
#api /x { return who() }
#cron "@daily" { name: "a"
  outer()
  who()
}
#cron { jobs: { b: { schedule: "@daily", job: () => @progress(1) } } }
#cron { jobs: { c: { schedule: "@daily", job: "outer", conditions: @request.ip == "a" } } }`,
  });
  const { stdout, stderr } = tusk(["check", "main.tsk"], { cwd });
  const lines = [...(stdout + stderr).matchAll(/^main\.tsk:(\d+)/gm)].map(([, line]) => Number(line));
  expect(lines.sort((a, b) => a - b)).toEqual([1, 2, 10, 11]);
});
