import type { Command } from "commander";
import type { CheckFlags } from "../checking.js";
import { addEvaluationFlags } from "../flags.js";
import type { ImportModule } from "../plugins.js";

export function addCheck(program: Command, importModule: ImportModule): void {
  const command = program
    .command("check")
    .description("Find mistakes without evaluating")
    .argument("[path...]", "files, folders and globs; - is standard input (default: the working folder)")
    .option("--schema <file>", "a JSON Schema for the values that are known")
    .option("--eval", "also load each file or stage that has no error")
    .option("--list-env", "print the environment variables that the files read")
    .addHelpText("after", "\nExamples:\n  tusk check --strict config\n  tusk check config --stage production --eval");
  addEvaluationFlags(command).action(async (paths: string[], flags: CheckFlags) => {
    await (await import("../checking.js")).runCheck(paths, flags, importModule);
  });
}
