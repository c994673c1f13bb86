import { type Command, InvalidArgumentError, Option } from "commander";
import { addEvaluationFlags } from "../flags.js";
import type { CronFlags } from "../jobs.js";
import type { ImportModule } from "../plugins.js";

const ACTIONS = { list: "listJobs", run: "runJob", start: "startJobs", history: "showHistory" } as const;

export function addCron(program: Command, importModule: ImportModule): void {
  const cron = program.command("cron").description("List, run and schedule the jobs of a file");
  const format = (): Option => new Option("--format <format>", "default: table").choices(["table", "json"]);
  const add = (name: keyof typeof ACTIONS, description: string, shape: (own: Command) => Command): void => {
    const command = shape(cron.command(name).description(description).argument("<file>"));
    addEvaluationFlags(command).action(async () => {
      const [file = "", job] = command.args;
      await (await import("../jobs.js"))[ACTIONS[name]]({ file, job, flags: command.opts<CronFlags>(), importModule });
    });
  };
  add("list", "Show each job's schedule in words, and its next run", (own) =>
    own.argument("[job]").addOption(format()),
  );
  add("run", "Run one job now", (own) => own.argument("<job>"));
  add("start", "Run the jobs on their schedules", (own) =>
    own.argument("[job]", "only this one").option("--watch", "take a new version when a file changes"),
  );
  add("history", "Show the latest runs", (own) =>
    own.argument("[job]").option("--last <count>", "how many (default: 20)", countOf).addOption(format()),
  );
}

function countOf(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give a whole number from 1.");
}
