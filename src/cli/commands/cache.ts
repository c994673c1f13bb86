import type { Command } from "commander";
import { callAt } from "../../directives/host-handler.js";
import { directiveCall } from "../../evaluate/after-load.js";
import type { Call, Operator } from "../../evaluate/operator.js";
import { Run } from "../../evaluate/run.js";
import { runAsync } from "../../evaluate/task.js";
import type { Session } from "../../load/session.js";
import { flush, statistics } from "../../operators/cache/administration.js";
import { writeJson } from "../../output/json.js";
import type { Tree } from "../../resolve/block.js";
import { Fault } from "../../source/fault.js";
import { evaluating } from "../evaluation.js";
import { addEvaluationFlags, type EvaluationFlags } from "../flags.js";
import type { ImportModule } from "../plugins.js";
import { deliver, render } from "../result.js";

const ACTIONS = [
  {
    name: "stats",
    work: (call: Call) => statistics(call),
    help: "Print the counts and the size of each disk and Redis store",
  },
  { name: "flush", work: (call: Call) => flush(call), help: "Remove Tusk's entries from each disk and Redis store" },
];

export function addCache(program: Command, importModule: ImportModule): void {
  const cache = program.command("cache").description("Inspect or empty the cache stores that a file names");
  for (const { name, work, help } of ACTIONS) {
    const command = cache.command(name).description(help).argument("<file>", "only its #cache settings are evaluated");
    addEvaluationFlags(command).action((file: string, flags: EvaluationFlags) =>
      evaluating([file], flags, importModule, async ({ session, limits }) => {
        const { results, faults } = await runAsync(work(await callIn(session)));
        const result = { value: results, siteOf: () => session.siteOf(["#cache"]) };
        if (results.size > 0) deliver(render(result, writeJson, limits).bytes);
        Fault.throwAny(faults);
      }),
    );
  }
}

async function callIn(session: Session): Promise<Call> {
  const { host } = session;
  await session.get("#cache").catch((thrown: unknown) => {
    const isAbsent = (thrown as { code?: string }).code === "unknown-key" && !host.trees.main?.root.keys.has("#cache");
    if (!isAbsent) throw thrown;
  });
  const operator = host.operators.find("cache") as Operator;
  const { activation } = new Run(host, "load");
  return (
    directiveCall(host.trees.main as Tree, "cache", operator, activation) ?? callAt(session.siteOf([]), activation)
  );
}
