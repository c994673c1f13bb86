import type { Command } from "commander";
import { writeJson } from "../../output/json.js";
import type { Writer } from "../../output/writer.js";
import type { Data } from "../../resolve/data/data.js";
import { parseKeyPath } from "../../resolve/key-path.js";
import { Fault } from "../../source/fault.js";
import { evaluating } from "../evaluation.js";
import { wrongUsage } from "../exit.js";
import { addEvaluationFlags, type EvaluationFlags } from "../flags.js";
import type { ImportModule } from "../plugins.js";
import { deliver, render } from "../result.js";

export function addGet(program: Command, importModule: ImportModule): void {
  const command = program
    .command("get")
    .description("Print one value, evaluating only what it needs")
    .argument("<file>", "- is standard input")
    .argument("<path>", "such as database.hosts[0]")
    .option("--reveal", "print secrets");
  addEvaluationFlags(command).action((file: string, text: string, flags: EvaluationFlags & { reveal?: true }) => {
    const path = parseKeyPath(text);
    if (!path) throw wrongUsage(`\`${text}\` is not a path such as a.b[0] or a."b.c"`);
    return evaluating([file], flags, importModule, async ({ session, limits }) => {
      const result = { value: await session.get(text), path, siteOf: session.siteOf.bind(session) };
      const { bytes, hidden } = render(result, writeBare, limits, flags.reveal);
      if (hidden) throw Fault.of(hidden);
      deliver(bytes);
    });
  });
}

function writeBare(data: Data, out: Writer): void {
  if (typeof data === "string") out.write(`${data}\n`);
  else writeJson(data, out);
}
