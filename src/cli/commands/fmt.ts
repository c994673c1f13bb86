import type { Command } from "commander";
import type { FormatFlags } from "../formatting.js";
import { diagnosticsOption } from "../report.js";

export function addFmt(program: Command): void {
  program
    .command("fmt")
    .description("Format files in place, and list those that change")
    .argument("[path...]", "files, folders and globs (default: the working folder); - is standard input")
    .option("--check", "write nothing, and exit with 1 if a file would change")
    .addOption(diagnosticsOption())
    .action(async (paths: string[], flags: FormatFlags) =>
      (await import("../formatting.js")).formatFiles(paths, flags),
    );
}
