import { Argument, type Command } from "commander";
import type { Shell } from "../completion/scripts.js";
import { stdout, write } from "../streams.js";

const SHELLS: readonly Shell[] = ["bash", "zsh", "fish"];

export function addCompletion(program: Command): void {
  program
    .command("completion")
    .description("Print the script that makes a shell complete tusk's commands")
    .addArgument(new Argument("<shell>").choices(SHELLS))
    .action(async (shell: Shell) => write(stdout, (await import("../completion/scripts.js")).SCRIPTS[shell]));
  // The scripts call this at each Tab.
  program
    .command("__complete", { hidden: true })
    .argument("[word...]")
    .action(async (words: string[]) => {
      write(stdout, (await import("../completion/candidates.js")).answer(program, words));
    });
}
