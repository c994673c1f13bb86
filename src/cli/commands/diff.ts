import type { Command } from "commander";
import type { DiffFlags } from "../comparing.js";
import { addEvaluationFlags } from "../flags.js";
import type { ImportModule } from "../plugins.js";

export function addDiff(program: Command, importModule: ImportModule): void {
  const repeated = (file: string, earlier: string[] = []): string[] => [...earlier, file];
  const command = program
    .command("diff")
    .description("Show what differs between two evaluated files, or two environments")
    .argument("<a>", "- is standard input")
    .argument("[b]", "default: the same file, with --dotenv-a or --dotenv-b")
    .option("--dotenv-a <file>", "variables for the first side only", repeated)
    .option("--dotenv-b <file>", "variables for the second side only", repeated)
    .option("--reveal", "print secrets");
  addEvaluationFlags(command).action(async (a: string, b: string | undefined, flags: DiffFlags) =>
    (await import("../comparing.js")).compare(a, b, flags, importModule),
  );
}
