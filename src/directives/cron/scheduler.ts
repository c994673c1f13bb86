/** Runs the jobs of a document on time, through its versions, until it is stopped. */
import { isDeepStrictEqual } from "node:util";
import { isInstalled } from "../../source/dependency.js";
import { Fault } from "../../source/fault.js";
import { checkGrants } from "../sending/channel.js";
import type { SchedulerBackend, Tick } from "./backend.js";
import { LocalBackend } from "./local.js";
import { openHistory, sharedRedis } from "./storage.js";
import type { CronJob, CronPlan } from "./plan.js";
import { JobRunner } from "./runner.js";

const RESTARTING = ["redis", "namespace", "history", "lease"] as const;

function scheduled({ jobs }: CronPlan): CronJob[] {
  return [...jobs.values()].filter(({ settings }) => settings.enabled !== false);
}

/** Throws for what would keep the plan's jobs from running. */
export function checkPlan(plan: CronPlan): CronPlan {
  for (const { work } of scheduled(plan)) work.check?.();
  checkGrants(plan.runtime.host, plan.alerts);
  if (!sharedRedis(plan) || isInstalled("bullmq")) return plan;
  const message = "Jobs on Redis need the package `bullmq`, which is not installed";
  throw Fault.at("directive", message, plan.general.siteOf("redis"), { hint: "Run `npm install bullmq`." });
}

export class Scheduler {
  private running: { readonly runner: JobRunner; readonly backend: SchedulerBackend } | undefined;

  /**
   * Starts or updates the schedule. It opens nothing until a plan has a job, or names a Redis that may still list old
   * jobs.
   */
  async update(plan: CronPlan): Promise<void> {
    const shared = sharedRedis(plan);
    const Shared = shared && (await import("./queues.js")).QueueBackend;
    if (this.running) {
      const before = this.running.runner.plan.general.settings;
      const changed = RESTARTING.filter((name) => !isDeepStrictEqual(before[name], plan.general.settings[name]));
      if (changed.length > 0)
        plan.runtime.log.warn("These settings of #cron change only at a restart", { settings: changed });
      this.running.runner.plan = plan;
    } else if (shared ?? scheduled(plan).length > 0) {
      const runner = new JobRunner(plan, openHistory(plan, true));
      const tick: Tick = async (name, at) => {
        const job = runner.plan.jobs.get(name);
        return job && runner.run(job, at);
      };
      const { lease } = plan.general.settings;
      this.running = {
        runner,
        backend: Shared ? new Shared(shared, lease, plan.runtime.log, tick) : new LocalBackend(tick),
      };
    }
    this.running?.backend.update(scheduled(plan));
  }

  /** Waits for the running jobs, up to `shutdown_timeout`, and then stops them. */
  async stop(): Promise<void> {
    if (!this.running) return;
    const { runner, backend } = this.running;
    await backend.pause();
    await backend.close(!(await runner.drain()));
    await runner.cancel();
  }
}
