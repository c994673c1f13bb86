import type { Command } from "commander";
import { evaluating } from "../evaluation.js";
import { addEvaluationFlags, type EvaluationFlags } from "../flags.js";
import type { ImportModule } from "../plugins.js";

const ACTIONS = [
  ["stats", "Print the counts and the size of each shared store"],
  ["flush", "Remove Tusk's entries from each shared store"],
] as const;

export function addCache(program: Command, importModule: ImportModule): void {
  const cache = program.command("cache").description("Inspect or empty the cache stores that a file names");
  for (const [name, help] of ACTIONS) {
    const command = cache.command(name).description(help).argument("<file>", "only its #cache settings are evaluated");
    addEvaluationFlags(command).action(async (file: string, flags: EvaluationFlags) => {
      const { administer } = await import("../cache-stores.js");
      await evaluating([file], flags, importModule, (evaluation) => administer(name, evaluation));
    });
  }
}
