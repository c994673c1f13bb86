import type { Command } from "commander";
import type { DiffFlags } from "../comparing.js";
import { addEvaluationFlags } from "../flags.js";
import type { ImportModule } from "../plugins.js";

export function addDiff(program: Command, importModule: ImportModule): void {
  const repeated = (file: string, earlier: string[] = []): string[] => [...earlier, file];
  const command = program
    .command("diff")
    .description("Show what differs between two evaluated files, two stages or two environments")
    .argument("<a>", "a file or a folder; - is standard input")
    .argument("[b]", "default: the same, with another stage or other variables")
    .option("--stage-a <name>", "the stage of the first side")
    .option("--stage-b <name>", "the stage of the second side")
    .option("--dotenv-a <file>", "variables for the first side only", repeated)
    .option("--dotenv-b <file>", "variables for the second side only", repeated)
    .option("--reveal", "print secrets")
    .addHelpText(
      "after",
      "\nExamples:\n  tusk diff old.tsk new.tsk\n  tusk diff config --stage-a staging --stage-b production",
    );
  addEvaluationFlags(command).action(async (a: string, b: string | undefined, flags: DiffFlags) =>
    (await import("../comparing.js")).runDiff(a, b, flags, importModule),
  );
}
