import type { Command } from "commander";
import { addEvaluationFlags, type EvaluationFlags } from "../flags.js";
import type { ImportModule } from "../plugins.js";

export function addRun(program: Command, importModule: ImportModule): void {
  const command = program
    .command("run")
    .description("Run a command that a file declares")
    .argument("<file>")
    .argument("[command...]", "with its own arguments and options. Tusk's options stand before it")
    .passThroughOptions();
  addEvaluationFlags(command).action(async (file: string, rest: string[]) => {
    // Parse Tusk's own options that stand between the file and the command.
    const { operands, unknown } = command.parseOptions(rest);
    const { runCommand: run } = await import("../run/index.js");
    await run(command, file, [...operands, ...unknown], command.opts<EvaluationFlags>(), importModule);
  });
}
