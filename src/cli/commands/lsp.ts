import { type Command, Option } from "commander";

export function addLsp(program: Command): void {
  program
    .command("lsp")
    .description("Run the language server, for an editor")
    .option("--stdio", "talk over standard input and output, which is the default")
    // VS Code's client adds this. vscode-languageserver reads it, and ends the server when that process is gone.
    .addOption(new Option("--clientProcessId <id>").hideHelp())
    .action(async () => {
      const { serve } = await import("../../tooling/lsp/server.js");
      await serve();
    });
}
