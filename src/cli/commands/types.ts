import { type Command, Option } from "commander";
import type { Source } from "../../source/source.js";
import type { TypesFormat } from "../../tooling/types/index.js";
import { setUp } from "../evaluation.js";
import { asUsage, type EvaluationFlags } from "../flags.js";
import { readSource } from "../inputs.js";
import type { ImportModule } from "../plugins.js";
import { fileFault, reporting } from "../report.js";
import { deliver } from "../result.js";
import { addFlagsNamed } from "../static-flags.js";

const FORMATS: readonly TypesFormat[] = ["ts", "zod", "json-schema"];

export function addTypes(program: Command, importModule: ImportModule): void {
  const command = program
    .command("types")
    .description("Print the type of what files give, without evaluating")
    .argument("<file...>", "a later file overrides an earlier one; - is standard input")
    .addOption(new Option("-f, --format <format>", "the output format").choices(FORMATS).default("ts"))
    .option("-o, --output <file>", "write to a file")
    .addOption(new Option("--check <file>", "fail if the file holds other types").conflicts("output"));
  addFlagsNamed(command, ["plugin", "limit", "diagnostics", "sandbox", "allow-read"]).action(
    (files: string[], flags: EvaluationFlags & { format: TypesFormat; output?: string; check?: string }) =>
      reporting(flags.diagnostics, async (report) => {
        const { inputs, options, limits } = await setUp(files, flags, importModule);
        const { printTypes } = await import("../../tooling/types/index.js");
        const { text, diagnostics } = asUsage(() => printTypes(inputs, flags.format, options));
        diagnostics.forEach(report);
        if (text === undefined) return;
        if (flags.check === undefined) deliver(Buffer.from(text), flags.output);
        else checkSame(readSource({ path: flags.check }, limits), text);
      }),
  );
}

/** Throws if the saved types differ from the new ones. Line ends, quotes and a formatter's layout are ignored. */
function checkSame({ name, text: kept }: Source, text: string): void {
  const bare = (code: string): string =>
    code.replace(/"(?:\\.|[^"\\\n])*"|'((?:\\.|[^'\\\n])*)'|[\s;,|]+/g, (found, single?: string) =>
      single === undefined ? (found.startsWith('"') ? found : "") : `"${single}"`,
    );
  if (bare(kept) === bare(text)) return;
  throw fileFault(
    "type",
    name,
    "These types are out of date",
    "Write them again, with `--output` in place of `--check`.",
  );
}
