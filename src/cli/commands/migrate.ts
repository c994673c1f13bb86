import { Argument, type Command, Option } from "commander";
import { evaluating } from "../evaluation.js";
import { addEvaluationFlags } from "../flags.js";
import type { MigrateFlags } from "../migrate/index.js";
import type { ImportModule } from "../plugins.js";

export function addMigrate(program: Command, importModule: ImportModule): void {
  const command = program
    .command("migrate")
    .description("Apply the numbered SQL files that a database has not had yet")
    .argument("<file>", "only its #database settings are evaluated")
    .addArgument(new Argument("[action]", "status lists the migrations, and changes nothing").choices(["status"]))
    .option("--db <name>", "only the database of `#database name`")
    .addOption(new Option("--format <format>", "for status (default: table)").choices(["table", "json"]));
  addEvaluationFlags(command).action(async (file: string, action: "status" | undefined, flags: MigrateFlags) => {
    const { migrate, status } = await import("../migrate/index.js");
    await evaluating([file], flags, importModule, (evaluation) => (action ? status : migrate)(evaluation, flags));
  });
}
