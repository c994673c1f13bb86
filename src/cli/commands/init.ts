import type { Command } from "commander";
import { diagnosticsOption, reporting, type Style } from "../report.js";

export function addInit(program: Command): void {
  program
    .command("init")
    .description("Make a config folder, its types and a check script from .env or node-config files")
    .argument("[folder]", "the config folder", "config")
    .addOption(diagnosticsOption())
    .action((folder: string, flags: { diagnostics: Style }) =>
      reporting(flags.diagnostics, async (report) => (await import("../init/index.js")).init(folder, report)),
    );
}
