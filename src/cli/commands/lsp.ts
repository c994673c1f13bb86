import { type Command, Option } from "commander";
import type { EvaluationFlags } from "../flags.js";
import type { ImportModule } from "../plugins.js";
import { addFlagsNamed } from "../static-flags.js";

export function addLsp(program: Command, importModule: ImportModule): void {
  const command = program
    .command("lsp")
    .description("Run the language server, for an editor")
    .option("--stdio", "talk over standard input and output, which is the default")
    // VS Code's client adds this. vscode-languageserver reads it, and ends the server when that process is gone.
    .addOption(new Option("--clientProcessId <id>").hideHelp());
  addFlagsNamed(command, ["plugin", "allow-read"]).action(async (flags: EvaluationFlags) => {
    const { runLanguageServer } = await import("../editing.js");
    await runLanguageServer(flags, importModule);
  });
}
