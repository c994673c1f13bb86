import { type Command, Option } from "commander";
import { FORMATS } from "../../output/index.js";
import { Source } from "../../source/source.js";
import { formatOfFile, SOURCE_FORMATS, type SourceFormat } from "../../tooling/convert/formats.js";
import { wrongUsage } from "../exit.js";
import { type EvaluationFlags, limitsOf, optionsOf } from "../flags.js";
import { inputsOf, readSource } from "../inputs.js";
import { reporting } from "../report.js";
import { deliver, render } from "../result.js";
import { addFlagsNamed } from "../static-flags.js";

interface Flags extends Pick<EvaluationFlags, "diagnostics" | "limit"> {
  from?: SourceFormat;
}

export function addConvert(program: Command): void {
  const command = program
    .command("convert")
    .description("Print JSON, YAML, TOML, INI or .env as TuskLang")
    .argument("<file>", "- is standard input")
    .addOption(new Option("--from <format>", "the file's format (default: by its name)").choices(SOURCE_FORMATS));
  addFlagsNamed(command, ["limit", "diagnostics"]).action((file: string, flags: Flags) =>
    reporting(flags.diagnostics, async (report) => {
      const format = flags.from ?? formatOfFile(file);
      if (!format) throw wrongUsage(`the file's name does not tell its format: add --from ${SOURCE_FORMATS.join("|")}`);
      const { readForeign } = await import("../../tooling/convert/index.js");
      const limits = limitsOf(optionsOf(flags));
      for (const input of inputsOf([file], limits)) {
        const source = readSource(input, limits);
        const { data, warnings } = readForeign(source, format, limits);
        warnings.forEach(report);
        const site = { source: new Source(source.name, ""), span: { start: 0, end: 0 } };
        deliver(render({ value: data, siteOf: () => site }, FORMATS.tsk, limits).bytes);
      }
    }),
  );
}
