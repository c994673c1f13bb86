import { type Command, Option } from "commander";
import type { TypesFormat } from "../../tooling/types/index.js";
import { setUp } from "../evaluation.js";
import { asUsage, type EvaluationFlags } from "../flags.js";
import type { ImportModule } from "../plugins.js";
import { reporting } from "../report.js";
import { deliver } from "../result.js";
import { addFlagsNamed } from "../static-flags.js";

const FORMATS: readonly TypesFormat[] = ["ts", "zod", "json-schema"];

export function addTypes(program: Command, importModule: ImportModule): void {
  const command = program
    .command("types")
    .description("Print the type of what files give, without evaluating")
    .argument("<file...>", "a later file overrides an earlier one; - is standard input")
    .addOption(new Option("-f, --format <format>", "the output format").choices(FORMATS).default("ts"));
  addFlagsNamed(command, ["plugin", "limit", "diagnostics", "sandbox", "allow-read"]).action(
    (files: string[], flags: EvaluationFlags & { format: TypesFormat }) =>
      reporting(flags.diagnostics, async (report) => {
        const { inputs, options } = await setUp(files, flags, importModule);
        const { printTypes } = await import("../../tooling/types/index.js");
        const { text, diagnostics } = asUsage(() => printTypes(inputs, flags.format, options));
        diagnostics.forEach(report);
        if (text !== undefined) deliver(Buffer.from(text));
      }),
  );
}
