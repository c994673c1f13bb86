import { type Command, Option } from "commander";
import type { ExecFlags } from "../exec/environment.js";
import { wrongUsage } from "../exit.js";
import { addEvaluationFlags } from "../flags.js";
import type { ImportModule } from "../plugins.js";
import { selectOption } from "../selection.js";

export function addExec(program: Command, importModule: ImportModule): void {
  const command = program
    .command("exec")
    .description("Run a program with the values as environment variables")
    .usage("[options] <file...> -- <program> [argument...]")
    .argument("<file...>", "a later file overrides an earlier one")
    .addOption(selectOption())
    .addOption(new Option("--keep-env", "a variable that is already set wins over a value").conflicts("override"))
    .option("--override", "replace variables that are already set, without a warning");
  addEvaluationFlags(command).action(async (operands: string[], flags: ExecFlags) => {
    // Commander drops the `--` from the operands.
    const dashes = program.args.indexOf("--");
    const [name, ...args] = dashes < 0 ? [] : program.args.slice(dashes + 1);
    const files = operands.slice(0, -1 - args.length);
    if (!name || files.length === 0) {
      throw wrongUsage("give the files, then --, then the program: tusk exec app.tsk -- node server.js");
    }
    const { environmentFor } = await import("../exec/environment.js");
    const { runProgram } = await import("../exec/program.js");
    await runProgram(name, args, await environmentFor(files, flags, importModule));
  });
}
