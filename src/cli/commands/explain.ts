import type { Command } from "commander";
import { Trace } from "../../evaluate/trace/trace.js";
import { parseKeyPath } from "../../resolve/key-path.js";
import { TuskError } from "../../source/tusk-error.js";
import { setUp } from "../evaluation.js";
import { wrongUsage } from "../exit.js";
import { addEvaluationFlags, type EvaluationFlags } from "../flags.js";
import type { ImportModule } from "../plugins.js";
import { reporting } from "../report.js";
import { deliver } from "../result.js";
import { withSession } from "../sessions.js";

export function addExplain(program: Command, importModule: ImportModule): void {
  const command = program
    .command("explain")
    .description("Show where a value came from")
    .argument("<file>", "- is standard input")
    .argument("<path>", "such as database.hosts[0]")
    .option("--reveal", "print secrets");
  addEvaluationFlags(command).action((file: string, path: string, flags: EvaluationFlags & { reveal?: true }) => {
    if (!parseKeyPath(path)) throw wrongUsage(`\`${path}\` is not a path such as a.b[0] or a."b.c"`);
    return reporting(flags.diagnostics, async (report) => {
      const setup = await setUp([file], flags, importModule);
      await withSession({ ...setup, hostSetup: { trace: new Trace() } }, report, async (session) => {
        const { explain, wasDeleted } = await import("../../load/explain/index.js");
        await session.get(path).catch((thrown: unknown) => {
          const isAbsent =
            thrown instanceof TuskError && thrown.code === "unknown-key" && thrown.diagnostics.length === 1;
          if (!isAbsent || !wasDeleted(session, path)) throw thrown;
        });
        deliver(Buffer.from(`${explain(session, path, flags.reveal).toString()}\n`));
      });
    });
  });
}
