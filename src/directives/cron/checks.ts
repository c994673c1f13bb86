/** The checks of jobs that start-up and `tusk check` share: names, schedules, work and dependencies. */
import { type Diagnostic, error } from "../../source/diagnostic.js";
import type { Site } from "../../source/source.js";
import { didYouMean } from "../../source/suggest.js";
import { HANDLER_SETTINGS } from "./schemas.js";

export interface JobReference {
  readonly name: string;
  readonly dependsOn: readonly string[];
  siteOf(this: void, ...keys: (string | number)[]): Site;
}

/** The name of a job that is not a key of `jobs`. */
export function jobName(settings: Readonly<Record<string, unknown>>, index: number): string {
  const written = ["name", ...HANDLER_SETTINGS].map((key) => settings[key]).find((name) => typeof name === "string");
  return written ?? `job-${index + 1}`;
}

/** Whether `#cron { … }` is itself a job, besides those in `jobs`. */
export function isJob(configuration: Readonly<Record<string, unknown>>): boolean {
  return Object.keys(configuration).some((key) => key !== "jobs" && key !== "settings");
}

export function scheduleProblem(name: string, count: number, site: Site): Diagnostic | undefined {
  const hint =
    'Write `#cron "0 2 * * *" { … }`, with the quotes, or `schedule: "0 2 * * *"`. What holds for all jobs goes in `settings: { … }`.';
  return count === 1 ? undefined : error("directive", `The job \`${name}\` needs one schedule`, site, { hint });
}

/** @param count how many of a block, a handler and a program the job has */
export function workProblem(name: string, count: number, site: Site): Diagnostic | undefined {
  const message = `The job \`${name}\` has ${count > 1 ? "two things" : "nothing"} to do`;
  const hint = "Give it a block, or one of `command` (a function) and `run` (a program).";
  return count === 1 ? undefined : error("directive", message, site, { hint });
}

export function* problemsAmong(jobs: readonly JobReference[]): Generator<Diagnostic> {
  const byName = new Map<string, JobReference>();
  for (const job of jobs) {
    const hint = "Give one of them a `name` of its own.";
    if (byName.has(job.name)) yield error("directive", `Two jobs are called \`${job.name}\``, job.siteOf(), { hint });
    else byName.set(job.name, job);
  }
  const cleared = new Set<JobReference>();
  function* visit(job: JobReference, path: readonly JobReference[]): Generator<Diagnostic> {
    if (cleared.has(job)) return;
    if (path.includes(job)) {
      const chain = [...path.slice(path.indexOf(job)), job].map(({ name }) => name).join(" → ");
      yield error("directive", `The jobs depend on each other in a cycle: ${chain}`, job.siteOf("depends_on"));
      return;
    }
    for (const [index, name] of job.dependsOn.entries()) {
      const other = byName.get(name);
      if (other) yield* visit(other, [...path, job]);
      else {
        const hint = didYouMean(name, byName.keys());
        yield error("directive", `There is no job \`${name}\``, job.siteOf("depends_on", index), { hint });
      }
    }
    cleared.add(job);
  }
  for (const job of jobs) yield* visit(job, []);
}
